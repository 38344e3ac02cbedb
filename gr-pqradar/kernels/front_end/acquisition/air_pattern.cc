// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_pattern.h"

#include <algorithm>
#include <stdexcept>

namespace gr::pqradar {
namespace {

constexpr size_t least_lookahead = 2; // one pulse of each code

struct repeats {
    size_t period, longest_partial_match;
};

/// Compares one antenna's sequence of pulses with each of its rotations.
repeats find_repeats(const train& train, size_t antenna)
{
    std::vector<size_t> first_equal(train.code_count());
    for (size_t code = 0; code < first_equal.size(); code++) {
        const auto* chips = train.code(antenna, code);
        while (
            !std::equal(chips, chips + train.code_length, train.code(antenna, first_equal[code])))
            first_equal[code]++;
    }
    const size_t pulses = train.pulses();
    const auto sent = [&](size_t n) { return first_equal[size_t(train.p[n % pulses])]; };
    size_t longest = 0;
    for (size_t shift = 1;; shift++) {
        size_t match = 0;
        while (match < pulses && sent(match) == sent(match + shift))
            match++;
        if (match == pulses)
            return {shift, longest};
        longest = std::max(longest, match);
    }
}

} // namespace

size_t period_of(const train& train)
{
    return find_repeats(train.checked(), 0).period;
}

air_pattern::air_pattern(const train& train)
    : period(period_of(train)), lookahead(std::min(least_lookahead, train.pulses()))
{
    if (train.pulse_samples() < least_pulse_samples)
        throw std::invalid_argument("'train' needs pulses of at least 8 samples to be found by "
                                    "its direct path; use longer codes, or give an 'offset'");
    for (size_t antenna = 0; antenna < train.antennas; antenna++) {
        const repeats found = find_repeats(train, antenna);
        // After losing whole PRIs the next pulses may carry the right codes by chance.
        lookahead = std::max(lookahead, found.longest_partial_match + 1);
        for (size_t n = 0; n < train.pulses(); n++)
            for (size_t other = 0; other < train.antennas; other++) {
                const auto* now = train.code(other, size_t(train.p[n]));
                const auto* then =
                    train.code(other, size_t(train.p[(n + found.period) % train.pulses()]));
                if (!std::equal(now, now + train.code_length, then))
                    throw std::invalid_argument(
                        "'train' has an antenna whose pulses repeat sooner than P does, so the "
                        "direct path would leave the channels' signs open; give an 'offset' or "
                        "a 'start_time'");
            }
    }
}

} // namespace gr::pqradar
