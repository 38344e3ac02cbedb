// SPDX-License-Identifier: GPL-3.0-or-later
#include "still_mean.h"

#include "kernels/fractional_delay.h"
#include "stretch.h"

namespace gr::pqradar {
namespace {

// The blocks end where less than this share of the still energy is left. What the radio's faults
// spread of echoes that weak lies 30 dB under the rest's.
constexpr double negligible_share = 1e-3;
constexpr size_t surveyed_pulses = 128; // enough to see that, and the share of the movers
// A block has two chips, and room for a probe beside the mean's real and imaginary part. It is
// longer where that keeps their number down, but a pulse has 32 at least.
constexpr size_t least_block = 4, usual_blocks = 64, least_blocks_a_pulse = 32;
constexpr size_t blocks_step = 8; // so that their number seldom changes, which takes a new plan

/// The first `length` samples of each code's mean over those pulses.
std::vector<aligned_samples> weighted_means(const still_mean& of,
                                            const std::vector<size_t>& pulses,
                                            size_t length,
                                            const simd::loops& loops)
{
    const auto weight = [&](size_t n) { return of.train.q[n] + 1e-30; }; // a code may have none
    std::vector<double> totals(of.train.code_count());
    for (size_t n : pulses)
        totals[of.code_of(n)] += weight(n);
    std::vector<aligned_samples> means(totals.size(), aligned_samples(length));
    for (size_t n : pulses) {
        fetch_early(of.pulse(std::min(n + 1, of.train.pulses() - 1)), length);
        loops.accumulate(as_factor(weight(n) / totals[of.code_of(n)]), floats(of.pulse(n)),
                         floats(means[of.code_of(n)].data()), length);
    }
    return means;
}

size_t still_length(const train& train, const std::vector<aligned_samples>& means)
{
    // The PRI's end holds the ringing ahead of the next pulse.
    const size_t last = train.pri_samples - std::min<size_t>(train.pri_samples, delay_reach);
    const size_t end = std::max(std::min(last, means[0].size()), train.pulse_samples());
    std::vector<double> before{0};
    for (size_t k = 0; k < end; k++) {
        before.push_back(before.back());
        for (const auto& mean : means)
            before.back() += std::norm(mean[k]);
    }
    const auto reached =
        std::lower_bound(before.begin(), before.end(), (1 - negligible_share) * before.back());
    return std::clamp(size_t(reached - before.begin()), train.pulse_samples(), end);
}

} // namespace

still_mean::still_mean(const pqradar::train& train, const sample* cpi, const simd::loops& loops)
    : train(train), cpi(cpi)
{
    const size_t width = train.pri_samples;
    const auto surveyed = some_pulses(train.pulses(), surveyed_pulses);
    const size_t wanted = still_length(train, weighted_means(*this, surveyed, width, loops));
    block = std::min(wanted / usual_blocks / least_block * least_block,
                     train.pulse_samples() / least_blocks_a_pulse);
    block = std::min(std::max({block, least_block, 2 * train.samples_per_chip}), width);
    blocks = std::min((wanted / block / blocks_step + 1) * blocks_step, width / block);
    means = weighted_means(*this, some_pulses(train.pulses(), train.pulses()), length(), loops);

    double still = 0, rest = 0;
    for (size_t n : surveyed) {
        const sample* const mean = means[code_of(n)].data();
        const double own = energy(loops, mean, length());
        still += own;
        rest += energy(loops, pulse(n), length()) -
                2 * inner(loops, mean, pulse(n), length()).real() + own;
    }
    still_share = still > 0 ? still / (still + rest) : 0;
}

} // namespace gr::pqradar
