// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pqradar/radar.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace gr::pqradar {

/// An echo whose gain and delay may follow series in time. Each series repeats, and an empty one
/// changes nothing. An `age` is the number of samples since the echo was set.
struct reflector : echo {
    double series_step = 1;             ///< samples from one value to the next
    std::vector<complex> gain_series{}; ///< multiplies `gains`
    std::vector<double> delay_series{}; ///< samples, added to `delay`
    /// Above 0, the gain falls with the square of the delay from this delay on.
    double spreads_from = 0;

    bool has_series() const { return !gain_series.empty() || !delay_series.empty(); }
    bool is_still() const { return delay_rate == 0 && doppler == 0 && !has_series(); }

    double delay_at(double age) const { return delay + delay_rate * age + added_delay(age); }
    double added_delay(double age) const { return interpolated(delay_series, age, 0.0); }

    complex gain_at(double age) const
    {
        const auto gain = interpolated(gain_series, age, {1});
        if (spreads_from == 0)
            return gain;
        const double nearer = std::max(delay, spreads_from) / std::max(delay_at(age), spreads_from);
        return gain * (nearer * nearer);
    }

private:
    /// Lagrange's cubic. For a tone at an eighth of the series' rate its error is -40 dB, and that
    /// falls by 24 dB an octave.
    template <class T>
    T interpolated(const std::vector<T>& series, double age, T if_empty) const
    {
        if (series.empty())
            return if_empty;
        const double place = age / series_step, x = place - std::floor(place);
        const auto at = [&](size_t k) {
            return series[(size_t(place) + series.size() - 1 + k) % series.size()];
        };
        return (at(3) * (x + 1) - at(0) * (x - 2)) * (x * (x - 1) / 6) +
               (at(1) * (x - 1) - at(2) * x) * ((x + 1) * (x - 2) / 2);
    }
};

} // namespace gr::pqradar
