// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "plan.h"

namespace gr::pqradar {

struct cell {
    size_t layer, row, column;
};

/// Evenly spaced rows or columns.
struct stride {
    size_t first, step, count;
};

/// The maps of one receive antenna, less the echoes that have been removed so far.
///
/// Each row is turned so that time counts from the middle pulse, which makes a target's Doppler
/// lobes real. A cell that is not finite is missing, and has infinite power.
class residual
{
public:
    residual(const detector_plan&);

    /// One map of the grid's shape a layer. They must last while this is used.
    void load(const sample* const* maps);
    /// Adds the terms' first `count` values from that cell on.
    void add(cell first, const simd::term*, size_t terms, size_t count);

    sample value(cell at) const { return d_cells[index(at)]; }
    /// Before any echo was removed.
    float given_power(cell at) const
    {
        return std::norm(d_given[at.layer][at.row * columns + at.column]);
    }
    const sample* values(cell first) const { return &d_cells[index(first)]; }
    float power(cell at) const { return d_power[index(at)]; }
    const float* powers(size_t layer, size_t row) const { return &d_power[index({layer, row, 0})]; }
    static bool present(float power) { return power < INFINITY; }

    /// Up to `aside` rows on each side of that one, `step` apart. At an edge they slide inwards;
    /// round the circle they run on, so take each modulo the number of rows.
    stride rows_about(size_t row, size_t step, size_t aside) const;
    stride columns_about(size_t column, size_t step, size_t aside) const;

    const size_t layers, rows, columns;

    /// Columns [first, end) of every row.
    struct span {
        size_t first, end;
    };
    /// Where it has changed since this was last emptied.
    std::vector<span> changed;
    /// The main lobes of the removed echoes. What is left in them says nothing of other peaks.
    std::vector<span> occupied;
    /// Whether all that is still has been taken out, which leaves a valley round it in any column.
    bool without_still_clutter = false;

private:
    size_t index(cell at) const { return (at.layer * rows + at.row) * columns + at.column; }

    const bool d_wraps;
    std::vector<simd::factor> d_turns; // by row
    const sample* const* d_given = nullptr;
    aligned_samples d_cells;
    std::vector<float> d_power;
};

} // namespace gr::pqradar
