// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/correlator/correlator.h"
#include "kernels/doppler/doppler_transform.h"

namespace gr::pqradar {

/// The correlator and the Doppler bank in one, so that the correlations stay in one core's cache.
///
/// The chip's filter is the same for every pulse. Where a map has far fewer rows than the CPI has
/// pulses, it comes last.
class map_maker
{
public:
    /// The pulses will lie `stride` samples apart; by default, a PRI.
    map_maker(const grid&, size_t stride = 0);

    /// Does pulses [first, end) ahead of the rest. `samples` starts with the PRI of the first.
    void correlate(size_t first, size_t end, const sample* samples);
    /// A map for each antenna. `samples` is what is left of a CPI's `samples_needed()` after the
    /// PRIs of the pulses that are `done`.
    void operator()(const sample* samples, sample* const* maps, size_t done = 0);

private:
    const size_t d_range_bins, d_stride;
    const grid d_grid; // without the chip, if that comes last
    correlator d_correlator;
    doppler_transform d_transform;
    aligned_samples d_correlations; // (antennas, pulses, range bins)
    std::vector<sample*> d_rows;

    std::vector<std::vector<simd::factor>> d_chip_taps; // by antenna; none unless they come last
    aligned_samples d_unshaped;                         // a map
};

} // namespace gr::pqradar
