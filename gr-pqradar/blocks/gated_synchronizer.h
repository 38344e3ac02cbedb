// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pqradar/train_synchronizer.h>

namespace gr::pqradar {

/// For `receiver`: of each CPI it sends only the aligned gates that this grid needs.
train_synchronizer::sptr make_gated_synchronizer(const grid&, size_t channels, double margin_db);

} // namespace gr::pqradar
