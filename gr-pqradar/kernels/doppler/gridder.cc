// SPDX-License-Identifier: GPL-3.0-or-later
#include "gridder.h"

#include <algorithm>
#include <cmath>

namespace gr::pqradar {
namespace {

// The "exponential of a semicircle" of Barnett, Magland and af Klinteberg (2019). Each row of its
// width gains about 20 dB.
constexpr double width = 7, steepness = 2.3 * width, reach = width / 2;
constexpr int quadrature_points = 256;

double kernel(double rows)
{
    const double inside = 1 - rows * rows / (reach * reach);
    return inside > 0 ? std::exp(steepness * (std::sqrt(inside) - 1)) : 0;
}

double rows_a_pulse(const grid& grid, size_t size)
{
    return grid.doppler_span / double(grid.doppler_bins) * double(size) / two_pi;
}

} // namespace

double gridder::cost(const grid& grid, size_t size)
{
    const double a_pulse = (width + simd::combine_rows) * (grid.doppler_center == 0 ? 1 : 2);
    return double(grid.train.pulses()) * (a_pulse + 3 * rows_a_pulse(grid, size));
}

gridder::gridder(const grid& grid, size_t size)
    : d_size(size),
      d_columns(grid.range_bins),
      d_real(grid.doppler_center == 0),
      d_rows(size * d_columns),
      d_wrapped(simd::combine_rows * d_columns)
{
    // Pulse n lies at row reach + n·pace, so that none spills into rows before the first.
    const double pace = rows_a_pulse(grid, size), pulses = double(grid.train.pulses());
    for (double row = 0; row <= (pulses - 1) * pace + width || row < double(size);
         row += simd::combine_rows) {
        const auto first = size_t(std::clamp(std::ceil((row - width) / pace), 0.0, pulses)),
                   end = size_t(std::min(std::ceil((row + simd::combine_rows - 1) / pace), pulses));
        d_groups.push_back({first, end - first, d_weights.size()});
        for (size_t n = first; n < end; n++)
            for (size_t j = 0; j < simd::combine_rows; j++)
                d_weights.push_back(as_factor(kernel(row + double(j) - reach - double(n) * pace) *
                                              std::polar(1.0, -double(n) * grid.doppler_center)));
    }
}

complex gridder::gain(double bin) const
{
    const double frequency = two_pi * bin / double(d_size), step = reach / quadrature_points;
    double sum = 0;
    for (int i = 0; i < quadrature_points; i++)
        sum += kernel((i + 0.5) * step) * std::cos(frequency * (i + 0.5) * step);
    return std::polar(2 * step * sum, -frequency * reach);
}

const sample* gridder::operator()(const sample* pulses)
{
    size_t row = 0;
    for (const auto& [first, count, first_weight] : d_groups) {
        // Rows past the grid's end wrap round, as the FFT's do.
        const bool wraps = row + simd::combine_rows > d_size;
        simd_path().combine(
            {d_weights.data() + first_weight, d_real, count, simd::combine_rows, d_columns},
            floats(pulses + first * d_columns),
            floats(wraps ? d_wrapped.data() : &d_rows[row * d_columns]), d_columns);
        for (size_t j = 0; j < simd::combine_rows; j++, row++)
            if (wraps)
                accumulate(1, &d_wrapped[j * d_columns], &d_rows[row % d_size * d_columns],
                           d_columns);
    }
    return d_rows.data();
}

} // namespace gr::pqradar
