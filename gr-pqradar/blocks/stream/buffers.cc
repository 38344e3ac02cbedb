// SPDX-License-Identifier: GPL-3.0-or-later
#include "buffers.h"

#include "allocation.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::pqradar {
namespace {

// A chunk is half a buffer, which is the most that a block gets in one call. With far less than
// this, waking threads costs more than the work; with far more, the buffers leave the cache.
constexpr size_t least_chunk = 1 << 18;
// A throttle holds back as much as its input buffer gives it: 66 ms at 1 MS/s.
constexpr long paced_buffer = 1 << 16;
// Larger records are gathered in the block's own memory rather than in shared memory.
constexpr size_t most_chunk = 1 << 26;
// Buffers take no memory until they fill, so each leaves room for this many of its size.
constexpr size_t large_buffers = 4;

size_t chunk_for(size_t record, const gr::io_signature& ports)
{
    const size_t samples = large_buffers * size_t(ports.max_streams()) * 2 * record;
    return record > most_chunk || !has_room_for(samples) ? least_chunk
                                                         : std::max(least_chunk, record + 1);
}

} // namespace

gr::io_signature::sptr streams(size_t count)
{
    return gr::io_signature::make(int(count), int(count), count ? sizeof(sample) : 0);
}

void request_input_buffers(gr::block& block, size_t held)
{
    // The scheduler sizes an upstream buffer by this block's decimation. Tags are handled by hand,
    // so the stated rate has no other effect.
    block.set_tag_propagation_policy(gr::block::TPP_DONT);
    block.set_relative_rate(1, chunk_for(held, *block.input_signature()));
}

void request_output_buffers(gr::block& block, size_t record)
{
    const size_t chunk = chunk_for(record, *block.output_signature());
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_min_output_buffer(port, long(2 * chunk));
}

void request_paced_output_buffers(gr::block& block)
{
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_min_output_buffer(port, paced_buffer);
}

void renew_output_buffers(gr::block& block)
{
    // Allocation notes the size as a maximum, and any maximum overrides the minimum.
    for (int port = 0; port < block.detail()->noutputs(); port++)
        if (block.max_output_buffer(size_t(port)) >= block.min_output_buffer(size_t(port)))
            block.set_max_output_buffer(port, -1);
}

bool input_has_ended(const gr::block& block)
{
    for (int port = 0; port < block.detail()->ninputs(); port++) {
        const auto reader = block.detail()->input(unsigned(port));
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() == 0)
            return true;
    }
    return false;
}

bool writer_is_done(const gr::block& block)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done();
}

bool run_detector::is_new(const gr::block& block)
{
    const auto detail = block.detail();
    const auto buffer = detail->ninputs() ? std::shared_ptr<void>(detail->input(0))
                                          : std::shared_ptr<void>(detail->output(0));
    const bool changed = buffer != d_buffer.lock();
    d_buffer = buffer;
    return changed;
}

} // namespace gr::pqradar
