// SPDX-License-Identifier: GPL-3.0-or-later
#include "doppler_transform.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace gr::pqradar {
namespace {

constexpr size_t matrix_tile = 64; // columns that stay in cache while every output row is formed
// One running sum of equal floats rounds the same way at each step: by -68 dB at 65,536 pulses.
constexpr size_t pulses_a_part = 256;

size_t cheapest_size(size_t least, size_t step)
{
    return column_fft::cheapest(least, 2 * std::max(least, step) - 1, step);
}

} // namespace

doppler_transform::doppler_transform(const grid& grid) : d_grid(grid.checked())
{
    const size_t pulses = grid.train.pulses(), bins = grid.doppler_bins;
    const double matrix_cost = 2 * double(pulses * std::max(bins, simd::combine_rows));

    // A plain FFT serves when the bins divide the circle evenly.
    const double per_turn = two_pi * double(bins) / grid.doppler_span;
    const bool even = per_turn >= 1 && per_turn < 4 * double(pulses + bins) &&
                      std::abs(per_turn - std::round(per_turn)) < 1e-13 * per_turn;
    const size_t fft_size = even ? cheapest_size(pulses, size_t(std::lround(per_turn))) : 0;

    const double fft_cost = fft_size ? column_fft::cost(fft_size) : INFINITY;

    const size_t grid_size = cheapest_size(gridder::oversampling * bins, simd::combine_rows);
    const double gridded_cost =
        gridder::cost(grid, grid_size) + column_fft::cost(grid_size) + 4 * double(bins);

    const double least = std::min({fft_cost, gridded_cost, matrix_cost});
    if (least == fft_cost)
        plan_fft(fft_size, size_t(std::lround(per_turn)));
    else if (least == gridded_cost)
        plan_gridded(grid_size);
    else
        plan_matrix();
    if (grid.notch)
        plan_notch();
}

double doppler_transform::theta(size_t bin) const
{
    const double from_center = double(bin) - double(d_grid.doppler_bins / 2);
    return d_grid.doppler_center + d_grid.doppler_span * from_center / double(d_grid.doppler_bins);
}

void doppler_transform::plan_matrix()
{
    for (size_t first = 0; first < d_grid.doppler_bins; first += simd::combine_rows)
        for (size_t n = 0; n < d_grid.train.pulses(); n++)
            for (size_t j = first; j < first + simd::combine_rows; j++)
                d_matrix.push_back(as_factor(std::polar(1.0, -double(n) * theta(j))));
}

void doppler_transform::plan_fft(size_t size, size_t bins_per_turn)
{
    std::vector<column_fft::row> in(size, {0, 0.0}), out; // padding is row 0 times zero
    for (size_t n = 0; n < d_grid.train.pulses(); n++)
        in[n] = {n, std::polar(1.0, -double(n) * d_grid.doppler_center)};
    const auto spectrum = d_fft.emplace(size, d_grid.range_bins).transform(in);
    const size_t lowest = bins_per_turn - d_grid.doppler_bins / 2 % bins_per_turn;
    for (size_t j = 0; j < d_grid.doppler_bins; j++)
        out.push_back(spectrum[(lowest + j) % bins_per_turn * (size / bins_per_turn)]);
    d_fft->finish(out);
}

void doppler_transform::plan_gridded(size_t size)
{
    d_gridder.emplace(d_grid, size);
    std::vector<column_fft::row> in, out;
    for (size_t row = 0; row < size; row++)
        in.push_back({row});
    const auto spectrum = d_fft.emplace(size, d_grid.range_bins).transform(in);
    const size_t center = d_grid.doppler_bins / 2;
    for (size_t j = 0; j < d_grid.doppler_bins; j++)
        out.push_back({spectrum[(size + j - center) % size].index,
                       1.0 / d_gridder->gain(double(j) - double(center))});
    d_fft->finish(out);
}

/// Clutter gives the same correlation in every pulse of one code, sidelobes and all. So the mean is
/// taken code by code: a common mean would leave the sidelobes.
void doppler_transform::plan_notch()
{
    const train& train = d_grid.train;
    std::map<int, double> weights;
    for (size_t n = 0; n < train.pulses(); n++)
        weights[train.p[n] % train.alphabet] += train.q[n];
    for (size_t n = 0; n < train.pulses(); n++) {
        const auto code = weights.find(train.p[n] % train.alphabet);
        const double share = train.q[n] > 0 ? train.q[n] / code->second : 0;
        const auto phase = std::polar(1.0, double(n) * d_grid.clutter_theta);
        d_notch.push_back(
            {size_t(std::distance(weights.begin(), code)), std::conj(phase), -share * phase});
    }
    d_means.resize(weights.size() * d_grid.range_bins);
    d_part.resize(d_means.size());
    d_notched.resize(d_grid.correlator_cells());
}

const sample* doppler_transform::remove_clutter(const sample* in)
{
    const size_t columns = d_grid.range_bins;
    std::fill(d_means.begin(), d_means.end(), 0);
    std::copy_n(in, d_notched.size(), d_notched.begin());
    for (size_t first = 0; first < d_notch.size(); first += pulses_a_part) {
        std::fill(d_part.begin(), d_part.end(), 0);
        for (size_t n = first; n < std::min(first + pulses_a_part, d_notch.size()); n++)
            accumulate(d_notch[n].to_mean, in + n * columns, &d_part[d_notch[n].code * columns],
                       columns);
        accumulate(1, d_part.data(), d_means.data(), d_means.size());
    }
    for (size_t n = 0; n < d_notch.size(); n++)
        accumulate(d_notch[n].from_mean, &d_means[d_notch[n].code * columns],
                   &d_notched[n * columns], columns);
    return d_notched.data();
}

void doppler_transform::operator()(const sample* in, sample* out)
{
    if (d_grid.notch)
        in = remove_clutter(in);
    if (d_gridder)
        in = (*d_gridder)(in);
    if (d_fft)
        return (*d_fft)(in, out);
    const size_t pulses = d_grid.train.pulses(), bins = d_grid.doppler_bins;
    const size_t columns = d_grid.range_bins;
    for (size_t k = 0; k < columns; k += matrix_tile)
        for (size_t j = 0; j < bins; j += simd::combine_rows)
            simd_path().combine({&d_matrix[j * pulses], false, pulses,
                                 std::min(simd::combine_rows, bins - j), columns},
                                floats(in + k), floats(out + j * columns + k),
                                std::min(matrix_tile, columns - k));
}

} // namespace gr::pqradar
