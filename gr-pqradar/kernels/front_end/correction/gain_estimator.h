// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The radio's gain, exp(a[n] + i·φ[n, k]), measured against the still echoes.
//
// The readings hold a and φ, and a share of each moving echo. But a and φ are real, so their
// spectra across the pulses are alike at +θ and -θ, while a mover has one side only. Each side is
// thus a measurement of the same fault, and the two are averaged by the inverse of what the movers
// put into them. A Wiener filter backs off where both sides are taken.

#include "movers.h"

namespace gr::pqradar {

struct radio_gain {
    table whole; ///< (pulses, 1): a + i·φ of the whole pulse; all 0 if the radio is steady
    /// By Doppler row, how much it counts for the phase within the pulse: 1 unless a mover is there
    /// or opposite, and 0 without phase noise.
    std::vector<double> row_weights;
};

/// `whole` has those readings by pulse. Theirs among the `rows` are overwritten.
radio_gain estimate_gain(const table& whole, readings& rows, const probes&, slow_time&);

} // namespace gr::pqradar
