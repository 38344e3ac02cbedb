// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Acquisition finds the train in a few pulses: a search over delay and carrier offset, as in a GNSS
// receiver (Kaplan and Hegarty, Understanding GPS), then the place within P, then the direct path.
//
// A peak alone is no lock, since a wrong code or tuning has peaks too. If what is heard is this
// train, one channel explains the mean pulses of all D codes. `fit` is the share of their energy
// that the best such channel explains: 1 for this train, and Beta(L, (D - 1)·L) with a mean of 1/D
// for anything else of L chips. For a pair, that passes 3/4 with probability 10⁻⁵ at 32 chips and
// 10⁻⁹ at 64.

#include "air_pattern.h"
#include "earliest_path.h"
#include "kernels/front_end/stretch.h"

#include <optional>

namespace gr::pqradar {

struct direct_path {
    size_t antenna = 0;
    double delay = 0;   ///< samples to a start of P's period, which may be negative
    double carrier = 0; ///< offset in rad a sample
    double fit = 0;
    std::vector<delayed_pulse> rivals = {}; ///< the few echoes behind it that are about as strong
    size_t onset = 0; ///< if not 0, the train is absent or broken before about this sample
};

class acquisition
{
public:
    /// The direct path may be `margin_db` under the strongest echo.
    acquisition(const train&, double margin_db);

    /// Pulses that are searched. Only a P with a longer period needs more.
    static size_t window(const train&);
    size_t samples_needed() const;

    /// Offsets are tried round 0 and round `tuning`, in rad a sample.
    std::optional<direct_path> operator()(const stretch&, double tuning = 0);

private:
    struct peak {
        size_t antenna = 0, lag = 0;
        double over_median = 0, sharpness = 0;
    };

    sample* at(size_t n, size_t lag) { return &d_samples[(n + 1) * d_train.pri_samples + lag]; }
    size_t code_at(size_t n) const { return size_t(d_train.p[n % d_train.pulses()]); }
    void load(const stretch&);
    void mix_down(double frequency);
    std::vector<double> pulse_weights(int64_t first_lag);
    peak strongest_peak(const std::vector<size_t>& pulses, double frequency);
    double coarse_carrier(double tuning, const std::vector<size_t>& pulses);
    std::optional<direct_path>
    try_carrier(const stretch&, double carrier, const std::vector<size_t>& later);
    size_t find_place(const stretch&, const peak&, double carrier);
    code_means still_from(const std::vector<heard_pulse>&, double lag) const;
    table channel_of(const code_means&, double frequency);
    double fit(const code_means&);
    double sharpest_alias(const code_means&);

    const train d_train, d_bare_codes; // the second has chips of one sample
    const size_t d_period, d_window;
    const double d_margin;
    const std::unique_ptr<matched_filter> d_filter, d_bare_filter;
    aligned_samples d_samples; // the window, with silence on each side
};

} // namespace gr::pqradar
