// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <mutex>
#include <utility>
#include <vector>

namespace gr::pqradar {

/// For a block that can keep a row of numbers for each CPI, where a message each would be too slow.
/// Nothing is kept until the rows are first asked for. Safe from any thread.
class journal
{
public:
    virtual ~journal() = default;

    /// Those since the last call, one after another.
    std::vector<double> take_rows()
    {
        const std::lock_guard lock(d_rows_mutex);
        d_wanted = true;
        return std::exchange(d_rows, {});
    }

    void add_row(std::initializer_list<double> row)
    {
        const std::lock_guard lock(d_rows_mutex);
        if (d_wanted)
            d_rows.insert(d_rows.end(), row);
    }

private:
    std::mutex d_rows_mutex;
    bool d_wanted = false;
    std::vector<double> d_rows;
};

} // namespace gr::pqradar
