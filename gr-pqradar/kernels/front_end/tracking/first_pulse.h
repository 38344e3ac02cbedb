// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// No earlier pulse vouches for the first of a new lock. If samples were lost within it, the rest of
// the CPI is in place and only its first samples are not. So for each length of that part, a
// likelihood ratio asks whether it is late by a sample or two, missing, or something else entirely.

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

/// `pulses` are the first and then some more of its code, all of one length.
bool starts_whole(std::vector<aligned_samples> pulses);

} // namespace gr::pqradar
