// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The phase within a pulse as a random walk, by the two-filter Kalman smoother (Fraser and Potter,
// 1969). Each block's phase comes from the blocks before and after it, and hardly from itself. A
// weak echo is like noise from block to block, so it then loses little, and gets no mirror image.

#include <vector>

namespace gr::pqradar {

/// `phases` (pulses, blocks) come in times their `weights`, the still energy of each block, and go
/// out in rad. Pulses count by their `taper`. `noise` is the power in a sample. Gives the phases'
/// rms.
double smooth_phase(std::vector<float>& phases,
                    const std::vector<float>& weights,
                    const std::vector<float>& taper,
                    double noise);

} // namespace gr::pqradar
