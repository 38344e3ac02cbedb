// SPDX-License-Identifier: GPL-3.0-or-later
#include "probes.h"

#include "echo_nulls.h"
#include "stretch.h"

#include <numeric>

namespace gr::pqradar {
namespace {

constexpr double least_direct_share = 0.05;                // of the still energy
constexpr double tiny = std::numeric_limits<float>::min(); // for a code that is silent

aligned_samples slope_of(const aligned_samples& samples)
{
    aligned_samples slope(samples.size());
    for (size_t k = 1; k + 1 < samples.size(); k++)
        slope[k] = samples[k + 1] - samples[k - 1];
    return slope;
}

/// That antenna's pulses at that lag, made blind to the echoes from one chip to five behind them.
/// Further out, complementary codes are blind as they are.
gain_probes
direct_path_probes(const train& train, size_t antenna, size_t lag, const simd::loops& loops)
{
    const size_t chip = train.samples_per_chip, span = 2 * echo_nulls::reach + 1;
    std::vector<strong_echo> behind;
    for (size_t first = chip; first <= 5 * chip; first += span)
        behind.push_back({antenna, lag + first + echo_nulls::reach});
    const echo_nulls nulls(train, behind, loops);
    gain_probes probes;
    for (size_t code = 0; code < train.code_count(); code++) {
        const auto pulse = train.pulse(antenna, code);
        aligned_samples padded(train.pri_samples);
        stretch{pulse.data(), pulse.size()}.copy(-int64_t(lag), padded.size(), padded.data());
        nulls.apply(code, probes.slope.emplace_back(slope_of(padded)).data());
        nulls.apply(code, probes.gain.emplace_back(padded).data());
    }
    return probes;
}

gain_probes choose_probes(const still_mean& still,
                          const std::vector<gain_probes>& candidates,
                          const simd::loops& loops)
{
    const size_t length = still.length();
    gain_probes best{still.means, {}};
    double to_beat = 0;
    for (const aligned_samples& mean : still.means) {
        best.slope.push_back(slope_of(mean));
        to_beat = std::max(to_beat, least_direct_share * energy(loops, mean.data(), length));
    }
    for (const gain_probes& each : candidates) {
        std::vector<std::complex<double>> matches; // by code
        for (size_t code = 0; code < still.means.size(); code++)
            matches.push_back(
                inner(loops, each.gain[code].data(), still.means[code].data(), length) /
                std::sqrt(energy(loops, each.gain[code].data(), length)));
        std::complex<double> mean = 0;
        for (int code : still.train.p)
            mean += matches[size_t(code)] / double(still.train.pulses());
        if (std::norm(mean) > to_beat) {
            to_beat = std::norm(mean);
            best = each;
        }
    }
    return best;
}

aligned_samples
make_mover_probe(const aligned_samples& mean, size_t block, const simd::loops& loops)
{
    aligned_samples probe = slope_of(mean);
    for (size_t k = 0; k < mean.size(); k += block) {
        const auto shared =
            inner(loops, &mean[k], &probe[k], block) / (energy(loops, &mean[k], block) + tiny);
        loops.accumulate(as_factor(-shared), floats(&mean[k]), floats(&probe[k]), block);
    }
    return probe;
}

/// The slope's probe at unit energy, with so much of the gain's that it is blind to the mean.
aligned_samples make_near_probe(const aligned_samples& mean,
                                const aligned_samples& gain,
                                aligned_samples probe,
                                const simd::loops& loops)
{
    const size_t length = mean.size();
    const auto shared = inner(loops, mean.data(), probe.data(), length) /
                        (inner(loops, mean.data(), gain.data(), length) + tiny);
    loops.accumulate(as_factor(-shared), floats(gain.data()), floats(probe.data()), length);
    const auto size = float(std::sqrt(energy(loops, probe.data(), length) + tiny));
    probe.resize(length);
    for (sample& each : probe)
        each /= size;
    return probe;
}

} // namespace

probed_pulses::probed_pulses(const train& train, const simd::loops& loops)
    : gains(train.pulses()), near(train.pulses()), energies(train.code_count()), d_loops(loops)
{
    // With complex codes, nulling the echoes would turn phase noise into amplitude.
    if (std::any_of(train.codes.begin(), train.codes.end(), [](auto x) { return x.imag() != 0; }))
        return;
    for (size_t antenna = 0; antenna < train.antennas; antenna++)
        for (size_t lag : {0, 1}) // with no synchronizer, the direct path may lie between
            d_direct_paths.push_back(direct_path_probes(train, antenna, lag, loops));
}

void probed_pulses::measure(const still_mean& still)
{
    const size_t pulses = gains.size(), blocks = still.blocks, length = still.length();
    const auto by_block = [&](const aligned_samples& probe, const sample* pulse, sample* out) {
        d_loops.block_inners(floats(probe.data()), floats(pulse), still.block, blocks, floats(out));
    };
    const gain_probes chosen = choose_probes(still, d_direct_paths, d_loops);
    std::vector<aligned_samples> mover_probes, near_probes;
    std::vector<std::complex<double>> mean_gains;
    std::vector<double> probe_energies;
    for (size_t code = 0; code < still.means.size(); code++) {
        const aligned_samples& mean = still.means[code];
        mean_gains.push_back(inner(d_loops, chosen.gain[code].data(), mean.data(), length));
        near_probes.push_back(
            make_near_probe(mean, chosen.gain[code], chosen.slope[code], d_loops));
        mover_probes.push_back(make_mover_probe(mean, still.block, d_loops));
        probe_energies.push_back(energy(d_loops, mover_probes.back().data(), length));
        energies[code].resize(blocks);
        by_block(mean, mean.data(), energies[code].data());
    }
    const size_t first_code = still.code_of(0);
    const aligned_samples& probe = mover_probes[first_code];
    mirror_gain =
        std::conj(std::inner_product(probe.begin(), probe.end(), probe.begin(), sample())) /
        float(probe_energies[first_code] + tiny);
    gain_variance =
        energy(d_loops, chosen.gain[first_code].data(), length) / std::norm(mean_gains[first_code]);

    departures.resize(pulses * blocks);
    movers.resize(pulses * blocks);
    mover_probe_energy = tiny;
    for (size_t n = 0; n < pulses; n++) {
        const size_t code = still.code_of(n);
        const sample* const pulse = still.pulse(n);
        gains[n] = sample(
            inner(d_loops, chosen.gain[code].data(), pulse, length) / mean_gains[code] - 1.0);
        near[n] = sample(inner(d_loops, near_probes[code].data(), pulse, length));
        fetch_early(still.pulse(std::min(n + 1, pulses - 1)), length);
        by_block(mover_probes[code], pulse, &movers[n * blocks]);
        mover_probe_energy += probe_energies[code] / double(pulses);
        sample* const row = &departures[n * blocks];
        by_block(still.means[code], pulse, row);
        d_loops.accumulate({-1, 0}, floats(energies[code].data()), floats(row), blocks);
    }
}

} // namespace gr::pqradar
