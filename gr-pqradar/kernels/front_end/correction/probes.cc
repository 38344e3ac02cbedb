// SPDX-License-Identifier: GPL-3.0-or-later
#include "probes.h"

#include "kernels/fractional_delay.h"
#include "kernels/front_end/stretch.h"

namespace gr::pqradar {
namespace {

// The blocks end where less than this share of the still energy is left. What the radio's faults
// spread of echoes that weak lies 30 dB under the rest's.
constexpr double negligible_share = 1e-3;
constexpr size_t surveyed_pulses = 128;
// A block has two chips, and room for a probe beside the mean's real and imaginary part. It is
// longer where that keeps their number down, but a pulse has 32 at least.
constexpr size_t least_block = 4, usual_blocks = 64, least_blocks_a_pulse = 32;
constexpr size_t blocks_step = 8; // so that their number seldom changes, which takes a new plan
// Samples that an echo within a chip of the direct path rings for, behind a radio's filters.
constexpr int64_t ringing = 3;
constexpr double tiny = 1e-30; // for what is silent

aligned_samples slope_of(const aligned_samples& samples)
{
    aligned_samples slope(samples.size());
    for (size_t k = 1; k + 1 < samples.size(); k++)
        slope[k] = samples[k + 1] - samples[k - 1];
    return slope;
}

/// Takes from the probe what it has in common with x.
void blind_to(const sample* x, sample* probe, size_t count)
{
    accumulate(-inner(x, probe, count) / (energy(x, count) + tiny), x, probe, count);
}

void divide(aligned_samples& probe, complex size)
{
    const auto inverse = sample(1.0 / (size + tiny));
    for (sample& each : probe)
        each *= inverse;
}

} // namespace

probes::probes(const train& train) : d_train(train)
{
    const auto chip = int64_t(train.samples_per_chip);
    const auto echoes = [&](size_t code, int64_t first, int64_t last) {
        std::vector<delayed_pulse> lags;
        for (size_t antenna = 0; antenna < train.antennas; antenna++)
            for (int64_t lag = first; lag <= last; lag++)
                lags.push_back({antenna, lag});
        return subspace(train, code, lags, train.pri_samples);
    };
    for (size_t code = 0; code < train.code_count(); code++)
        d_codes.push_back({echoes(code, -ringing, chip + ringing), echoes(code, chip, 6 * chip)});
    for (size_t n = 0; n < train.pulses(); n++)
        d_codes[size_t(train.p[n])].weight += train.q[n] + tiny;
}

void probes::learn(const sample* pulses)
{
    const size_t width = d_train.pri_samples;
    for (of_code& each : d_codes)
        each.mean.assign(width, 0);
    for (size_t n = 0; n < d_train.pulses(); n++) {
        of_code& own = d_codes[size_t(d_train.p[n])];
        accumulate((d_train.q[n] + tiny) / own.weight, pulses + n * width, own.mean.data(), width);
    }
    place_blocks();
    energies.resize(d_codes.size(), blocks);
    for (size_t code = 0; code < d_codes.size(); code++) {
        const sample* const own = d_codes[code].mean.data();
        block_inners(own, own, block, blocks, energies[code]);
        make_probes(d_codes[code]);
    }

    const auto surveyed = some_pulses(d_train.pulses(), surveyed_pulses);
    aligned_samples moving(block * blocks);
    double moving_energy = still_energy = 0;
    for (size_t n : surveyed) {
        add(pulses + n * width, -1, mean(size_t(d_train.p[n])), moving.data(), moving.size());
        moving_energy += energy(moving.data(), moving.size()) / double(surveyed.size());
        still_energy += energy(mean(size_t(d_train.p[n])), moving.size()) / double(surveyed.size());
    }
    still_share = still_energy / (still_energy + moving_energy);
    const sample* const probe = d_codes[size_t(d_train.p[0])].movers.data();
    mirror_gain = std::conj(dot(probe, probe, moving.size()));
}

void probes::place_blocks()
{
    // The PRI's end holds the ringing ahead of the next pulse.
    const size_t width = d_train.pri_samples, pulse = d_train.pulse_samples();
    const size_t end = std::max(width - std::min<size_t>(width, delay_reach), pulse);
    std::vector<double> before{0}; // the energy before each sample
    for (size_t k = 0; k < end; k++) {
        before.push_back(before.back());
        for (const of_code& each : d_codes)
            before.back() += std::norm(each.mean[k]);
    }
    const auto reached =
        std::lower_bound(before.begin(), before.end(), (1 - negligible_share) * before.back());
    const size_t wanted = std::clamp(size_t(reached - before.begin()), pulse, end);
    block =
        std::min(wanted / usual_blocks / least_block * least_block, pulse / least_blocks_a_pulse);
    block = std::min(std::max({block, least_block, 2 * d_train.samples_per_chip}), width);
    blocks = std::min((wanted / block / blocks_step + 1) * blocks_step, width / block);
}

/// The gains' probes read 1 of the mean. The others read 0 of it, and noise as it is in a sample.
void probes::make_probes(of_code& code)
{
    const size_t length = block * blocks;
    code.leakage = code.walls = code.mean;
    code.near.remove(code.walls.data());
    accumulate(-1, code.walls.data(), code.leakage.data(), code.mean.size());
    code.slope = slope_of(code.leakage);
    code.behind.remove(code.leakage.data());
    code.behind.remove(code.slope.data());
    for (aligned_samples* probe : {&code.leakage, &code.walls})
        divide(*probe, inner(code.mean.data(), probe->data(), length));
    accumulate(-inner(code.mean.data(), code.slope.data(), length), code.leakage.data(),
               code.slope.data(), length);
    code.movers = slope_of(code.mean);
    for (size_t k = 0; k < length; k += block)
        blind_to(&code.mean[k], &code.movers[k], block);
    for (aligned_samples* probe : {&code.slope, &code.movers})
        divide(*probe, std::sqrt(energy(probe->data(), length)));
}

void probes::resize(readings& out, size_t rows) const
{
    out.whole.resize(rows, readings::columns);
    out.within.resize(rows, blocks);
    out.movers.resize(rows, blocks);
}

void probes::read(size_t code, const sample* pulse, readings& out, size_t row) const
{
    const of_code& own = d_codes[code];
    const size_t length = block * blocks;
    const complex gain = inner(own.mean.data(), pulse, length) / energy(own.mean.data(), length);
    sample *const whole = out.whole[row], *const within = out.within[row];
    whole[readings::gain] = sample(gain - 1.0);
    whole[readings::leakage] = sample(inner(own.leakage.data(), pulse, length) - 1.0);
    whole[readings::walls] = sample(inner(own.walls.data(), pulse, length) - 1.0);
    whole[readings::slope] = sample(inner(own.slope.data(), pulse, length));

    block_inners(own.mean.data(), pulse, block, blocks, within);
    accumulate(-gain, energies[code], within, blocks);
    block_inners(own.movers.data(), pulse, block, blocks, out.movers[row]);
}

} // namespace gr::pqradar
