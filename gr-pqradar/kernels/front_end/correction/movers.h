// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "probes.h"
#include "slow_time.h"

namespace gr::pqradar {

/// A line in one row has so many times the power of noise, which noise has once in 20,000 rows.
constexpr double line_threshold = 10;
/// In a pulse's gain, a mover shows with up to so many times the power that the slope sees, which
/// is at a quarter of a sample.
constexpr float near_allowance = 200;

/// What the moving echoes put into each Doppler row of the readings, as seen by the probes that are
/// blind to the radio's faults. Powers are those of noise in a sample that would put in as much.
struct mover_spectrum {
    mover_spectrum(const readings& rows, const probes&);

    std::vector<float> any;  ///< in a block, with the noise
    std::vector<float> near; ///< the most that one beside the direct path adds to a pulse's gain
    std::vector<float> all;  ///< both, and the skirts of the rows beside it
    double noise;
};

} // namespace gr::pqradar
