// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "path_estimate.h"

#include <algorithm>

namespace gr::pqradar {

/// A delay-locked loop as a Kalman filter: the delay of the next pulse and its change from pulse to
/// pulse, both in samples.
struct delay_loop {
    explicit delay_loop(size_t pri_samples)
        : fastest(most_drift * double(pri_samples)), drift_variance(fastest * fastest)
    {
    }

    /// Takes in by how much this pulse was later than `delay`.
    void correct(double error, double error_variance)
    {
        const double total = variance + error_variance;
        const double to_delay = variance / total, to_drift = covariance / total;
        delay += to_delay * error;
        drift = std::clamp(drift + to_drift * error, -fastest, fastest);
        drift_variance -= to_drift * covariance;
        covariance -= to_delay * covariance;
        variance -= to_delay * variance;
    }

    /// On to the next pulse.
    void predict()
    {
        constexpr double fading = 1 + 1.0 / 2000; // clocks wander, so old pulses are forgotten
        delay += drift;
        variance = fading * (variance + 2 * covariance + drift_variance);
        covariance = fading * (covariance + drift_variance);
        drift_variance *= fading;
    }

    double fastest;
    double delay = 0, drift = 0;
    double variance = 0.04, covariance = 0, drift_variance; // a scene is learnt to 0.2 samples
};

} // namespace gr::pqradar
