// SPDX-License-Identifier: GPL-3.0-or-later
#include "in_pulse_filter.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

/// Equal tiles that stay in the cache. None is longer than a PRI, which bounds u and so rounding.
size_t tile_size(const grid& grid)
{
    const size_t most =
        std::min(grid.train.pri_samples, std::max<size_t>(512, 8 * grid.train.pulse_samples()));
    const size_t tiles = (grid.range_bins + most - 1) / most;
    return (grid.range_bins + tiles - 1) / tiles;
}

aligned_samples ramp(size_t count, double step)
{
    aligned_samples values;
    for (size_t i = 0; i < count; i++) {
        const auto value = float((double(i) - double(count - 1) / 2) * step);
        values.emplace_back(value, value);
    }
    return values;
}

} // namespace

in_pulse_filter::in_pulse_filter(const grid& grid, size_t stride)
    : d_plan(grid.train, grid.target_band),
      d_stride(stride),
      d_bins(grid.range_bins),
      d_taps(grid.train.pulse_samples()),
      d_tile(tile_size(grid)),
      d_real(grid.clutter_theta == 0),
      d_filter(make_matched_filter(grid, d_tile)),
      d_u(ramp(d_tile + d_taps - 1, 1 / double(grid.train.pri_samples))),
      d_minus_kappa(ramp(d_tile, -1 / double(grid.train.pri_samples))),
      d_coefficients((d_plan.terms + 1) * whole_lines(d_u.size())),
      d_filtered(grid.train.antennas * whole_lines(d_tile)),
      d_rows(grid.train.antennas)
{
    for (size_t a = 0; a < d_rows.size(); a++)
        d_filtered_rows.push_back(&d_filtered[a * whole_lines(d_tile)]);
    for (const auto& stencil : d_plan.stencils) {
        auto& neighbours = d_neighbours.emplace_back(stencil.offsets.size());
        for (size_t i = 0; i < neighbours.size(); i++) {
            const int offset = stencil.offsets[i];
            neighbours[i].offset = offset * std::ptrdiff_t(stride);
            // This moves the band's middle to the clutter, which the filter is tuned to.
            const auto turn = std::polar(1.0, -grid.clutter_theta * offset);
            for (size_t m = 0; m < d_plan.terms; m++)
                neighbours[i].weight[m] = as_factor(stencil.weights[i * d_plan.terms + m] * turn);
        }
    }
}

void in_pulse_filter::apply(size_t n, float gain, const sample* in, sample* const* out)
{
    const size_t stencil = d_plan.stencil_of[n], code = d_plan.stencils[stencil].code;
    const size_t terms = d_plan.terms, stride = whole_lines(d_u.size());
    const auto& neighbours = d_neighbours[stencil];
    if (n + 1 < d_plan.stencil_of.size()) // the furthest neighbour of the next pulse is new
        fetch_early(in + d_stride + d_neighbours[d_plan.stencil_of[n + 1]].back().offset,
                    d_u.size());
    for (size_t first = 0; first < d_bins; first += d_tile) {
        const size_t count = std::min(d_tile, d_bins - first);
        simd_path().expand(
            {neighbours.data(), neighbours.size(), terms, d_real, floats(d_u.data()), stride},
            floats(in + first), floats(d_coefficients.data()), count + d_taps - 1);
        for (size_t a = 0; a < d_rows.size(); a++)
            d_rows[a] = out[a] + first;
        d_filter->apply(code, gain, &d_coefficients[terms * stride], d_rows.data(), count);
        for (size_t m = terms; m-- > 0;) {
            d_filter->apply(code, gain, &d_coefficients[m * stride], d_filtered_rows.data(), count);
            for (size_t a = 0; a < d_rows.size(); a++)
                simd_path().horner_step(floats(d_minus_kappa.data()), floats(d_filtered_rows[a]),
                                        floats(d_rows[a]), count);
        }
    }
}

} // namespace gr::pqradar
