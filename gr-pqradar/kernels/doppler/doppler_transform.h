// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "column_fft.h"
#include "gridder.h"

#include <optional>

namespace gr::pqradar {

/// The Doppler bank: map[j, k] = Σ c[n, k]·exp(-i·n·θ_j), after the clutter notch if there is one.
///
/// It takes the cheapest of a plain FFT, a non-uniform FFT and a matrix product.
class doppler_transform
{
public:
    doppler_transform(const grid&);

    /// (pulses, range_bins) in, (doppler_bins, range_bins) out.
    void operator()(const sample* in, sample* out);

private:
    double theta(size_t bin) const;
    void plan_matrix();
    void plan_fft(size_t size, size_t bins_per_turn);
    void plan_gridded(size_t size);
    void plan_notch();
    const sample* remove_clutter(const sample* in);

    grid d_grid;
    std::optional<gridder> d_gridder;
    std::optional<column_fft> d_fft;
    std::vector<simd::factor> d_matrix; // (groups of output rows, pulses, combine_rows)

    struct notch_pulse {
        size_t code;
        complex to_mean, from_mean;
    };
    std::vector<notch_pulse> d_notch;
    aligned_samples d_means, d_part; // (codes, range_bins)
    aligned_samples d_notched;
};

} // namespace gr::pqradar
