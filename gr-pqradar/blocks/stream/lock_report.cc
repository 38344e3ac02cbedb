// SPDX-License-Identifier: GPL-3.0-or-later
#include "lock_report.h"

#include "tags.h"

#include <atomic>

namespace gr::pqradar {

const std::array<drop_words, drop_reason_count> drop_reasons{{
    {"lost_samples", "samples were lost",
     "lower the sample rate, or give the radio larger buffers"},
    {"retune", "the radio was retuned", "leave its frequency and rate alone while it runs"},
    {"gain_step", "the gain stepped", "turn automatic gain (AGC) off, and leave the gains alone"},
    {"phase_step", "the phase jumped", "look for a retune, lost samples or a loose cable"},
    {"no_signal", "the direct path vanished", "check that the transmitter keeps running"},
    {"interference", "interference hid the direct path", "move to a quieter carrier"},
    {"not_finite", "samples were not finite", "check their format"},
    {"new_design", "the transmitter switched its design", "no cure is needed"},
}};

namespace {

constexpr size_t least_cpis = 3; // that a lock may take
// A timed transmitter may start a little after its receiver.
constexpr size_t patient_cpis = 2 * least_cpis;
constexpr double patient_seconds = 1;
constexpr double repeat_seconds = 10; // between two words on the same reason for a drop
constexpr size_t least_diagnosed_samples = 1 << 16, diagnosed_pris = 16;

std::atomic<diagnosis> diagnose{nullptr};

using topic = notifier::topic;

} // namespace

void set_diagnosis(diagnosis function)
{
    diagnose = function;
}

lock_report::lock_report(const framer& framer, notifier& notes, journal& rows)
    : d_framer(framer),
      d_notes(notes),
      d_journal(rows),
      d_rate(framer.current_train()->sample_rate),
      d_cpi(framer.current_train()->cpi_samples()),
      d_patience(std::max(patient_cpis * d_cpi, size_t(std::min(patient_seconds * d_rate, 1e15))))
{
}

void lock_report::restart()
{
    d_locked = d_has_spoken = false;
    d_lost_at = 0;
    d_silent_until = {};
    d_waited = d_gaps = 0;
    d_next_word = d_patience;
    d_searched.clear();
}

void lock_report::passed(int64_t position)
{
    const path_estimate& path = d_framer.estimate();
    const train& sent = *d_framer.current_train();
    d_journal.add_row({double(d_framer.count()), double(position) / d_rate, -1, 0, path.fit,
                       path.leakage_db(), path.blanked(d_cpi), decibels(path.interference),
                       path.offset_hz(sent), path.clock_ppm(sent)});
    d_unreported += double(d_cpi) / d_rate;
    d_waited = d_gaps = 0;
    d_next_word = d_patience;
    d_searched.clear();
    if (std::exchange(d_has_spoken, false)) {
        d_notes.say(topic::lock, "");
        d_notes.say(topic::drop, "");
    }
}

void lock_report::searched(const sample* in, size_t count)
{
    const size_t pri = d_framer.current_train()->pri_samples;
    d_searched.assign(
        in, in + std::min(count, std::max(least_diagnosed_samples, diagnosed_pris * pri)));
}

void lock_report::note_drop()
{
    const auto [reason, position, gain_db] = d_framer.last_interruption();
    d_lost_at = double(position) / d_rate;
    d_journal.add_row({double(d_framer.count()), d_lost_at, double(reason), gain_db, NAN, NAN, NAN,
                       NAN, NAN, NAN});
    if (reason == drop_reason::new_design || d_lost_at < d_silent_until[size_t(reason)])
        return;
    d_silent_until[size_t(reason)] = d_lost_at + repeat_seconds;
    d_has_spoken = true;
    const drop_words& words = drop_reasons[size_t(reason)];
    d_notes.say(topic::drop, "a CPI is dropped, since " + std::string(words.cause) + " at " +
                                 shown(d_lost_at, 3) + " s; " + words.cure);
}

std::optional<pmt::pmt_t> lock_report::update()
{
    if (d_locked && !d_framer.locked())
        note_drop();
    const bool is_due = d_framer.searches() && d_unreported >= status_interval;
    if (d_framer.locked() == d_locked && d_framer.dropped() == d_dropped && !is_due)
        return {};
    d_locked = d_framer.locked();
    d_dropped = d_framer.dropped();
    d_unreported = 0;

    pmt::pmt_t drops = pmt::make_dict();
    for (size_t i = 0; i < drop_reason_count; i++)
        drops = pmt::dict_add(drops, pmt::mp(drop_reasons[i].name),
                              pmt::from_uint64(d_framer.drops()[i]));
    const path_estimate& path = d_framer.estimate();
    const bool measured = d_locked && d_framer.searches();
    return tags::make_dict({{"locked", pmt::from_bool(d_locked)},
                            {"delay", pmt::from_long(d_framer.delay())},
                            {"dropped_cpis", pmt::from_uint64(d_dropped)},
                            {"drops", drops},
                            {"leakage_db", pmt::from_double(measured ? path.leakage_db() : NAN)},
                            {"blanked", pmt::from_double(measured ? path.blanked(d_cpi) : NAN)}});
}

bool lock_report::has_waited() const
{
    return d_waited > patient_cpis * d_cpi;
}

bool lock_report::overdue()
{
    if (d_waited < d_next_word)
        return false;
    d_next_word = d_waited + d_patience;
    return true;
}

void lock_report::explain_no_lock(size_t left, double tuning)
{
    const size_t enough = least_cpis * d_cpi;
    std::string reason;
    if (d_gaps && d_waited / d_gaps < enough)
        reason = "the samples come in bursts that are too short, and a lock needs up to " +
                 std::to_string(enough) +
                 " without a gap; lower the sample rate, use fewer pulses, or give an offset";
    else if (d_searched.empty() || d_waited + left < enough)
        reason = "the stream is too short: a lock needs up to " + std::to_string(enough) +
                 " samples; record for longer, or give an offset";
    else if (const diagnosis function = diagnose)
        reason = function(*d_framer.current_train(), d_searched, tuning);
    if (reason.empty())
        reason =
            "this train is not heard; check the transmitter, the tuning, the gains, the sample "
            "rate and the codes";
    d_has_spoken = true;
    d_notes.say(topic::drop, "");
    d_notes.say(topic::lock, "no lock" +
                                 (d_lost_at > 0 ? " from " + shown(d_lost_at, 3) + " s on" : "") +
                                 ": " + reason);
}

} // namespace gr::pqradar
