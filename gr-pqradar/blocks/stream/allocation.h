// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pqradar/radar.h>

namespace gr::pqradar {

/// Whether the machine has the memory for so many samples.
bool has_room_for(size_t samples);

/// So many zeros, or std::bad_alloc if the machine lacks the memory. Linux would grant the request,
/// and then kill the process without a word.
std::vector<sample> allocate_samples(size_t count);

} // namespace gr::pqradar
