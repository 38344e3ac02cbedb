// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pqradar/radar.h>

namespace gr::pqradar {

/// A shorter pulse has no peak that stands clear of its sidelobes.
constexpr size_t least_pulse_samples = 8;

/// What a receiver can tell about its position within P from the order of the pulses alone.
struct air_pattern {
    /// Throws std::invalid_argument if the direct path cannot give that position.
    explicit air_pattern(const train&);

    size_t period;    ///< pulses after which the train repeats
    size_t lookahead; ///< pulses of the next CPI that must be seen before a CPI counts as whole
};

/// Pulses after which the first antenna's train repeats.
size_t period_of(const train&);

} // namespace gr::pqradar
