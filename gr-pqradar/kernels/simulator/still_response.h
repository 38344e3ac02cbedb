// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"
#include "reflector.h"

namespace gr::pqradar {

/// A stretch of the impulse response of all still echoes together, between two antennas.
struct still_response {
    size_t receiver, antenna;
    int64_t longest_delay; ///< that of taps[0]; each next tap is a sample sooner
    std::vector<simd::factor> taps;
};

/// However many the still echoes are, these have no more taps than their delays span.
std::vector<still_response>
still_responses(const std::vector<reflector>&, size_t receivers, size_t antennas, size_t most_taps);

} // namespace gr::pqradar
