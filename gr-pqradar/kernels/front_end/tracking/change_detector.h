// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Whether a CPI is whole, from its pulses' fits to the still scene. A loss or a gain step lasts,
// so it shows in the first pulses after the CPI at the latest. A Kalman filter follows the gain's
// size, another its phase, and a third the delay. Page's CUSUM test (1954) adds up their squared
// errors in σ, less an allowance, to a sum that never falls below 0. Noise alone takes that sum to
// h in under one pulse of e^h.

#include "kernels/front_end/path_estimate.h"
#include "still_scene.h"

#include <optional>

namespace gr::pqradar {

struct change {
    size_t pulse; ///< that shows it
    drop_reason reason;
    double gain_db = 0; ///< of a gain step
};

struct verdict {
    std::optional<change> broken;
    bool confirmed = false; ///< with neither, more pulses are needed
};

/// `pulses` are a CPI's `count`, and those after it. The path must be heard again after the CPI,
/// and up to the pulse `until` at least. With `patient` false, no more will come.
verdict judge(const std::vector<pulse_fit>& pulses, size_t count, size_t until, bool patient);

} // namespace gr::pqradar
