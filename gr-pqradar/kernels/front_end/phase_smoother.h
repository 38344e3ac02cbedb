// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The phase within a pulse as a random walk, by the two-filter Kalman smoother (Fraser and Potter,
// 1969). Each block's phase comes from the blocks before and after it, and hardly from itself. A
// weak echo is like noise from block to block, so it then loses little, and gets no mirror image.

#include <functional>
#include <vector>

namespace gr::pqradar {

/// Writes each block's phase in that pulse times its weight, and that weight: its still energy.
using measured_phases = std::function<void(size_t pulse, float* phases, float* weights)>;

/// Fills `phases` (pulses, blocks) in rad. Pulses count by their `taper`.
/// A block has `own_share` of its due weight in its own phase. `noise` is the power in a sample.
void smooth_phase(const measured_phases&,
                  float highest_weight,
                  float own_share,
                  const std::vector<float>& taper,
                  double noise,
                  std::vector<float>& phases);

} // namespace gr::pqradar
