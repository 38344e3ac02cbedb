// SPDX-License-Identifier: GPL-3.0-or-later
#include "cfar.h"

#include "kernels/quantile.h"

#include <algorithm>
#include <numeric>

namespace gr::pqradar {
namespace {

// The upper quartile of noise power, over its mean.
constexpr float quartile_share = 1.386f;
// A mean this far over the upper quartile is that of an echo among the cells, not of the noise.
constexpr float censoring_factor = 4;

// Columns on each side for the row's noise, which is then known to 0.2 dB.
constexpr size_t row_noise_columns = 512;
// Cells over 5 times the mean are left out as echoes. That lowers the mean of noise to 0.966.
constexpr float outlier_factor = 5, mean_without_outliers = 0.966f;
constexpr int row_noise_rounds = 3; // from a guess that is 4 times too low, this ends within 2%

// Doppler resolution cells on each side. Their median ignores a target spread over 30.
constexpr size_t ridge_cells = 32;
// With fewer, a target's own Doppler sidelobes would pass for a ridge.
constexpr size_t least_ridge_cells = 24;
// The median of so many cells of plain noise is this far up once in 2,000 times.
constexpr float ridge_factor = 2.5f;

size_t quartile_rank(size_t count)
{
    return 3 * (count - 1) / 4;
}

float at_rank(float* values, size_t count, size_t rank)
{
    std::nth_element(values, values + rank, values + count);
    return values[rank];
}

} // namespace

float noise_statistic(float* powers, size_t count, bool ordered)
{
    const float mean = std::accumulate(powers, powers + count, 0.0f) / float(count);
    const float quartile = at_rank(powers, count, quartile_rank(count));
    return ordered ? quartile : std::min(mean, censoring_factor * quartile);
}

cfar::cfar(const detector_plan& plan, const simd::loops& loops)
    : d_loops(loops),
      d_plan(plan.cfar),
      d_resolution_rows(size_t(std::max(1.0, std::round(plan.rows_a_cell())))),
      d_training(std::max(d_plan.count * (2 * d_plan.rows_aside + 1), 2 * ridge_cells + 1))
{
}

float cfar::threshold(const residual& map, cell at, float power, float rounding)
{
    // At an edge the window slides inwards, and keeps its size.
    const auto room = [&](size_t columns) {
        return columns < d_plan.gap ? 0 : (columns - d_plan.gap) / d_plan.spacing + 1;
    };
    const size_t after = std::min(room(map.columns - 1 - at.column),
                                  d_plan.count - std::min(room(at.column), d_plan.count / 2));
    const size_t before = std::min(room(at.column), d_plan.count - after);

    const auto factor = float(d_plan.factor);
    const float quiet_enough = power / factor;
    size_t count = 0, quiet = 0;
    const auto take = [&](float training) {
        d_training[count] = training;
        count += residual::present(training);
        quiet += training < quiet_enough;
    };
    const stride rows = map.rows_about(at.row, d_plan.row_spacing, d_plan.rows_aside);
    for (size_t i = 0; i < rows.count; i++) {
        const float* row = map.powers(at.layer, (rows.first + i * rows.step) % map.rows);
        for (size_t k = 0; k < before; k++)
            take(row[at.column - d_plan.gap - k * d_plan.spacing]);
        for (size_t k = 0; k < after; k++)
            take(row[at.column + d_plan.gap + k * d_plan.spacing]);
    }
    // The factor holds for a whole window, and half of one is the least that it is trusted with.
    if (2 * count < rows.count * d_plan.count || (d_plan.ordered && quiet <= quartile_rank(count)))
        return INFINITY;
    return factor * std::max(noise_statistic(d_training.data(), count, d_plan.ordered), rounding);
}

float cfar::row_noise(const residual& map, cell at, float guess) const
{
    const stride columns = map.columns_about(at.column, 1, row_noise_columns);
    const float* powers = map.powers(at.layer, at.row) + columns.first;
    float noise = guess;
    for (int round = 0; round < row_noise_rounds; round++)
        if (const float mean = d_loops.mean_up_to(outlier_factor * noise, powers, columns.count);
            mean >= 0)
            noise = mean / mean_without_outliers;
    return noise;
}

float cfar::ridge_threshold(const residual& map, cell at, float row_noise)
{
    const stride rows = map.rows_about(at.row, d_resolution_rows, ridge_cells);
    size_t count = 0;
    for (size_t i = 0; i < rows.count; i++) {
        d_training[count] =
            map.power({at.layer, (rows.first + i * rows.step) % map.rows, at.column});
        count += residual::present(d_training[count]);
    }
    if (count < least_ridge_cells)
        return 0;
    const float noise = at_rank(d_training.data(), count, count / 2) / float(noise_median);
    if (noise < ridge_factor * row_noise)
        return 0;
    return float(d_plan.factor) * noise * (d_plan.ordered ? quartile_share : 1);
}

} // namespace gr::pqradar
