// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/front_end/tracking/change_detector.h"
#include "kernels/front_end/tracking/path_tracker.h"

#include <array>
#include <list>
#include <numeric>

namespace gr::pqradar {

/// Decides which stretches of a received stream are whole CPIs. It seeks the direct path, and then
/// tracks it.
///
/// Positions count the samples that the radio took, so they jump at a gap of known size.
class framer
{
public:
    struct step {
        size_t samples; ///< how many to move on by, perhaps none
        bool whole;     ///< whether a CPI starts here; with drift, `samples` is a few more or fewer
    };
    /// Why the lock was last lost.
    struct interruption {
        drop_reason reason = drop_reason::lost_samples;
        int64_t position = 0;
        double gain_db = 0;
    };

    /// Finds the train by its direct path, which may be `margin_db` under the strongest echo. With
    /// no margin it trusts `anchor_at` instead. Bursts matter in the first `gate` samples of a PRI.
    framer(const train&, size_t gate, std::optional<double> margin_db);

    /// For a framer that does not search: CPI 0 starts at this position.
    void anchor_at(int64_t position) { d_anchor = position; }
    /// The transmitter has switched to this train, or is about to.
    void expect(const train&);
    /// The radio says that the train comes at this offset, in rad a sample.
    void tune(double offset) { d_tuning = offset; }
    /// The samples from that position on do not join those before.
    void interrupt(drop_reason, int64_t position, bool size_known);
    /// The same by plan, between snapshots. That drops nothing, unless the last one gave no CPI.
    void pause(int64_t position);
    void restart();

    /// How many samples `next` must be shown.
    size_t samples_needed() const;
    size_t most_samples_needed() const;
    /// If it searches, a whole CPI's aligned gates go to `gates`, which it may use meanwhile.
    step next(const sample* in, int64_t position, sample* gates = nullptr);

    /// Whether a loss of so many samples would show in the signal.
    bool would_notice(int64_t lost) const;
    bool searches() const { return d_margin_db.has_value(); }
    bool searching() const { return searches() && d_state == state::seeking; }
    bool anchored() const { return d_anchor.has_value(); }
    bool locked() const { return d_run > 0; }
    /// Whether the last lock was ended by a pause.
    bool paused() const { return d_paused; }
    /// The position of range zero within a CPI's length.
    int64_t delay() const;
    const std::array<uint64_t, drop_reason_count>& drops() const { return d_drops; }
    uint64_t dropped() const
    {
        return std::accumulate(d_drops.begin(), d_drops.end(), uint64_t{0});
    }
    const interruption& last_interruption() const { return d_interruption; }

    /// The count is that of the CPI last passed on or dropped, and the rest of the last passed on.
    /// That has an estimate if the framer searches.
    uint64_t count() const { return uint64_t(d_next_count - 1); }
    const path_estimate& estimate() const { return d_estimate; }
    const std::shared_ptr<const train>& current_train() const { return d_current->sent; }
    /// Whether some CPI has started early, so that counts no longer tell the time.
    bool has_left_grid() const { return d_left_grid; }

private:
    enum class state { seeking, approaching, tracking };

    struct candidate {
        explicit candidate(const train& sent) : on_air(sent) {}

        const train on_air;
        std::shared_ptr<const train> sent; // with the newest weights
        std::optional<air_pattern> pattern;
        std::optional<acquisition> search;
        bool original = false; // to which a restarted transmitter returns
    };

    size_t most_lookahead(const candidate&) const;
    step seek(const stretch&, int64_t position);
    step aim_at(const direct_path&, int64_t position);
    step track(const cpi_view&, int64_t position);
    void settle_count(int64_t position);
    step pass_on(int64_t position, int64_t late);
    void lose_lock(interruption);

    const std::optional<double> d_margin_db;
    const size_t d_gate;
    const int64_t d_cpi, d_pri;
    std::list<candidate> d_candidates; // the trains that may be on the air, newest first
    std::list<candidate>::iterator d_current;
    double d_tuning = 0;

    state d_state = state::seeking;
    std::optional<int64_t> d_anchor;    // where CPI 0 would start, given the losses so far
    int64_t d_start = 0;                // of the CPI being approached
    std::optional<direct_path> d_found; // if that is near enough to be trusted there
    std::optional<path_tracker> d_tracker;
    size_t d_lookahead = 0;    // pulses of the next CPI that are wanted
    size_t d_false_starts = 0; // locks in a row that gave no CPI
    size_t d_run = 0;          // CPIs of this lock
    bool d_keeps_grid = false, d_left_grid = false, d_paused = false;
    rails d_rails;
    path_estimate d_estimate;
    int64_t d_next_count = 0;
    interruption d_interruption;
    interruption d_failure; // why this snapshot has given no CPI so far
    std::array<uint64_t, drop_reason_count> d_drops{};
};

} // namespace gr::pqradar
