// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/correlator/correlator.h"
#include "kernels/doppler/doppler_transform.h"

namespace gr::pqradar {

/// The correlator and the Doppler bank in one, so that the correlations stay in one core's cache.
class map_maker
{
public:
    /// The pulses will lie `stride` samples apart; by default, a PRI.
    explicit map_maker(const grid& grid, size_t stride = 0)
        : d_pulses(grid.checked().train.pulses()),
          d_stride(stride ? stride : grid.train.pri_samples),
          d_correlator(grid, d_stride),
          d_transform(grid),
          d_correlations(grid.train.antennas * d_pulses, grid.range_bins),
          d_rows(grid.train.antennas)
    {
    }

    /// Does pulses [first, end) ahead of the rest. `samples` starts with the PRI of the first.
    void correlate(size_t first, size_t end, const sample* samples)
    {
        for (size_t n = first; n < end; n++) {
            for (size_t a = 0; a < d_rows.size(); a++)
                d_rows[a] = d_correlations[a * d_pulses + n];
            d_correlator.pulse(n, samples + (n - first) * d_stride, d_rows.data());
        }
    }

    /// A map for each antenna. `samples` is what is left of a CPI's `samples_needed()` after the
    /// PRIs of the pulses that are `done`.
    void operator()(const sample* samples, sample* const* maps, size_t done = 0)
    {
        correlate(done, d_pulses, samples);
        for (size_t a = 0; a < d_rows.size(); a++)
            d_transform(d_correlations[a * d_pulses], maps[a]);
    }

private:
    const size_t d_pulses, d_stride;
    correlator d_correlator;
    doppler_transform d_transform;
    table d_correlations; // (antennas · pulses, range bins)
    std::vector<sample*> d_rows;
};

} // namespace gr::pqradar
