// SPDX-License-Identifier: GPL-3.0-or-later
#include "gated_synchronizer.h"

#include "blocks/stream/contents.h"
#include "blocks/stream/guarded_block.h"
#include "blocks/stream/input_window.h"
#include "blocks/stream/lock_report.h"
#include "blocks/stream/radio_clock.h"
#include "blocks/stream/record_writer.h"
#include "kernels/alike.h"
#include "kernels/front_end/aligner.h"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <utility>

namespace gr::pqradar {
namespace {

// Announcements kept while the flowgraph stands still; the framer holds no more trains either.
constexpr size_t max_announced = 8;
// Radios round the rate that they are asked for, but by less than a part in a million.
constexpr double rate_tolerance = 1e-6;
// A carrier that is off by less changes no velocity that a map resolves.
constexpr double carrier_tolerance = 1e-3;
// In s. Times that a driver takes from the host's clock are off by some ms.
constexpr double most_time_jitter = 0.1;

using topic = notifier::topic;

class synchronizer_impl : public guarded_block<train_synchronizer>, public journal
{
public:
    synchronizer_impl(const grid& gate,
                      content sends,
                      size_t channels,
                      double margin_db,
                      std::optional<uint64_t> offset,
                      std::optional<double> start_time)
        : gr::block("train_synchronizer", streams(channels), streams(channels)),
          d_train(gate.train),
          d_record(d_train.pulses() * gate_width(gate)),
          d_offset(int64_t(offset.value_or(0))),
          d_start_time(start_time),
          d_framer(d_train,
                   gate_width(gate),
                   offset || start_time ? std::nullopt : std::optional(margin_db)),
          d_window(*this, d_framer.most_samples_needed(), spare()),
          d_out(*this, d_record),
          d_sends_gates(sends == content::gates),
          d_clock(d_train.sample_rate, most_time_jitter),
          d_report(d_framer, d_notes, *this),
          d_contents{"train_synchronizer", content::samples, {d_train}},
          d_announcer({"train_synchronizer", sends, gate}),
          d_tagged_train(d_framer.current_train())
    {
        // A buffer is twice what is asked for. It must hold the longest search.
        request_input_buffers(*this, (d_framer.most_samples_needed() + spare()) / 2);
        request_output_buffers(*this, d_record);
        message_port_register_out(d_status_port);
    }

    void set_train(const train& next) override
    {
        d_train.check_switch(next);
        if (d_framer.searches())
            air_pattern{next}; // throws here rather than in work
        else if (next.p != d_train.p || !alike(next.codes, d_train.codes))
            throw std::invalid_argument("'train' cannot change its codes or P behind a fixed "
                                        "offset: only a direct path shows when the change arrives");
        const std::lock_guard lock(d_mutex);
        d_announced.push_back(next);
        if (d_announced.size() > max_announced)
            d_announced.pop_front();
    }

    bool locked() const override { return d_locked; }
    int64_t delay() const override { return d_delay; }
    uint64_t dropped_cpis() const override { return d_dropped; }

private:
    /// Room for the writer during that search. Once locked, it has most of a CPI more.
    size_t spare() const { return std::min<size_t>(d_train.cpi_samples(), 1 << 18); }

    void begin() override
    {
        d_out.start();
        const int64_t reached = position(d_window.offset());
        const bool new_run = d_window.start();
        d_clock.restart();
        d_report.restart();
        d_announcer.restart();
        d_stream_tag = pmt::PMT_NIL;
        d_passed_any = d_miswired = d_said_unplaced = false;
        d_unread = 0;
        d_frequency = d_tagged_frequency = 0;
        d_last_reading.reset();
        d_shift = new_run ? 0 : reached;
        new_run ? d_framer.restart()
                : d_framer.interrupt(drop_reason::lost_samples, reached, false);
        if (new_run && !d_framer.searches() && !d_start_time)
            d_framer.anchor_at(d_offset);
        d_locked = false;
    }

    void end() override
    {
        if ((!d_passed_any || d_report.has_waited()) && d_framer.searches() &&
            writer_is_done(*this))
            explain_no_lock();
    }

