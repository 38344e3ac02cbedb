// SPDX-License-Identifier: GPL-3.0-or-later
#include "residual.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

stride sliding(size_t middle, size_t step, size_t aside, size_t size)
{
    const size_t before = middle / step, after = (size - 1 - middle) / step;
    const size_t count = std::min(2 * aside, before + after) + 1;
    const size_t back = std::max(std::min(before, aside), count - 1 - std::min(after, count - 1));
    return {middle - back * step, step, count};
}

} // namespace

residual::residual(const detector_plan& plan)
    : layers(plan.layers()),
      rows(plan.grid.doppler_bins),
      columns(plan.grid.range_bins),
      d_wraps(plan.wraps)
{
    const auto middle_pulse = double(plan.grid.train.pulses() / 2);
    for (size_t row = 0; row < rows; row++)
        d_turns.push_back(as_factor(std::polar(1.0, middle_pulse * plan.theta(row))));
}

void residual::load(const sample* const* maps)
{
    d_given = maps;
    d_cells.resize(layers * rows * columns);
    d_power.resize(d_cells.size());
    for (size_t layer = 0; layer < layers; layer++)
        for (size_t row = 0; row < rows; row++) {
            const simd::term turned{d_turns[row], floats(maps[layer] + row * columns)};
            const size_t first = index({layer, row, 0});
            simd_path().sum_with_power(&turned, 1, nullptr, floats(&d_cells[first]),
                                       &d_power[first], columns);
        }
    changed = {{0, columns}};
    occupied.clear();
    without_still_clutter = false;
}

void residual::add(cell first, const simd::term* terms, size_t term_count, size_t count)
{
    float* const cells = floats(&d_cells[index(first)]);
    simd_path().sum_with_power(terms, term_count, cells, cells, &d_power[index(first)], count);
}

stride residual::rows_about(size_t row, size_t step, size_t aside) const
{
    if (!d_wraps)
        return sliding(row, step, aside, rows);
    const size_t count = std::clamp<size_t>(rows / step, 1, 2 * aside + 1);
    return {(row + rows - count / 2 * step) % rows, step, count};
}

stride residual::columns_about(size_t column, size_t step, size_t aside) const
{
    return sliding(column, step, aside, columns);
}

} // namespace gr::pqradar
