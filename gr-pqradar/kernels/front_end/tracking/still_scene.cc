// SPDX-License-Identifier: GPL-3.0-or-later
#include "still_scene.h"

#include "kernels/fractional_delay.h"
#include "kernels/front_end/acquisition/range_profile.h"
#include "kernels/quantile.h"

namespace gr::pqradar {
namespace {

// Beyond the direct path's own pulse, a block holds still echoes if it has this share of the
// strongest block's energy, and so many times the median's noise.
constexpr float least_block_share = 1e-5f, least_block_snr = 6;
constexpr float median_noise = 1.57f; // its power, over that of a mean
// Of the strongest block's power. A residual is a difference of floats, and ends about there.
constexpr float rounding_share = 1e-6f;

// Of the same: the scene is trusted no further. Weak echoes are learnt with noise and movers in
// them, and must not decide alone where a burst covers the strong ones.
constexpr float model_share = 0.01f;
// Of a block's own energy, what a radio's faults may leave, such as an image that turns.
constexpr float fault_share = 5e-5f;
// Noise, bursts and movers have half of their power along any phasor, give or take a factor of 2.
constexpr float most_over_along = 4;

/// Of each real and imaginary part.
aligned_samples median_pulse(std::vector<aligned_samples> pulses)
{
    const size_t count = pulses.size();
    sort_columns(count, 2 * pulses[0].size(), [&](size_t n) { return floats(pulses[n].data()); });
    aligned_samples middle = pulses[count / 2];
    for (size_t k = 0; k < middle.size(); k++)
        middle[k] = (middle[k] + pulses[(count - 1) / 2][k]) / 2.0f;
    return middle;
}

/// The early-minus-late difference over up to so many samples each way.
aligned_samples timing_probe(const aligned_samples& scene, size_t reach)
{
    aligned_samples difference(scene.size());
    for (size_t step = 1; step <= reach; step++)
        for (size_t k = step; k < scene.size(); k++) {
            difference[k] += scene[k - step] / 2.0f;
            difference[k - step] -= scene[k] / 2.0f;
        }
    return difference;
}

/// What a delay adds, for each sample of it.
aligned_samples slope_of(const aligned_samples& scene)
{
    constexpr double nudge = 0.05;
    aligned_samples padded(scene.size() + delay_tap_count), slope(scene.size());
    std::copy(scene.begin(), scene.end(), padded.begin() + delay_reach);
    simd_path().fir(fractional_delay(nudge).data(), delay_tap_count, true, floats(padded.data()),
                    floats(slope.data()), slope.size());
    accumulate(-1, scene.data(), slope.data(), slope.size());
    scale(1 / nudge, slope.data(), slope.size());
    return slope;
}

} // namespace

still_scene::still_scene(const train& train, size_t antenna, size_t gate)
    : d_train(train),
      d_antenna(antenna),
      d_block(block_samples(train)),
      d_blocks(blocks_in(train, gate)),
      d_squares(gate),
      d_energies(d_blocks),
      d_matches(d_blocks),
      d_probed(d_blocks),
      d_doubled(d_blocks)
{
    for (size_t code = 0; code < train.code_count(); code++) {
        const auto pulse = train.pulse(antenna, code);
        d_codes.push_back({{pulse.begin(), pulse.end()}, aligned_samples(gate)});
    }
}

void still_scene::learn(const std::vector<std::vector<aligned_samples>>& gates)
{
    std::vector<float> powers(d_blocks); // the highest of any code
    float noise = 0; // of the median, by the pulses' scatter in their quietest block
    for (size_t code = 0; code < d_codes.size(); code++) {
        aligned_samples& scene = d_codes[code].scene;
        if (const auto& own = gates[code]; !own.empty()) {
            scene = median_pulse(own);
            add(own[0].data(), -1, own.back().data(), d_squares.data(), scene.size());
            double scatter = INFINITY;
            for (size_t b = 0; b < d_blocks; b++)
                scatter = std::min(scatter, energy(&d_squares[b * d_block], d_block));
            noise =
                std::max(noise, median_noise * float(scatter) / float(2 * own.size() * d_block));
        }
        block_inners(scene.data(), scene.data(), d_block, d_blocks, d_energies.data());
        for (size_t b = 0; b < d_blocks; b++)
            powers[b] = std::max(powers[b], d_energies[b].real() / float(d_block));
    }
    d_peak_power = *std::max_element(powers.begin(), powers.end());
    const float least = std::max(least_block_share * d_peak_power, least_block_snr * noise);
    for (size_t b = 0; b < d_blocks; b++) {
        if (b * d_block < d_train.pulse_samples() || powers[b] > least) {
            d_scene_blocks = b + 1;
            continue;
        }
        for (code_scene& each : d_codes)
            std::fill_n(&each.scene[b * d_block], d_block, 0);
    }
    for (code_scene& each : d_codes)
        prepare(each, noise);
    find_direct_path();
}

/// `noise` is the power of what the median has left of it.
void still_scene::prepare(code_scene& code, float noise) const
{
    const aligned_samples& scene = code.scene;
    // A probe as wide as the chip keeps out the noise beyond the signal's band.
    code.probe = timing_probe(scene, d_train.samples_per_chip);
    const aligned_samples slope = slope_of(scene);
    code.doubled_phase.resize(d_scene_blocks * d_block);
    for (size_t k = 0; k < d_scene_blocks * d_block; k++)
        code.doubled_phase[k] =
            std::norm(scene[k]) > 0 ? scene[k] * scene[k] / std::norm(scene[k]) : 1;
    code.blocks.clear();
    for (size_t first = 0; first < d_scene_blocks * d_block; first += d_block) {
        sample* const probe = &code.probe[first];
        const auto inverse = [](float value) { return std::isnormal(value) ? 1 / value : 0; };
        const auto own = float(energy(&scene[first], d_block));
        accumulate(-inner(&scene[first], probe, d_block) * double(inverse(own)), &scene[first],
                   probe, d_block); // so that it is blind to a gain
        // Probe and slope share half of that noise, which no received pulse has.
        const double shared = inner(probe, &slope[first], d_block).real();
        const double response = std::max(shared - noise * double(d_block) / 2, shared / 2);
        const auto of_probe = float(energy(probe, d_block));
        code.blocks.push_back({own, inverse(own), of_probe, inverse(of_probe), float(response)});
    }
    code.energy = energy(scene.data(), d_scene_blocks * d_block);
    code.direct = inner(code.pulse.data(), scene.data(), code.pulse.size());
}

/// The peak of the range profile, interpolated between its lags.
void still_scene::find_direct_path()
{
    constexpr int steps_a_sample = 16;
    constexpr size_t middle = delay_reach + 2, lags = 2 * middle + 1;
    std::vector<bool> known;
    for (size_t code = 0; code < d_codes.size(); code++)
        known.push_back(d_codes[code].energy > 0);
    auto shares = code_shares(d_train, known);
    if (shares.empty())
        shares.assign(known.begin(), known.end());
    aligned_samples profile(lags), padded(lags + d_train.pulse_samples());
    for (size_t code = 0; code < d_codes.size(); code++) {
        const aligned_samples &scene = d_codes[code].scene, &pulse = d_codes[code].pulse;
        stretch{scene.data(), scene.size()}.copy(-int64_t(middle), padded.size(), padded.data());
        for (size_t lag = 0; lag < lags; lag++)
            profile[lag] += sample(shares[code] * inner(pulse.data(), &padded[lag], pulse.size()));
    }
    const auto amplitude = [&](int step) {
        const auto [whole, fraction] = split_delay(-double(step) / steps_a_sample);
        sample value;
        simd_path().fir(fractional_delay(fraction).data(), delay_tap_count, true,
                        floats(&profile[size_t(int64_t(middle) - whole - delay_reach)]),
                        floats(&value), 1);
        return std::abs(value);
    };
    int best = 0;
    for (int step = -steps_a_sample; step <= steps_a_sample; step++)
        best = amplitude(step) > amplitude(best) ? step : best;
    d_path_delay =
        (best + parabola_peak(amplitude(best - 1), amplitude(best), amplitude(best + 1))) /
        steps_a_sample;
    d_path_level = amplitude(best) / mean_pulse_energy(d_train, d_antenna);
}

pulse_fit still_scene::compare(size_t code, const sample* gate, float* residuals)
{
    const code_scene& still = d_codes[code];
    block_inners(gate, gate, d_block, d_blocks, d_energies.data());
    block_inners(still.scene.data(), gate, d_block, d_scene_blocks, d_matches.data());
    block_inners(still.probe.data(), gate, d_block, d_scene_blocks, d_probed.data());
    multiply(1, gate, gate, d_squares.data(), d_scene_blocks * d_block);
    block_inners(still.doubled_phase.data(), d_squares.data(), d_block, d_scene_blocks,
                 d_doubled.data());
    const float rounding =
        std::max(rounding_share * d_peak_power, std::numeric_limits<float>::min());
    const float per_sample = 1 / float(d_block);
    const size_t watched = d_blocks * d_block;
    double total = energy(gate + watched, still.scene.size() - watched);
    for (size_t b = 0; b < d_blocks; b++) {
        residuals[b] = d_energies[b].real() * per_sample + rounding;
        total += d_energies[b].real();
    }

    sample match = 0, probed = 0;
    float information = 0, response = 0, probe_energy = 0, residual = 0;
    for (size_t b = 0; b < d_scene_blocks; b++) {
        const block_sums& sums = still.blocks[b];
        // Each block gets a gain and a delay of its own, which take in most of a near mover. Phase
        // noise lies across the scene's phasor, so no more counts than a few times what lies along
        // it.
        const sample own_gain = d_matches[b] * sums.inverse_energy;
        if (const float power = std::norm(own_gain); power > 0) {
            const float all = d_energies[b].real(), explained = power * sums.energy;
            const float turned = (std::conj(own_gain * own_gain) * d_doubled[b]).real() / power;
            const float moved = std::norm(d_probed[b] * std::sqrt(sums.inverse_probe_energy));
            const float left = std::min(all - explained - moved,
                                        most_over_along * ((all + turned) / 2 - explained));
            residuals[b] =
                (std::max(left, 0.0f) + fault_share * sums.energy) * per_sample + rounding;
        }
        const float weight = 1 / (residuals[b] + model_share * d_peak_power);
        match += weight * d_matches[b];
        information += weight * sums.energy;
        probed += weight * d_probed[b];
        response += weight * sums.probe_response;
        probe_energy += weight * sums.probe_energy;
        residual += sums.energy > 0 ? residuals[b] : 0;
    }
    // The residual may be an echo, or fill only the signal's band.
    const auto alike = double(std::min<size_t>(d_train.samples_per_chip, 2));
    const sample gain = match / information;
    for (size_t b = 0; b < d_scene_blocks; b++) // another code fits each block, but not all at once
        residual += std::norm(d_matches[b] - gain * still.blocks[b].energy) *
                    still.blocks[b].inverse_energy * per_sample;
    const double scale = std::norm(gain) * response;
    const double delay = (std::conj(gain) * probed).real() / scale;
    return {code,
            gain,
            alike / information,
            std::isfinite(delay) ? delay : 0, // where nothing is there
            std::isfinite(delay) ? alike * probe_energy / (2 * scale * response) : INFINITY,
            inner(still.pulse.data(), gate, still.pulse.size()) * std::conj(still.direct),
            residual * double(d_block) / still.energy,
            total};
}

} // namespace gr::pqradar
