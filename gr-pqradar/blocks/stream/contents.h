// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "notices.h"

#include <gnuradio/pqradar/radar.h>
#include <pmt/pmt.h>

#include <optional>
#include <string>

namespace gr::pqradar {

/// What a stream holds, in the order of the chain. Only within `receiver` are there `gates`: what
/// an `aligner` makes of the samples.
enum class content { samples, gates, correlations, maps };

/// What a block sends or takes. Of the grid, only that counts which has shaped such a stream.
struct stream_contents {
    std::string block;
    content holds;
    pqradar::grid grid;

    /// The value of a pq_stream tag. It is `switched` if pq_train tags overrule codes and design.
    pmt::pmt_t encode(bool switched) const;
    /// How the stream of that tag differs from what this block takes; empty if it does not, or if
    /// the tag is malformed.
    notice mismatch(const pmt::pmt_t& tag) const;
};

std::optional<content> content_of(const pmt::pmt_t& tag);
/// Whether its sender has not switched.
bool describes_design(const pmt::pmt_t& tag);

/// Decides which CPIs carry the pq_stream tag. On each, it would slow a stream of short ones.
class announcer
{
public:
    explicit announcer(const stream_contents&);

    /// The next CPI is to carry it.
    void restart() { d_cpis_to_go = 0; }
    /// For each CPI: the tag's value, or null.
    pmt::pmt_t next(bool switched);

private:
    const pmt::pmt_t d_as_built, d_switched;
    const size_t d_interval; // CPIs
    size_t d_cpis_to_go = 0;
    bool d_was_switched = false;
};

} // namespace gr::pqradar
