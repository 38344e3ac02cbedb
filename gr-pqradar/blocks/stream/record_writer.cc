// SPDX-License-Identifier: GPL-3.0-or-later
#include "record_writer.h"

#include "allocation.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

#include <algorithm>

namespace gr::pqradar {

record_writer::record_writer(gr::block& block, size_t largest_record)
    : d_block(block),
      d_largest_record(largest_record),
      d_outputs(size_t(block.output_signature()->max_streams())),
      d_claimed(d_outputs.size()),
      d_records(d_outputs.size())
{
}

void record_writer::start()
{
    d_kept = d_handed_out = 0;
    renew_output_buffers(d_block);
    // Waiting for room is cheaper than copying, where the buffers are large enough to give it.
    bool fits = true;
    for (unsigned port = 0; port < d_outputs.size(); port++)
        fits &= d_block.detail()->output(port)->bufsize() / 2 > d_largest_record;
    d_block.set_min_noutput_items(fits ? int(d_largest_record) : 1);
}

void record_writer::open(int room, const gr_vector_void_star& outputs)
{
    for (size_t port = 0; port < d_outputs.size(); port++)
        d_outputs[port] = static_cast<sample*>(outputs[port]);
    d_room = size_t(room);
    d_produced = 0;
    hand_out();
}

bool record_writer::takes(size_t record) const
{
    return !pending() && (d_produced == 0 || d_produced + record <= d_room);
}

sample* const* record_writer::place_for(size_t record)
{
    const bool direct = d_produced + record <= d_room;
    for (size_t port = 0; port < d_outputs.size(); port++) {
        if (!direct && d_records[port].empty())
            d_records[port] = allocate_samples(d_largest_record);
        d_claimed[port] = direct ? d_outputs[port] + d_produced : d_records[port].data();
    }
    return d_claimed.data();
}

void record_writer::commit(size_t record)
{
    const bool direct = d_produced + record <= d_room;
    d_produced += direct ? record : 0;
    d_kept = direct ? 0 : record;
    d_handed_out = 0;
    hand_out();
}

void record_writer::hand_out()
{
    const size_t count = std::min(d_kept - d_handed_out, d_room - d_produced);
    for (size_t port = 0; count && port < d_outputs.size(); port++)
        std::copy_n(&d_records[port][d_handed_out], count, d_outputs[port] + d_produced);
    d_handed_out += count;
    d_produced += count;
}

} // namespace gr::pqradar
