// SPDX-License-Identifier: GPL-3.0-or-later
#include "movers.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// An image is 20 dB down or more. What is stronger at the opposite speed is an echo.
constexpr float least_image_rejection = 100;
// A taper makes neighbouring rows alike, and half of the blocks hold little. So many cells count as
// one.
constexpr double alike = 5;
constexpr double tiny = std::numeric_limits<float>::min(); // for a code that is silent

aligned_samples make_probe(const aligned_samples& mean, size_t block)
{
    // The slope is made real by the phase that most of the mean has.
    const sample squares = std::inner_product(mean.begin(), mean.end(), mean.begin(), sample());
    const sample unturn = std::polar(1.0f, -std::arg(squares) / 2);
    std::vector<double> probe(mean.size()), along(mean.size()), across(mean.size());
    for (size_t k = 0; k < mean.size(); k++) {
        along[k] = (unturn * mean[k]).real();
        across[k] = (unturn * mean[k]).imag();
    }
    for (size_t k = 1; k + 1 < mean.size(); k++)
        probe[k] = along[k + 1] - along[k - 1];

    const auto remove = [block](const double* direction, double* from) {
        const double size = std::inner_product(direction, direction + block, direction, 0.0);
        const double shared = std::inner_product(direction, direction + block, from, 0.0);
        for (size_t k = 0; k < block && size > 0; k++)
            from[k] -= shared / size * direction[k];
    };
    for (size_t first = 0; first < mean.size(); first += block) {
        remove(&along[first], &across[first]);
        remove(&along[first], &probe[first]);
        remove(&across[first], &probe[first]);
    }
    return {probe.begin(), probe.end()};
}

/// The slope's probe at unit energy, with so much of the gain's that it is blind to the mean.
aligned_samples make_near_probe(const still_mean& still, size_t code, const simd::loops& loops)
{
    const size_t length = still.length();
    const sample *const mean = still.means[code].data(), *const gain =
                                                             still.probes.gain[code].data();
    aligned_samples probe(still.probes.slope[code].data(),
                          still.probes.slope[code].data() + length);
    const auto shared =
        inner(loops, mean, probe.data(), length) / (inner(loops, mean, gain, length) + tiny);
    loops.accumulate(as_factor(-shared), floats(gain), floats(probe.data()), length);
    const auto size = float(std::sqrt(energy(loops, probe.data(), length) + tiny));
    for (sample& each : probe)
        each /= size;
    return probe;
}

} // namespace

mover_spectrum::mover_spectrum(const still_mean& still,
                               slow_time& doppler,
                               const simd::loops& loops)
{
    const size_t pulses = still.train.pulses(), blocks = still.blocks;
    std::vector<aligned_samples> probes, near_probes;
    std::vector<double> energies;
    for (size_t code = 0; code < still.means.size(); code++) {
        probes.push_back(make_probe(still.means[code], still.block));
        energies.push_back(energy(loops, probes.back().data(), still.length()));
        near_probes.push_back(make_near_probe(still, code, loops));
    }
    aligned_samples near_probed(pulses), probed(pulses * blocks), spectrum(doppler.rows * blocks);
    double probe_energy = tiny;
    for (size_t n = 0; n < pulses; n++) {
        fetch_early(still.pulse(std::min(n + 1, pulses - 1)), still.length());
        loops.block_inners(floats(probes[still.code_of(n)].data()), floats(still.pulse(n)),
                           still.block, blocks, floats(&probed[n * blocks]));
        near_probed[n] = sample(
            inner(loops, near_probes[still.code_of(n)].data(), still.pulse(n), still.length()));
        probe_energy += energies[still.code_of(n)] / double(pulses);
    }
    doppler.to_rows(probed.data(), spectrum.data());
    near = doppler.rows_of(near_probed);

    const auto row_of = [&](size_t row) { return &spectrum[row * blocks]; };
    for (size_t row = 0; row < doppler.rows; row++) {
        power.push_back(float(energy(loops, row_of(row), blocks) / probe_energy));
    }

    // Least squares on row(-θ) = image·conj(row(θ)), which holds since the probe is real.
    std::complex<double> product = 0;
    double strong = 0, variance = 0;
    for (size_t row = 0; row < doppler.rows; row++) {
        const size_t mirror = doppler.opposite(row);
        if (power[row] <= least_image_rejection * power[mirror])
            continue;
        const auto [re, im] = loops.dot(floats(row_of(row)), floats(row_of(mirror)), blocks);
        product += std::complex<double>(re, im) / probe_energy;
        strong += power[row];
        variance += double(power[row]) * power[mirror] / double(blocks);
    }
    if (variance > 0)
        image = {product / strong, alike * variance / (strong * strong)};
}

} // namespace gr::pqradar
