// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection.h"
#include "expected_level.h"

#include <set>
#include <tuple>

namespace gr::pqradar {

/// From maps to one record a target. Each peak, strongest first, goes through four steps:
///
/// 1. Expected level: what its cell would hold with no target there.
/// 2. Threshold: whether it stands over that.
/// 3. CLEAN (Högbom, 1974): a point echo is fitted to it, and subtracted with all of its lobes.
/// 4. Record: for each echo that still stands over the threshold when all have been removed.
class detector
{
public:
    detector(std::shared_ptr<const detector_plan>);
    detector(const detector&) = delete; // the stages refer to each other

    /// Appends the records of one CPI. `channels` is a multiple of the plan's layers, and `start`
    /// the time of the CPI's first sample in seconds.
    void operator()(const sample* const* maps,
                    size_t channels,
                    uint64_t cpi,
                    double start,
                    std::vector<detection>&);

    const detector_plan& plan() const { return d_plan; }

private:
    using cell_key = std::tuple<size_t, size_t, size_t>; // column, row, layer

    void search();
    void examine(cell);
    double threshold(level) const;
    void clean(fitted_echo);
    void clean_still_clutter(size_t still_row);
    void revise();
    void note_change(size_t column);
    bool in_map(const fitted_echo&) const;
    void record(const fitted_echo&);

    const std::shared_ptr<const detector_plan> d_shared_plan;
    const detector_plan& d_plan;
    residual d_map;
    peak_finder d_peaks;
    point_response d_response;
    echo_fit d_fit;
    std::vector<fitted_echo> d_removed;
    expected_level d_expected;

    size_t d_changes = 0, d_trials_left = 0;
    std::set<cell_key> d_dismissed, d_left_in_map;
    std::vector<fitted_detection> d_records;
};

} // namespace gr::pqradar