    void require(gr_vector_int& required) override
    {
        d_window.forecast(d_out.pending() ? 0 : d_framer.samples_needed(), required);
    }

    int step(int room,
             const gr_vector_int& available,
             const gr_vector_const_void_star& inputs,
             const gr_vector_void_star& outputs) override
    {
        d_window.open(available, inputs);
        d_clock.read(d_window.tags);
        std::unique_lock lock(d_mutex);
        const auto announced = std::exchange(d_announced, {});
        lock.unlock();
        for (const train& next : announced)
            d_framer.expect(next);

        d_out.open(room, outputs);
        while (d_out.takes(d_record) && advance())
            ;
        d_unread = d_window.size();
        d_window.close();
        return int(d_out.produced());
    }

    int64_t position(uint64_t offset) const { return int64_t(offset) + d_shift; }

    /// One step of the framer; false if the window is too short for it.
    bool advance()
    {
        read_clock();
        follow_tags(d_window.offset() + 1);
        const size_t needed = d_framer.samples_needed();
        if (const size_t unbroken = samples_before_gap(); unbroken < needed) {
            if (unbroken == d_window.size())
                return false;
            skip(unbroken);
            return true;
        }
        if (d_framer.searching())
            d_report.searched(d_window.data(), needed);
        sample* const* const out = d_out.place_for(d_record);
        const auto [samples, whole] = d_framer.next(d_window.data(), position(d_window.offset()),
                                                    d_sends_gates ? out[0] : nullptr);
        if (whole) {
            accept_cpi(samples);
            tag_cpi(d_out.produced());
            write_cpi(out);
            d_out.commit(d_record);
            skip(samples);
        } else {
            // No further than the next reading, which may be the one that places the train.
            const auto& readings = d_clock.readings;
            const bool stops = !d_framer.searches() && !readings.empty();
            skip(std::min(samples, stops ? size_t(readings[0].offset - d_window.offset())
                                         : samples_before_gap()));
        }
        publish_status();
        return true;
    }

    /// The next CPI starts so many samples later.
    void accept_cpi(size_t samples)
    {
        d_passed_any = true;
        d_report.passed(position(d_window.offset()));
        if (!d_locked) // the transmitter may have been tuned along
            check_carrier(d_framer.estimate().offset_hz(d_train));
        if (std::exchange(d_said_unplaced, false))
            d_notes.say(topic::alignment, {});
        for (auto& reading : d_clock.readings)
            if (reading.offset <= d_window.offset() + samples && left_to_signal(reading)) {
                d_clock.refute(reading);
                reading.lost = 0;
            }
    }

    void write_cpi(sample* const* out)
    {
        const auto channels = size_t(output_signature()->max_streams());
        if (!d_locked) // the gain may have changed since the last CPI
            d_aligners.assign(channels - 1, aligner(d_train));
        for (size_t channel = 0; channel < channels; channel++)
            if (!d_sends_gates)
                std::copy_n(d_window.data(channel), d_record, out[channel]);
            else if (channel > 0) // the framer has written those of the first
                d_aligners[channel - 1].read_cpi(d_window.data(channel), d_framer.estimate(),
                                                 d_record / d_train.pulses(), out[channel]);
    }

    /// Under a lock, the signal decides whether the loss that a time claims has happened.
    bool left_to_signal(const radio_clock::reading& reading) const
    {
        return !reading.retuned && reading.lost && d_framer.would_notice(*reading.lost);
    }

    size_t samples_before_gap() const
    {
        for (const auto& reading : d_clock.readings)
            if (d_clock.breaks(reading) && !left_to_signal(reading))
                return size_t(reading.offset - d_window.offset());
        return d_window.size();
    }

