// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "journal.h"
#include "kernels/front_end/framer.h"
#include "notices.h"

namespace gr::pqradar {

/// By `drop_reason`.
constexpr std::array<const char*, drop_reason_count> drop_names{
    "lost_samples", "retune",       "gain_step",  "phase_step",
    "no_signal",    "interference", "not_finite", "new_design"};

/// Says why there is no lock on these samples, which should hold the train at an offset of so many
/// Hz. The Python half sets it, once; without it the likely causes are listed.
using diagnosis = std::string (*)(const train&, const std::vector<sample>&, double);
void set_diagnosis(diagnosis);

/// What a synchronizer tells of its lock: the status, the journal, and why it passes nothing on.
class lock_report
{
public:
    lock_report(const framer&, notifier&, journal&);

    void restart();
    /// The CPI at that position has been passed on.
    void passed(int64_t position);
    /// These samples have been searched in vain.
    void searched(const sample*, size_t count);
    void skipped(size_t count) { d_waited += count; }
    void gap() { d_gaps++; }

    /// Notes a lost lock. Gives a status if that has changed, or is due.
    std::optional<pmt::pmt_t> update();

    /// Whether more has gone by than a lock takes; and whether it is time for another word.
    bool has_waited() const;
    bool overdue();
    /// `left` more samples have come, but too few to be searched. `tuning` is as for `diagnosis`.
    void explain_no_lock(size_t left, double tuning);

private:
    void note_drop();
    /// `reason` is -1 for a CPI that has been passed on.
    void add_row(double time, int reason, double gain_db);

    const framer& d_framer;
    notifier& d_notes;
    journal& d_journal;
    const double d_rate;
    const size_t d_cpi, d_patience; // samples

    bool d_locked = false, d_has_spoken = false;
    uint64_t d_dropped = 0;
    double d_unreported = 0; // s
    double d_lost_at = 0;    // s
    std::array<double, drop_reason_count> d_silent_until{};
    size_t d_waited = 0, d_next_word = 0, d_gaps = 0;
    std::vector<sample> d_searched;
};

} // namespace gr::pqradar
