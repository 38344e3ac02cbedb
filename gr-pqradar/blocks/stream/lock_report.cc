// SPDX-License-Identifier: GPL-3.0-or-later
#include "lock_report.h"

#include "tags.h"

#include <atomic>

namespace gr::pqradar {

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
    d_lost_at = d_unreported = 0;
    d_silent_until = {};
    d_waited = d_gaps = 0;
    d_next_word = d_patience;
    d_searched.clear();
}

void lock_report::add_row(double time, int reason, double gain_db)
{
    const path_estimate& path = d_framer.estimate();
    d_journal.add_row({{"cpi", d_framer.count()},
                       {"time", time},
                       {"reason", reason},
                       {"gain_db", gain_db},
                       {"paused", d_framer.paused()},
                       {"fit", path.fit}},
                      describe(path, *d_framer.current_train(), path.interference));
}

void lock_report::passed(int64_t position)
{
    add_row(double(position) / d_rate, -1, 0);
    d_unreported += double(d_cpi) / d_rate;
    d_waited = d_gaps = 0;
    d_next_word = d_patience;
    d_searched.clear();
    if (std::exchange(d_has_spoken, false)) {
        d_notes.say(topic::lock, {});
        d_notes.say(topic::drop, {});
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
    d_lost_at = std::round(1e3 * double(position) / d_rate) / 1e3;
    add_row(double(position) / d_rate, int(reason), gain_db);
    if (reason == drop_reason::new_design || d_lost_at < d_silent_until[size_t(reason)])
        return;
    d_silent_until[size_t(reason)] = d_lost_at + repeat_seconds;
    d_has_spoken = true;
    d_notes.say(topic::drop,
                {"dropped_cpi", {{"reason", drop_names[size_t(reason)]}, {"time", d_lost_at}}});
}

std::optional<pmt::pmt_t> lock_report::update()
{
    // A lock outlasts a pause, until a snapshot has failed.
    const bool has_dropped = d_framer.dropped() != d_dropped;
    const bool locked = d_framer.locked() || (d_locked && d_framer.paused() && !has_dropped);
    if (d_framer.paused() ? has_dropped : d_locked && !locked)
        note_drop();
    const bool is_due = d_framer.searches() && d_unreported >= status_interval;
    if (locked == d_locked && !has_dropped && !is_due)
        return {};
    d_locked = locked;
    d_dropped = d_framer.dropped();
    d_unreported = 0;

    pmt::pmt_t drops = pmt::make_dict();
    for (size_t i = 0; i < drop_reason_count; i++)
        drops = pmt::dict_add(drops, pmt::mp(drop_names[i]), pmt::from_uint64(d_framer.drops()[i]));
    const path_estimate& path = d_framer.estimate();
    const bool measured = d_locked && d_framer.searches();
    return tags::make_dict(
        {{"locked", pmt::from_bool(d_locked)},
         {"delay", pmt::from_long(d_framer.delay())},
         {"dropped_cpis", pmt::from_uint64(d_dropped)},
         {"drops", drops},
         {"leakage_db",
          pmt::from_double(measured ? path.leakage_db() - 2 * decibels(path.full_scale) : NAN)},
         {"blanked", pmt::from_double(measured ? path.blanked : NAN)}});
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
    std::string cause;
    if (d_gaps && d_waited / d_gaps < enough)
        cause = "short_bursts";
    else if (d_searched.empty() || d_waited + left < enough)
        cause = "short_stream";
    else if (const diagnosis function = diagnose)
        cause = function(*d_framer.current_train(), d_searched, tuning);
    d_has_spoken = true;
    d_notes.say(topic::drop, {});
    d_notes.say(topic::lock, {d_lost_at > 0 ? "lost_lock" : "no_lock",
                              {{"cause", cause.empty() ? "not_heard" : cause},
                               {"samples_needed", double(enough)},
                               {"time", d_lost_at}}});
}

} // namespace gr::pqradar