    /// Acts on the readings that the window has reached.
    void read_clock()
    {
        auto& readings = d_clock.readings;
        for (; !readings.empty() && readings[0].offset <= d_window.offset(); readings.pop_front()) {
            const radio_clock::reading& reading = readings[0];
            const bool breaks = d_clock.breaks(reading);
            if (breaks && reading.paused && reading.lost) {
                d_framer.pause(position(reading.offset) + *reading.lost);
            } else if (breaks) {
                d_framer.interrupt(reading.retuned ? drop_reason::retune
                                                   : drop_reason::lost_samples,
                                   position(reading.offset), reading.lost.has_value());
                d_report.gap();
            }
            if (breaks)
                d_shift += std::max<int64_t>(reading.lost.value_or(0), 0);
            if (reading.time || !reading.lost)
                d_last_reading = reading;
            if (d_start_time && reading.time && !d_framer.anchored()) {
                const double ahead =
                    tags::split_time(*d_start_time).since(*reading.time) * reading.rate;
                d_framer.anchor_at(position(reading.offset) + d_offset +
                                   std::llround(std::clamp(ahead, -1e18, 1e18)));
            }
            check_tuning(reading);
            if (reading.lost.value_or(0) < 0 && !d_framer.searches())
                d_notes.say(topic::clock, {"jittery_times"});
            publish_status();
        }
        if (d_framer.searches() && d_report.overdue())
            explain_no_lock();
        if (!d_framer.searches() && !d_framer.anchored() && d_window.size() &&
            !std::exchange(d_said_unplaced, true))
            d_notes.say(topic::alignment, {"unplaced_train"});
    }

    void explain_no_lock()
    {
        if (!d_miswired) // which is the reason, and has been said
            d_report.explain_no_lock(d_unread, tuning());
    }

    /// The offset in Hz at which the train should come, by the radio's frequency; 0 if that would
    /// be out of its band.
    double tuning() const
    {
        const double offset = d_frequency && d_train.carrier ? d_train.carrier - d_frequency : 0;
        return std::abs(offset) < d_train.sample_rate / 2 ? offset : 0;
    }

    void check_tuning(const radio_clock::reading& reading)
    {
        d_frequency = reading.frequency;
        const double rate = d_train.sample_rate;
        const notice other_rate{"other_rate", {{"radio", reading.rate}, {"train", rate}}};
        d_notes.say(topic::rate,
                    std::abs(reading.rate / rate - 1) > rate_tolerance ? other_rate : notice{});
        d_framer.tune(two_pi * tuning() / rate);
        check_carrier(d_framer.searches() ? tuning() : 0);
    }

    /// The train comes so many Hz above the radio's frequency.
    void check_carrier(double offset)
    {
        const double ratio = (d_frequency + offset) / d_train.carrier;
        if (!d_train.carrier || !d_frequency || std::abs(ratio - 1) <= carrier_tolerance)
            return d_notes.say(topic::carrier, {});
        d_notes.say(topic::carrier, {"other_carrier",
                                     {{"radio_ghz", d_frequency / 1e9},
                                      {"train_ghz", d_train.carrier / 1e9},
                                      {"ratio", std::round(1e3 * ratio) / 1e3}}});
    }

    /// A simulated or replayed stream says what it holds, and announces its own switches.
    void follow_tags(uint64_t until)
    {
        for (auto tag = d_window.tags.begin(); tag != d_window.tags.end() && tag->offset < until;
             ++tag) {
            if (tag->key == tags::stream && tag->value != d_stream_tag) {
                const notice fault = d_contents.mismatch(d_stream_tag = tag->value);
                d_notes.say(topic::wiring, fault);
                d_miswired = bool(fault);
                if (describes_design(tag->value) && !pmt::is_null(d_last_train_tag)) { // a restart
                    d_last_train_tag = pmt::PMT_NIL;
                    d_framer.expect(d_train);
                }
            }
            if (tag->key != tags::train || pmt::equal(tag->value, d_last_train_tag))
                continue;
            try {
                d_framer.expect(tags::decode_train(d_last_train_tag = tag->value, d_train).value());
            } catch (const std::exception&) {
                if (!d_miswired)
                    d_notes.say(topic::wiring, {"ignored_train"});
            }
        }
    }

    void skip(size_t count)
    {
        follow_tags(d_window.offset() + count);
        d_window.skip(count);
        d_report.skipped(count);
    }

