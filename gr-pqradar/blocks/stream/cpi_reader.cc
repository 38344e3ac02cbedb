// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpi_reader.h"

#include "kernels/front_end/aligner.h"

#include <utility>

namespace gr::pqradar {

namespace {

using topic = notifier::topic;

size_t needed_for(const grid& grid, content holds)
{
    return holds == content::maps           ? grid.map_cells()
           : holds == content::correlations ? grid.correlator_cells()
           : holds == content::gates        ? grid.train.pulses() * gate_width(grid)
                                            : grid.samples_needed();
}

} // namespace

cpi_reader::cpi_reader(
    gr::block& block, notifier& notes, const stream_contents& taken, bool or_maps, size_t piece)
    : window(block,
             std::min(piece,
                      std::max(needed_for(taken.grid, taken.holds),
                               or_maps ? taken.grid.map_cells() : 0))),
      d_block(block),
      d_notes(notes),
      d_taken(taken),
      d_built_for(taken.holds),
      d_or_maps(or_maps),
      d_piece(piece),
      d_first_train(std::make_shared<const train>(taken.grid.train)),
      d_train(d_first_train)
{
    expect(d_built_for);
}

void cpi_reader::expect(content holds)
{
    d_taken.holds = holds;
    d_needed = needed_for(d_taken.grid, holds);
    d_period = holds == content::samples ? d_first_train->cpi_samples() : d_needed;
}

void cpi_reader::start()
{
    // unlock() has lost some samples, so only a tag can say where the next CPI starts.
    d_waits_for_tag = !window.start() && (d_tagged || d_count > 0);
    d_checked_until = window.offset();
    d_has_looked = false;
    d_stream_tag = pmt::PMT_NIL;
    d_tagged_frequency = 0;
    if (d_waits_for_tag && !d_tagged)
        d_notes.say(topic::alignment, {"unlocked_without_tags", {{"block", d_taken.block}}});
    if (d_waits_for_tag)
        return;
    expect(d_built_for);
    d_tagged = false;
    d_count = 0;
    d_clock.reset();
    d_tuning = carrier_follower(*d_first_train);
    d_train = d_first_train;
    d_train_tag = pmt::PMT_NIL;
    d_train_fits = true;
}

void cpi_reader::open(const gr_vector_int& available, const gr_vector_const_void_star& inputs)
{
    window.open(available, inputs);
    d_has_looked |= window.size() > 0;
    bool from_radio = false;
    for (auto tag = window.tags.rbegin(); tag != window.tags.rend(); ++tag) {
        if (tag->offset < d_checked_until)
            break;
        if (tag->key == tags::stream)
            check_contents(tag->value);
        d_tagged |= tag->key == tags::cpi;
        from_radio |= tag->key == tags::rx_rate || tag->key == tags::rx_freq ||
                      (tag->key == tags::rx_time && tag->offset > 0);
    }
    d_checked_until = window.offset() + window.size();
    if (from_radio && !d_tagged)
        d_notes.say(topic::alignment,
                    {d_taken.holds == content::samples ? "unaligned" : "raw_samples",
                     {{"block", d_taken.block}}});
}

void cpi_reader::check_contents(const pmt::pmt_t& stream_tag)
{
    if (stream_tag == d_stream_tag)
        return;
    d_stream_tag = stream_tag;
    if (d_or_maps)
        expect(content_of(stream_tag) == content::maps ? content::maps : d_built_for);
    d_notes.say(topic::wiring, d_taken.mismatch(stream_tag));
}

void cpi_reader::follow(const pmt::pmt_t& train_tag)
{
    if (train_tag == d_train_tag || pmt::equal(train_tag, d_train_tag))
        return;
    d_train_tag = train_tag;
    d_train_fits = true;
    if (pmt::is_null(train_tag))
        d_train = d_first_train;
    else if (const auto next = tags::decode_train(train_tag, *d_first_train))
        d_train = std::make_shared<const train>(*next);
    else
        d_train_fits = false;
    if (!d_train_fits && !d_taken.mismatch(d_stream_tag))
        d_notes.say(topic::wiring, {"unfit_train", {{"block", d_taken.block}}});
}

double cpi_reader::cpi_duration() const
{
    return double(d_train->cpi_samples()) / d_train->sample_rate;
}

/// Moves a new time mark to the start of the CPI. Counts take it from there, also across a loss.
void cpi_reader::settle_time()
{
    if (!d_clock || d_clock->count)
        return;
    const double cpis = double(int64_t(window.offset() - d_clock->offset)) / double(d_period);
    d_clock->time = d_clock->time.later(cpis * cpi_duration());
    d_clock->count = d_count;
}

tags::time cpi_reader::clock_time() const
{
    return d_clock->time.later(double(int64_t(d_count - *d_clock->count)) * cpi_duration());
}

double cpi_reader::start_time() const
{
    return d_clock ? clock_time().since({0, 0}) : double(d_count) * cpi_duration();
}

/// Takes count, time, frequency and train from the tags of the CPI at the window's start. If a tag
/// shows that CPI to be broken, gives the samples to discard.
size_t cpi_reader::read_tags()
{
    size_t discard = 0;
    pmt::pmt_t train_tag; // NIL if a CPI is marked without one, as by a restarted sender
    for (const gr::tag_t& tag : window.tags) {
        const size_t place = size_t(tag.offset - window.offset());
        if (place >= d_needed || discard)
            break;
        if (place == 0 && tag.key == tags::train)
            train_tag = tag.value;
        if (tag.key == tags::rx_time && place < d_period)
            if (const auto time = tags::decode_time(tag.value))
                d_clock = time_mark{*time, tag.offset, {}};
        if (tag.key == tags::rx_freq && place < d_period)
            d_tuning.tune(tags::decode_hertz(tag.value));
        if (tag.key != tags::cpi)
            continue;
        // A gate past the PRI reads into the next CPI, which must then really be the next.
        const uint64_t expected = d_count + place / d_period;
        const uint64_t count = tags::decode_count(tag.value).value_or(expected);
        if (place == 0) {
            if (count < d_count && d_clock && d_clock->count)
                d_clock.reset(); // it was that of the sender's last run
            d_count = count;
            d_waits_for_tag = false;
            train_tag = train_tag ? train_tag : pmt::PMT_NIL;
        } else if (place % d_period || count != expected) {
            discard = std::min(place, d_period);
        }
    }
    if (train_tag)
        follow(train_tag);
    return discard;
}

bool cpi_reader::find()
{
    while (window.size() >= piece_end()) {
        const size_t discard = read_tags();
        if (!discard && d_train_fits && !d_waits_for_tag) {
            settle_time();
            return true;
        }
        if (!discard && window.size() < d_period) { // of no use, but its end is still to come
            window.release(window.size());
            return false;
        }
        window.skip(discard ? discard : d_period);
        d_count++;
        d_dropped++;
    }
    return false;
}

std::optional<path_estimate> cpi_reader::path() const
{
    for (const gr::tag_t& tag : window.tags) {
        if (tag.offset > window.offset())
            break;
        if (tag.key == tags::path)
            return tags::decode_path(tag.value, *d_train);
    }
    return {};
}

void cpi_reader::tag_outputs(size_t produced, announcer& contents)
{
    tags::add(d_block, produced, tags::cpi, pmt::from_uint64(d_count));
    if (d_clock && start_time() >= 0) // the tag's seconds have no sign
        tags::add(d_block, produced, tags::rx_time, tags::encode_time(clock_time()));
    if (std::exchange(d_tagged_frequency, d_tuning.frequency()) != d_tuning.frequency())
        tags::add(d_block, produced, tags::rx_freq, pmt::from_double(d_tuning.frequency()));
    if (const pmt::pmt_t stream_tag = contents.next(d_train != d_first_train))
        tags::add(d_block, produced, tags::stream, stream_tag);
    if (d_train != d_first_train)
        tags::add(d_block, produced, tags::train, d_train_tag);
}

void cpi_reader::finish()
{
    window.skip(d_period);
    d_count++;
}

} // namespace gr::pqradar
