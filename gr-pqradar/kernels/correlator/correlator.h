// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "in_pulse_filter.h"

#include <numeric>
#include <optional>

namespace gr::pqradar {

/// The weighted correlator: c[n, k] = q[n]/(E·Σq) · Σ rx[nT + range_start + k + l]·conj(w[l]).
class correlator
{
public:
    /// The pulses will lie `stride` samples apart; by default, a PRI.
    correlator(const grid& grid, size_t stride = 0)
        : d_grid(grid.checked()),
          d_total_weight(std::accumulate(grid.train.q.begin(), grid.train.q.end(), 0.0))
    {
        if (grid.target_band > 0)
            d_in_pulse.emplace(grid, stride ? stride : grid.train.pri_samples);
        else
            d_filter = make_matched_filter(grid, grid.range_bins);
    }

    /// Row n for each antenna, from the samples of its `pri` on. A target band also reads the rest
    /// of the CPI, before and after.
    void pulse(size_t n, const sample* pri, sample* const* rows)
    {
        const train& train = d_grid.train;
        const auto gain = float(train.q[n] / d_total_weight);
        const sample* const gate = pri + d_grid.range_start;
        if (d_in_pulse)
            d_in_pulse->apply(n, gain, gate, rows);
        else
            d_filter->apply(size_t(train.p[n]), gain, gate, rows, d_grid.range_bins);
    }

private:
    grid d_grid;
    double d_total_weight;
    std::unique_ptr<matched_filter> d_filter;
    std::optional<in_pulse_filter> d_in_pulse;
};

} // namespace gr::pqradar
