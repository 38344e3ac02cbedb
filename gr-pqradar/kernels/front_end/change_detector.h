// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Whether a CPI is whole, from its pulses' fits to the still scene. A loss or a gain step lasts,
// so it shows in the first pulses after the CPI at the latest. Page's CUSUM test (1954) looks for
// it in the gain and in the delay: each pulse adds its log-likelihood ratio to a sum that never
// falls below 0. Noise alone takes that sum to h in about one pulse of e^h.

#include "path_estimate.h"
#include "still_scene.h"

#include <optional>

namespace gr::pqradar {

/// A pulse's fit, with its delay counted from what the delay-locked loop expected.
struct followed_pulse : pulse_fit {
    double expected_delay;    ///< samples
    double expected_variance; ///< of that
};

/// What is usual for pulses among which there is no change.
struct pulse_habits {
    pulse_habits() = default;
    explicit pulse_habits(const std::vector<followed_pulse>&);

    /// Whether the scene is in that pulse, with nothing much beside it.
    bool heard(const pulse_fit&) const;
    /// Whether it holds more than any loss could leave.
    bool jammed(const pulse_fit&) const;
    /// The first pulse after n that is not jammed, or else the last.
    size_t next_clear(const std::vector<followed_pulse>&, size_t n) const;

    double gain_wander = 0,
           size_wander = 0; ///< variances of the gain and of |gain|, pulse to pulse
    double residual = 0, energy = 0;
};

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
verdict judge(const std::vector<followed_pulse>& pulses,
              const pulse_habits&,
              size_t count,
              size_t until,
              bool patient);

/// A step in delay is a slip from here on, in samples. A mover beside the direct path stays under
/// it unless it has over half of that path's amplitude.
constexpr double least_slip = 0.55;

} // namespace gr::pqradar
