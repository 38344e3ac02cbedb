// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "residual.h"

namespace gr::pqradar {

struct peak {
    cell at;
    float power;
};

/// Lists the peaks that are worth holding against the threshold.
///
/// It keeps the mean and the maximum of short blocks of each row. A row's quietest block is its
/// floor, which lies near half of its noise, and blocks with no cell well above that are skipped.
class peak_finder
{
public:
    static constexpr float noise_over_floor = 2;

    peak_finder(const detector_plan&);

    /// With a new map.
    void begin(residual&);
    /// Catches up with the map's changes.
    void survey(residual&);

    float highest() const { return d_highest; }
    /// The power under which the map holds only rounding.
    float rounding() const { return d_rounding; }
    float floor(size_t layer, size_t row) const { return d_floors[layer * d_rows + row]; }
    /// Whether `above(level)` leaves out no peak that could pass.
    bool exhausts(float level) const
    {
        return level <= std::max(d_least_to_pass * d_lowest_floor, d_rounding);
    }

    /// The peaks above that power, strongest first.
    const std::vector<peak>& above(const residual&, float level);
    /// Whether the cell is above its neighbours. A tie goes to the first.
    bool is_peak(const residual&, cell) const;

private:
    void survey_blocks(const float* powers, size_t row, size_t first, size_t end);
    void survey_gaps(const float* powers, size_t index);
    size_t block_start(size_t block) const;

    const bool d_wraps;
    const size_t d_rows, d_columns, d_reach, d_block_length, d_blocks;
    const float d_least_to_pass;

    std::vector<float> d_maxima, d_sums;       // (layers, rows, blocks)
    std::vector<float> d_floors, d_row_maxima; // (layers, rows)
    float d_highest = 0, d_lowest_floor = 0, d_rounding = 0;
    std::vector<peak> d_peaks;
};

} // namespace gr::pqradar
