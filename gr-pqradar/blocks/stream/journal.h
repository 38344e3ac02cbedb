// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/front_end/path_estimate.h"

#include <mutex>
#include <string>
#include <utility>
#include <vector>

namespace gr::pqradar {

using named_numbers = std::vector<std::pair<const char*, double>>;

/// What the status and the journals say of a CPI. Levels are against full scale.
inline named_numbers describe(const path_estimate& path, const train& sent, double interference)
{
    const double full_scale_db = decibels(path.full_scale * path.full_scale);
    return {{"leakage_db", path.leakage_db() - full_scale_db},
            {"noise_db", decibels(path.noise) - full_scale_db},
            {"blanked", path.blanked},
            {"interference_db", decibels(interference)},
            {"clipped", path.clipped},
            {"offset_hz", path.offset_hz(sent)},
            {"clock_ppm", path.clock_ppm(sent)}};
}

/// For a block that can keep a row of numbers for each CPI, where a message each would be too slow.
/// Nothing is kept until the rows are first asked for. Safe from any thread.
class journal
{
public:
    virtual ~journal() = default;

    /// The names of a row's numbers, and the rows since the last call, one after another.
    std::pair<std::vector<std::string>, std::vector<double>> take_rows()
    {
        const std::lock_guard lock(d_rows_mutex);
        d_wanted = true;
        return {d_columns, std::exchange(d_rows, {})};
    }

    /// Each row must have the same names.
    void add_row(named_numbers row, const named_numbers& more)
    {
        const std::lock_guard lock(d_rows_mutex);
        if (!d_wanted)
            return;
        row.insert(row.end(), more.begin(), more.end());
        for (const auto& [name, value] : row) {
            if (d_columns.size() < row.size())
                d_columns.push_back(name);
            d_rows.push_back(value);
        }
    }

private:
    std::mutex d_rows_mutex;
    bool d_wanted = false;
    std::vector<std::string> d_columns;
    std::vector<double> d_rows;
};

} // namespace gr::pqradar
