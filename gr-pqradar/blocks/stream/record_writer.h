// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "buffers.h"

namespace gr::pqradar {

/// Output for a kernel that writes whole records, such as a row or a map.
///
/// A record goes straight into the scheduler's buffer if it fits. Otherwise it is kept here and
/// handed out in pieces, so the block works with chunks of any size.
class record_writer
{
public:
    record_writer(gr::block&, size_t largest_record);

    /// For start(); forgets a record that was half handed out.
    void start();

    /// First thing in general_work().
    void open(int room, const gr_vector_void_star& outputs);
    /// Whether a record of that size should be written in this call.
    bool takes(size_t record) const;
    /// Calls `write` with one array a port, each for a record of that size.
    template <class Write>
    void write(size_t record, Write write)
    {
        write(place_for(record));
        commit(record);
    }
    /// The same in two steps. Without the second, nothing has been written.
    sample* const* place_for(size_t record);
    void commit(size_t record);

    size_t produced() const { return d_produced; }
    bool pending() const { return d_handed_out < d_kept; }

private:
    void hand_out();

    gr::block& d_block;
    const size_t d_largest_record;
    std::vector<sample*> d_outputs, d_claimed;
    std::vector<std::vector<sample>> d_records;
    size_t d_room = 0, d_produced = 0, d_kept = 0, d_handed_out = 0;
};

} // namespace gr::pqradar
