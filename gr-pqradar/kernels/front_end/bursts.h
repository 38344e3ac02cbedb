// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Another transmitter's bursts are found by an energy detector on the residual of each block, and
// mended by interpolation between the clean pulses of the same code on both sides. That keeps
// the slow echoes in, which blanking alone would chop and spread over all speeds.

#include "kernels/front_end/tracking/still_scene.h"
#include "path_estimate.h"

#include <functional>

namespace gr::pqradar {

/// Sets the bursts of `estimate`, and their share. `residuals` is (pulses, the scene's blocks), and
/// `gate(n)` gives pulse n as it was compared, without spoiling those of its neighbours.
void find_bursts(const train&,
                 const std::function<const sample*(size_t)>& gate,
                 const float* residuals,
                 const still_scene&,
                 path_estimate& estimate);

/// Which blocks of a CPI lie within bursts.
class burst_mask
{
public:
    burst_mask(const train&, const std::vector<burst>&);

    bool hits(size_t pulse) const { return d_hit[pulse]; }

    /// The share of Q outside gaps that are too long for mending to keep a mover whole.
    double bridged_share() const;

    /// `pulses` is (pulses, width). A block that is clean in no pulse of its code stays as it is.
    /// Echoes at rest and at `doppler`, in rad per PRI, come out exactly. Gives the mean square of
    /// what one at θ is off by, over θ⁴.
    double mend(sample* pulses, size_t width, double doppler) const;

private:
    bool at(size_t pulse, size_t block) const { return d_marks[pulse * d_blocks + block]; }

    const train& d_train;
    const size_t d_block, d_blocks;
    std::vector<char> d_marks, d_hit;
};

} // namespace gr::pqradar
