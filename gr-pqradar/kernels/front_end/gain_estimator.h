// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The radio's gain, 1 + a[n] + i·φ[n, k], measured against the still echoes s.
//
// In each block, Σ conj(s)·(y - s) holds a + i·φ, and a share of each moving echo. But a and φ are
// real, so their spectra across the pulses are alike at +θ and -θ, while a mover has one side only.
// Each side is thus a measurement of the same fault, and the two are averaged by the inverse of
// what the movers put into them. A Wiener filter backs off where both sides are taken.

#include "movers.h"

namespace gr::pqradar {

struct radio_gain {
    std::vector<float> amplitude; ///< a, by pulse; empty if the radio is steady
    std::vector<float> phase;     ///< φ in rad, (pulses, blocks)
    double phase_noise = 0;       ///< its rms
    /// The share of a weak echo's amplitude that passes for phase, as if all of it went where the
    /// echo overlaps the direct path's pulse. As much of its mirror image takes its place.
    double taken = 0;
};

/// Each pulse stands for so many `presummed` ones.
radio_gain estimate_gain(const still_mean&,
                         const probed_pulses&,
                         const mover_spectrum&,
                         size_t presummed,
                         slow_time&,
                         const simd::loops&);

} // namespace gr::pqradar