    /// That of the CPI at the window's start: by the radio's clock; else by the samples, once the
    /// counts no longer tell it.
    std::optional<tags::time> start_time() const
    {
        if (d_last_reading && d_last_reading->time)
            return d_last_reading->time->later(double(d_window.offset() - d_last_reading->offset) /
                                               d_last_reading->rate);
        if (d_framer.has_left_grid())
            return tags::split_time(double(position(d_window.offset())) / d_train.sample_rate);
        return {};
    }

    void tag_cpi(size_t place)
    {
        if (d_framer.current_train() != d_tagged_train)
            d_train_tag = tags::encode_train(*(d_tagged_train = d_framer.current_train()));
        tags::add(*this, place, tags::cpi, pmt::from_uint64(d_framer.count()));
        if (const auto time = start_time())
            tags::add(*this, place, tags::rx_time, tags::encode_time(*time));
        if (std::exchange(d_tagged_frequency, d_frequency) != d_frequency)
            tags::add(*this, place, tags::rx_freq, pmt::from_double(d_frequency));
        if (const pmt::pmt_t contents = d_announcer.next(!pmt::is_null(d_train_tag)))
            tags::add(*this, place, tags::stream, contents);
        if (!pmt::is_null(d_train_tag))
            tags::add(*this, place, tags::train, d_train_tag);
        if (d_framer.searches())
            tags::add(*this, place, tags::path, tags::encode_path(d_framer.estimate(), d_train));
    }

    void publish_status()
    {
        const auto status = d_report.update();
        if (!status)
            return;
        d_dropped = d_framer.dropped();
        if (d_framer.locked())
            d_delay = d_framer.delay();
        d_locked = d_framer.locked();
        message_port_pub(d_status_port, *status);
    }

    const train d_train;
    const size_t d_record; // samples that are sent for a CPI
    const int64_t d_offset;
    const std::optional<double> d_start_time;
    const pmt::pmt_t d_status_port = pmt::mp("status");

    framer d_framer;
    input_window d_window;
    record_writer d_out;
    const bool d_sends_gates;
    std::vector<aligner> d_aligners; // for the gates of the channels after the first
    radio_clock d_clock;
    lock_report d_report;
    const stream_contents d_contents;
    announcer d_announcer;
    std::optional<radio_clock::reading> d_last_reading; // of a time or a rate, up to the window
    int64_t d_shift = 0; // position less stream offset: the samples known to be lost
    std::shared_ptr<const train> d_tagged_train;
    pmt::pmt_t d_train_tag = pmt::PMT_NIL, d_last_train_tag = pmt::PMT_NIL;
    pmt::pmt_t d_stream_tag = pmt::PMT_NIL;
    bool d_passed_any = false, d_miswired = false, d_said_unplaced = false;
    size_t d_unread = 0;
    double d_frequency = 0, d_tagged_frequency = 0; // Hz

    std::mutex d_mutex;
    std::deque<train> d_announced; // under d_mutex
    std::atomic<bool> d_locked{false};
    std::atomic<int64_t> d_delay{0};
    std::atomic<uint64_t> d_dropped{0};
};

} // namespace

train_synchronizer::sptr train_synchronizer::make(const train& train,
                                                  size_t channels,
                                                  double margin_db,
                                                  std::optional<uint64_t> offset,
                                                  std::optional<double> start_time)
{
    const double time = start_time.value_or(0);
    if (channels < 1 || channels > 64 || !(margin_db >= 0) || offset.value_or(0) >> 60 ||
        !(time >= 0 && time < 1e18))
        throw std::invalid_argument("'channels' must be from 1 to 64, and 'margin_db', 'offset' "
                                    "and 'start_time' finite and at least 0");
    const grid whole_pris{train.checked(), 0, train.pri_samples};
    return gnuradio::make_block_sptr<synchronizer_impl>(whole_pris, content::samples, channels,
                                                        margin_db, offset, start_time);
}

train_synchronizer::sptr
make_gated_synchronizer(const grid& gate, size_t channels, double margin_db)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(gate.checked(), content::gates, channels,
                                                        margin_db, std::nullopt, std::nullopt);
}

} // namespace gr::pqradar
