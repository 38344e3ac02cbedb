// SPDX-License-Identifier: GPL-3.0-or-later
#include "framer.h"

#include "kernels/alike.h"

namespace gr::pqradar {
namespace {

// Trains that may be on the air at once; each costs a search while there is no lock.
constexpr size_t max_candidates = 8;
// Samples by which rounding may misplace a CPI's start.
constexpr int64_t start_slack = 2;
// Pulses after a CPI for which a burst is waited out: more than a Wi-Fi packet's 2 ms at 100 µs.
constexpr size_t patient_pulses = 48;
// After a lock of so many CPIs, the next starts where they would have gone on, so that counts keep
// telling the time. After a shorter one it starts as soon as P allows, or there might be no maps.
constexpr size_t steady_run = 2;

int64_t modulo(int64_t value, int64_t period)
{
    return (value % period + period) % period;
}

} // namespace

framer::framer(const train& train, size_t gate, std::optional<double> margin_db)
    : d_margin_db(margin_db),
      d_gate(gate),
      d_cpi(int64_t(train.checked().cpi_samples())),
      d_pri(int64_t(train.pri_samples))
{
    expect(train);
}

void framer::expect(const train& next)
{
    auto known = std::find_if(d_candidates.begin(), d_candidates.end(), [&](const candidate& each) {
        return each.sent->p == next.p && alike(each.sent->codes, next.codes);
    });
    if (known == d_candidates.end()) {
        const auto pattern = searches() ? std::optional(air_pattern(next)) : std::nullopt;
        known = d_candidates.emplace(d_candidates.end(), next);
        known->original = d_candidates.size() == 1;
        if ((known->pattern = pattern))
            known->search.emplace(next, *d_margin_db);
    }
    // Trains that differ only in Q are the same on the air, so new weights apply at once.
    if (!known->sent || known->sent->q != next.q || known->sent->alphabet != next.alphabet)
        known->sent = std::make_shared<const train>(next);
    d_candidates.splice(d_candidates.begin(), d_candidates, known);
    if (!searches() || d_candidates.size() == 1)
        d_current = known;
    for (auto each = d_candidates.end(); d_candidates.size() > max_candidates;)
        if (--each != d_current && !each->original)
            each = d_candidates.erase(each);
}

bool framer::would_notice(int64_t lost) const
{
    return searches() && locked() && modulo(lost, int64_t(d_current->pattern->period) * d_pri) != 0;
}

void framer::interrupt(drop_reason reason, int64_t position, bool size_known)
{
    lose_lock({reason, position});
    if (!size_known && !searches())
        d_anchor.reset();
}

void framer::pause(int64_t position)
{
    if (d_paused && !locked()) {
        d_interruption = d_failure;
        d_drops[size_t(d_failure.reason)]++;
    }
    d_next_count += d_next_count > 0;
    d_paused = true;
    d_keeps_grid = false;
    d_run = 0;
    lose_lock({drop_reason::no_signal, position});
}

void framer::restart()
{
    d_state = state::seeking;
    d_anchor.reset();
    d_tracker.reset();
    d_tuning = 0;
    d_rails = {};
    d_estimate = {};
    d_next_count = 0;
    d_run = d_false_starts = 0;
    d_keeps_grid = d_left_grid = d_paused = false;
}

int64_t framer::delay() const
{
    return modulo(d_anchor.value_or(0), d_cpi);
}

size_t framer::most_lookahead(const candidate& of) const
{
    return std::min(of.pattern->lookahead + patient_pulses, of.on_air.pulses());
}

size_t framer::samples_needed() const
{
    if (d_state == state::tracking)
        return searches() ? path_tracker::samples_needed(d_current->on_air,
                                                         d_current->on_air.pulses() + d_lookahead)
                          : size_t(d_cpi);
    size_t most = 1;
    for (const candidate& each : d_candidates)
        most = std::max(most, searching() ? each.search->samples_needed() : 1);
    return most;
}

size_t framer::most_samples_needed() const
{
    const train& sent = d_current->on_air;
    if (!searches())
        return size_t(d_cpi);
    return path_tracker::samples_needed(sent,
                                        std::max(2 * sent.pulses(), acquisition::window(sent) + 1));
}

framer::step framer::next(const sample* in, int64_t position, sample* gates)
{
    switch (d_state) {
    case state::seeking:
        if (searches())
            return seek({in, samples_needed()}, position);
        if (!d_anchor)
            return {std::numeric_limits<size_t>::max(), false};
        d_start = std::max(*d_anchor, position + modulo(*d_anchor - position, d_cpi));
        d_state = state::approaching;
        [[fallthrough]];
    case state::approaching:
        if (d_start == position)
            d_state = searches() && !d_found ? state::seeking : state::tracking;
        return {size_t(d_start - position), false};
    case state::tracking:
        break;
    }
    return searches() ? track({{in, samples_needed()}, gates}, position) : pass_on(position, 0);
}

framer::step framer::seek(const stretch& in, int64_t position)
{
    // Windows overlap by half, unless a CPI holds many of them.
    const auto window = int64_t(acquisition::window(d_current->on_air)) * d_pri;
    auto skip = std::min(size_t(std::max(window / 2, d_cpi / 32)), in.size);
    for (auto each = d_candidates.begin(); each != d_candidates.end(); ++each) {
        const auto found = (*each->search)(in, d_tuning);
        if (found && found->onset == 0) {
            if (each != d_current)
                d_interruption.reason = drop_reason::new_design;
            d_current = each;
            return aim_at(*found, position);
        }
        if (found)
            skip = std::min(skip, found->onset);
    }
    return {skip, false};
}

framer::step framer::aim_at(const direct_path& found, int64_t position)
{
    // Halfway between two samples, range zero stays on the one that it had.
    const double other_sample = std::round(found.delay - d_estimate.delay);
    const auto whole = int64_t(
        std::abs(found.delay - other_sample) < 0.6 ? other_sample : std::round(found.delay));
    const int64_t period = int64_t(d_current->pattern->period) * d_pri;
    d_start = position + modulo(whole, period);
    if (d_keeps_grid) {
        // Where P repeats within a CPI, this is the start that the least loss explains.
        const int64_t slack = std::clamp<int64_t>(std::llround(2 * most_drift * double(d_cpi)),
                                                  start_slack, d_pri / 2);
        const int64_t loss = modulo(*d_anchor - d_start + slack, period) - slack;
        d_start = position + modulo(*d_anchor - loss - position, d_cpi);
        if (slack > start_slack && std::abs(loss) <= slack)
            *d_anchor -= loss; // that is drift, which must not add up while there is no lock
    }
    // Over a long way samples may be lost, and the path drifts. So it is sought again just before.
    const int64_t ahead = d_start - position;
    d_found = ahead <= 2 * d_pri ? std::optional(found) : std::nullopt;
    if (d_found)
        d_found->delay -= double(whole);
    else
        d_start -= start_slack + std::llround(2 * most_drift * double(ahead));
    d_lookahead = d_current->pattern->lookahead;
    d_state = state::approaching;
    return {0, false};
}

framer::step framer::track(const cpi_view& in, int64_t position)
{
    const train& sent = d_current->on_air;
    const bool is_new = !locked();
    if (!d_tracker)
        d_tracker.emplace(sent, d_gate, *d_found, in.samples);
    const auto& pulses = d_tracker->follow(in, sent.pulses() + d_lookahead);
    const size_t most = most_lookahead(*d_current);
    auto [broken, confirmed] = judge(
        pulses, sent.pulses(), sent.pulses() + d_current->pattern->lookahead, d_lookahead < most);
    if (broken && broken->reason == drop_reason::lost_samples &&
        d_tracker->is_silent_after(broken->pulse))
        broken->reason = drop_reason::no_signal;
    if (is_new && !broken && !d_tracker->starts_whole())
        broken = change{0, drop_reason::lost_samples};
    if (broken) {
        // The change lies before the end of that pulse, so no CPI may start sooner. A lock that
        // keeps failing early must not be tried at every pulse.
        const size_t waited = is_new ? std::min(d_false_starts++, sent.pulses()) : 0;
        const size_t pulse = std::max(broken->pulse, std::min(waited * waited, sent.pulses() / 2));
        const auto reason =
            d_current == d_candidates.begin() ? broken->reason : drop_reason::new_design;
        lose_lock({reason, position + int64_t(broken->pulse) * d_pri, broken->gain_db});
        return {pulse * sent.pri_samples + sent.pulse_samples(), false};
    }
    if (!confirmed) {
        d_lookahead = std::min(2 * d_lookahead, most);
        return {0, false};
    }
    const path_estimate found = d_tracker->estimate(d_rails);
    const auto late = d_tracker->advance();
    if (!late) {
        lose_lock({drop_reason::no_signal, position});
        return {size_t(d_cpi), false};
    }
    if (is_new)
        settle_count(position);
    d_estimate = found;
    d_lookahead = d_current->pattern->lookahead;
    return pass_on(position, *late);
}

/// For a new lock that starts there.
void framer::settle_count(int64_t position)
{
    const int64_t early =
        d_anchor ? modulo(*d_anchor - position + start_slack, d_cpi) - start_slack : 0;
    d_anchor = d_anchor ? *d_anchor - early : modulo(position, d_cpi);
    d_left_grid |= !d_keeps_grid && early > start_slack;
    d_false_starts = 0;
    if (d_current == d_candidates.begin())
        d_candidates.remove_if(
            [&](const candidate& each) { return &each != &*d_current && !each.original; });
}

framer::step framer::pass_on(int64_t position, int64_t late)
{
    int64_t count = (position - *d_anchor) / d_cpi;
    if (count < d_next_count) { // counts never repeat, and they jump at every interruption
        *d_anchor -= (d_next_count - count) * d_cpi;
        count = d_next_count;
    }
    if (d_next_count > 0 && !d_paused)
        d_drops[size_t(d_interruption.reason)] += uint64_t(count - d_next_count);
    d_next_count = count + 1;
    d_run++;
    *d_anchor += late;
    return {size_t(d_cpi + late), true};
}

void framer::lose_lock(interruption why)
{
    if (locked()) {
        d_next_count++;
        d_drops[size_t(why.reason)]++;
        d_interruption = why;
        d_keeps_grid = d_run >= steady_run;
        d_paused = false;
    }
    d_failure = why;
    d_run = 0;
    d_tracker.reset();
    d_state = state::seeking;
}

} // namespace gr::pqradar
