// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

/// The first half of a non-uniform FFT, which makes a narrow Doppler span cheap.
///
/// It low-passes the pulses and resamples them onto a grid of rows, such that bin k of that grid's
/// FFT is the Doppler `center + k·step`, but for the filter's gain. What aliases is under -115 dB.
class gridder
{
public:
    /// The FFT must have so many points for each bin that is used, and a multiple of
    /// `combine_rows`.
    static constexpr size_t oversampling = 2;

    /// Vector operations for one column, roughly.
    static double cost(const grid&, size_t size);

    gridder(const grid&, size_t size);

    /// The filter's gain in bin k, where k may be negative.
    complex gain(double bin) const;

    /// (pulses, range_bins) in, (size, range_bins) out.
    const sample* operator()(const sample* pulses);

private:
    /// What goes into `combine_rows` rows of the grid.
    struct group {
        size_t first_pulse, pulses, first_weight;
    };

    const size_t d_size, d_columns;
    const bool d_real;
    std::vector<group> d_groups;
    std::vector<simd::factor> d_weights;
    aligned_samples d_rows, d_wrapped;
};

} // namespace gr::pqradar
