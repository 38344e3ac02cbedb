// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Following the phase within a pulse takes a share t of each echo that is too weak to be noticed.
// Where it overlaps the direct path's pulse, such an echo m becomes (1 - t)·m + t·ρ·conj(m), and ρ
// is the mean square of the still echoes' phasor. This inverts that.

#include "phase_smoother.h"
#include "probes.h"
#include "slow_time.h"

namespace gr::pqradar {

/// `channels` are (pulses, the train's PRI) each. They have all lost channel 0's weak echoes.
void restore_weak_echoes(
    const train&, const probes&, phase_smoother&, slow_time&, const std::vector<sample*>& channels);

} // namespace gr::pqradar
