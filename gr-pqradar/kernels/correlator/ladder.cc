// SPDX-License-Identifier: GPL-3.0-or-later
#include "ladder.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

bool close(complex a, complex b)
{
    return std::abs(a - b) <= 1e-6 * std::abs(b); // allows codes rounded to single precision
}

/// Whether the ladder's impulse response is `taps`. The bits of l say which delays lead to tap l,
/// and its sign turns wherever two stages in a row are both delayed.
bool reproduces(const ladder& found, const std::vector<complex>& taps)
{
    for (size_t l = 0; l < taps.size(); l++) {
        complex tap = found.gain;
        for (const auto& chain : found.chains)
            for (size_t i = 0; i < chain.size(); i++)
                if (l & chain[i].delay)
                    tap *= i > 0 && (l & chain[i - 1].delay) ? -chain[i].weight : chain[i].weight;
        if (!close(tap, taps[l]))
            return false;
    }
    return true;
}

} // namespace

std::optional<ladder> find_ladder(const std::vector<complex>& taps)
{
    const size_t length = taps.size();
    if ((length & (length - 1)) || taps[0] == 0.0)
        return {};
    const auto adjacent = [&](size_t a, size_t b) {
        return a != b && close(taps[a | b] * taps[0], -taps[a] * taps[b]);
    };
    // Long delays first: each stage shortens what the later ones have to compute.
    std::vector<size_t> unused;
    for (size_t delay = length / 2; delay > 0; delay /= 2)
        unused.push_back(delay);
    const auto ends_a_chain = [&](size_t a) {
        return std::count_if(unused.begin(), unused.end(),
                             [&](size_t b) { return adjacent(a, b); }) <= 1;
    };

    ladder found{{}, taps[0]};
    while (!unused.empty()) {
        auto next = std::find_if(unused.begin(), unused.end(), ends_a_chain);
        if (next == unused.end())
            return {};
        auto& chain = found.chains.emplace_back();
        while (next != unused.end()) {
            const size_t delay = *next;
            chain.push_back({delay, taps[delay] / taps[0]});
            unused.erase(next);
            next = std::find_if(unused.begin(), unused.end(),
                                [&](size_t other) { return adjacent(delay, other); });
        }
    }
    if (!reproduces(found, taps))
        return {};
    return found;
}

bool make_mates(ladder& first, const ladder& other)
{
    if (first.chains.size() != 1 || other.chains.size() != 1)
        return false;
    const auto same = [](const ladder::stage& a, const ladder::stage& b) {
        return a.delay == b.delay && close(a.weight, b.weight);
    };
    auto& ours = first.chains[0];
    auto theirs = other.chains[0];
    for (int turn = 0; turn < 2; turn++) {
        if (std::equal(ours.begin(), ours.end() - 1, theirs.begin(), same) &&
            same(ours.back(), {theirs.back().delay, -theirs.back().weight}))
            return true;
        std::reverse(ours.begin(), ours.end());
        std::reverse(theirs.begin(), theirs.end());
    }
    return false;
}

} // namespace gr::pqradar
