// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::pqradar {

constexpr int64_t delay_reach = 16; ///< samples on each side that a fractional delay reads
constexpr size_t delay_tap_count = 2 * delay_reach;
constexpr double whole_delay_slack = 1e-9; ///< samples; a delay this near to whole is whole
using delay_taps = std::array<simd::factor, delay_tap_count>;

struct delay_parts {
    int64_t whole;
    double fraction; ///< at least 0 and under 1
};

inline delay_parts split_delay(double samples)
{
    const double whole = std::floor(samples);
    return {int64_t(whole), std::min(samples - whole, 1 - 1e-9)}; // -1e-20 would round to 1
}

/// A low-pass up to `cutoff` of the sample rate, x samples from its middle, under Kaiser's window.
double windowed_sinc(double x, double cutoff, double reach, double beta);

/// What a delay passes. Near the Nyquist rate no delay is right, and a drifting one then modulates
/// the signal. `inner` passes ±0.32 of the sample rate, and stops that part. `rough` is for a
/// delay that stays, whose error is then like that of a radio's filter: -90 dB within ±0.3, and
/// only `rough_reach` taps on each side are not 0.
enum class delay_band { whole, inner, rough };
constexpr int64_t rough_reach = 8;

/// For 0 <= fraction < 1, a Kaiser-windowed sinc, exact to -90 dB within ±0.4 of the sample rate.
/// Tap t reads the sample delay_reach - t before the whole part of the delay.
delay_taps fractional_delay(double fraction, delay_band = delay_band::whole);

} // namespace gr::pqradar
