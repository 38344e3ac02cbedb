// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The direct path is the earliest, but seldom known to be the strongest. The sidelobes of all that
// turns with the strongest path are in each code's mean correlation, and cancel in their average.
// So the means are replaced by that average. Each lag is then fitted as A·exp(i·θ·n) + rest, since
// the direct path turns if the strongest moves.

#include "kernels/front_end/subspace.h"
#include "range_profile.h"

namespace gr::pqradar {

struct early_path {
    size_t antenna;
    double lag;      ///< samples after the strongest path, so hardly more than 0
    double rotation; ///< rad per PRI, against the strongest path
    std::vector<delayed_pulse> rivals = {}; ///< two chips or more behind it
};

/// Within a PRI before the strongest path, which is still and at lag 0 of the pulses. Those must be
/// readable a PRI and a pulse further both ways. `margin` is the least amplitude, as a share of the
/// strongest.
early_path earliest_path(const train&,
                         matched_filter&,
                         const std::vector<heard_pulse>&,
                         size_t strongest_antenna,
                         double margin);

} // namespace gr::pqradar
