// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The still range profile of a few pulses: each code's mean pulse, correlated with that code, and
// summed over the codes. The sidelobes of complementary codes cancel in it, however many echoes
// there are and whatever the radio's filters.

#include "kernels/correlator/matched_filter.h"

namespace gr::pqradar {

/// One of some pulses that follow each other.
struct heard_pulse {
    const sample* at; ///< its lag 0
    size_t code;
    double weight; ///< 1, or less where a burst has raised its noise
};

/// What each code's mean counts for in the profile, given the codes that have been heard. Empty if
/// a code is lacking, so that the sidelobes would not cancel.
std::vector<double> code_shares(const train&, const std::vector<bool>& heard);

/// Each code's weighted mean, over `count` samples from lag `first`.
struct code_means {
    code_means(const train&, const std::vector<heard_pulse>&, int64_t first, size_t count);

    table means;
    std::vector<double> shares;
    double noise = 0; ///< the variance of one sample of a mean, by the pulses' scatter
};

/// With one code. `out` has its size: (antennas, lags).
void correlate(matched_filter&, size_t code, const sample* in, table& out);

} // namespace gr::pqradar
