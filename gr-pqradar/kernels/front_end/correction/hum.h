// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "movers.h"

namespace gr::pqradar {

/// The Doppler rows of the gain's amplitude that stand clear of noise and movers, such as hum and
/// slow wander; the others are 0. `rows` are those of the whole pulses' readings.
std::vector<complex> amplitude_lines(const table& rows, const mover_spectrum&, const probes&);

} // namespace gr::pqradar
