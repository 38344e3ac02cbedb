// SPDX-License-Identifier: GPL-3.0-or-later
#include "peaks.h"

#include <algorithm>
#include <limits>

namespace gr::pqradar {
namespace {

// In power. What lies further under a map's peak is rounding.
constexpr float dynamic_range = 1e-13f;
// Range resolution cells in a block. The quietest of many such means is near half of the noise.
constexpr double block_cells = 16;
// A short row gets shorter blocks, so that a few targets still leave one of them empty.
constexpr size_t least_blocks = 8;
// The noise is this much over the floor or more, in all but a few rows.
constexpr double least_noise_over_floor = 1.6;
// A target lifts its block's mean by a 16th of its power, and must still count as above that.
constexpr double most_to_pass = 0.75 * block_cells;

} // namespace

peak_finder::peak_finder(const detector_plan& plan)
    : d_wraps(plan.wraps),
      d_rows(plan.grid.doppler_bins),
      d_columns(plan.grid.range_bins),
      d_reach(plan.cfar.peak_reach),
      d_block_length(std::max<size_t>(
          1,
          std::min(size_t(std::lround(block_cells * plan.response.range_resolution)),
                   d_columns / least_blocks))),
      d_blocks((d_columns + d_block_length - 1) / d_block_length),
      d_least_to_pass(
          float(std::min(least_noise_over_floor * plan.cfar.least_to_pass, most_to_pass))),
      d_maxima(plan.layers() * d_rows * d_blocks),
      d_sums(d_maxima.size()),
      d_floors(plan.layers() * d_rows),
      d_row_maxima(d_floors.size())
{
}

/// The last block overlaps the one before, so that all are equally long.
size_t peak_finder::block_start(size_t block) const
{
    return std::min(block * d_block_length, d_columns - d_block_length);
}

/// Does a block again that has missing cells; `index` is its place in d_maxima.
void peak_finder::survey_gaps(const float* powers, size_t index)
{
    float sum = 0, count = 0, most = 0;
    for (const float* power = powers; power < powers + d_block_length; power++)
        if (residual::present(*power)) {
            sum += *power;
            count++;
            most = std::max(most, *power);
        }
    d_sums[index] = count > 0 ? sum / count * float(d_block_length) : INFINITY;
    d_maxima[index] = most;
}

/// Blocks [first, end) of one row.
void peak_finder::survey_blocks(const float* powers, size_t row, size_t first, size_t end)
{
    float *sums = &d_sums[row * d_blocks], *maxima = &d_maxima[row * d_blocks];
    const size_t last = end - 1;
    simd_path().sums_and_maxima(powers + block_start(first), d_block_length, last - first,
                                sums + first, maxima + first);
    simd_path().sums_and_maxima(powers + block_start(last), d_block_length, 1, sums + last,
                                maxima + last);
    for (size_t block = first; block < end; block++)
        if (!residual::present(maxima[block]))
            survey_gaps(powers + block_start(block), row * d_blocks + block);
}

void peak_finder::begin(residual& map)
{
    survey(map);
    d_rounding = std::max(dynamic_range * d_highest, std::numeric_limits<float>::min());
}

void peak_finder::survey(residual& map)
{
    std::sort(map.changed.begin(), map.changed.end(),
              [](auto a, auto b) { return a.first < b.first; });
    for (size_t row = 0; row < d_floors.size(); row++) {
        size_t done = 0;
        for (const auto& span : map.changed) {
            const size_t first = std::max(span.first / d_block_length, done);
            const size_t end = span.end > block_start(d_blocks - 1)
                                   ? d_blocks
                                   : (span.end - 1) / d_block_length + 1;
            if (first < end)
                survey_blocks(map.powers(row / d_rows, row % d_rows), row, first, done = end);
        }
        float quietest = INFINITY, highest = 0;
        for (size_t block = row * d_blocks; block < (row + 1) * d_blocks; block++) {
            quietest = std::min(quietest, d_sums[block]);
            highest = std::max(highest, d_maxima[block]);
        }
        d_floors[row] = quietest / float(d_block_length);
        d_row_maxima[row] = highest;
    }
    map.changed.clear();
    d_highest = *std::max_element(d_row_maxima.begin(), d_row_maxima.end());
    d_lowest_floor = *std::min_element(d_floors.begin(), d_floors.end());
}

bool peak_finder::is_peak(const residual& map, cell at) const
{
    const float power = map.power(at);
    const size_t first = at.column - std::min(at.column, d_reach),
                 end = std::min(at.column + d_reach + 1, d_columns);
    const auto beaten_in = [&](size_t row, size_t ties_lost_before) {
        const float* powers = map.powers(at.layer, row);
        for (size_t k = first; k < end; k++)
            if ((k < ties_lost_before ? powers[k] >= power : powers[k] > power) &&
                residual::present(powers[k]))
                return true;
        return false;
    };
    return residual::present(power) && !beaten_in(at.row, at.column) &&
           !((at.row > 0 || d_wraps) && beaten_in((at.row ? at.row : d_rows) - 1, end)) &&
           !((at.row + 1 < d_rows || d_wraps) &&
             beaten_in(at.row + 1 < d_rows ? at.row + 1 : 0, 0));
}

const std::vector<peak>& peak_finder::above(const residual& map, float level)
{
    d_peaks.clear();
    for (size_t layer = 0; layer < map.layers; layer++)
        for (size_t row = 0; row < d_rows; row++) {
            const float least = std::max(level, d_least_to_pass * floor(layer, row));
            if (!(d_row_maxima[layer * d_rows + row] > least))
                continue;
            const float* powers = map.powers(layer, row);
            const float* maxima = &d_maxima[(layer * d_rows + row) * d_blocks];
            for (size_t block = 0; block < d_blocks; block++) {
                if (!(maxima[block] > least))
                    continue;
                const size_t end = std::min((block + 1) * d_block_length, d_columns);
                for (size_t k = block * d_block_length; k < end; k++)
                    if (powers[k] > least && is_peak(map, {layer, row, k}))
                        d_peaks.push_back({{layer, row, k}, powers[k]});
            }
        }
    std::stable_sort(d_peaks.begin(), d_peaks.end(),
                     [](const peak& a, const peak& b) { return a.power > b.power; });
    return d_peaks;
}

} // namespace gr::pqradar
