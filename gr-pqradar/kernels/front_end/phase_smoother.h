// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The phase within a pulse as a random walk, by the two-filter Kalman smoother (Fraser and Potter,
// 1969).

#include <functional>
#include <vector>

namespace gr::pqradar {

/// Writes each block's phase in that pulse times its weight, and that weight: its still energy.
using measured_phases = std::function<void(size_t pulse, float* phases, float* weights)>;

struct phase_smoother {
    /// Measures how fast the phase walks. Pulses count by their `taper`, and `noise` is the power
    /// in a sample.
    phase_smoother(const measured_phases&,
                   size_t blocks,
                   float highest_weight,
                   const std::vector<float>& taper,
                   double noise);

    /// (pulses, blocks) in rad.
    std::vector<float> operator()(const measured_phases&, size_t pulses) const;

    const std::ptrdiff_t blocks;
    const float scale; ///< that brings the weights to 1 at most
    const float step;  ///< the walk's variance from block to block; 0 if none shows
};

} // namespace gr::pqradar
