// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_estimator.h"

#include "kernels/quantile.h"
#include "phase_smoother.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// A fault in one row, such as hum, has so many times the power of noise: once in 20,000 rows. Its
// skirts are then known to be there, and need less.
constexpr double line_threshold = 10, skirt_threshold = 2;
constexpr size_t least_rows = 64; // in fewer, a line is not told from a mover's sidelobes
constexpr size_t lobe_rows = 4;   // on each side of a peak, under a taper of 80 dB
// Phase noise in all rows counts from so many times the noise on, which is above any sidelobe.
constexpr double broad_threshold = 6;
// In a pulse's gain, a mover shows with up to so many times the power that the near probe sees,
// which is at a quarter of a sample; and with this share of it a row further out.
constexpr double near_allowance = 200, skirt_share = 0.1;
// One beyond the near probe shows there with up to this share of what the blocks' probes see.
constexpr double far_allowance = 0.1;
constexpr double rounding_share = 1e-12; // a simulation may have no other noise
// The faults also multiply a near mover. Each pass takes that product out with the faults of the
// pass before, and leaves the mover's share of it; until that is this little, in power.
constexpr double least_product = 5e-4;
constexpr int most_passes = 4;

/// Each pulse against the still mean, less 1.
struct departures {
    aligned_samples blocks; // (pulses, blocks), times each block's energy
    aligned_samples pulses; // by the reference
};

/// What the movers and the noise put into each row.
struct disturbance {
    disturbance(const still_mean& still, const mover_spectrum& movers, double still_energy)
        : near(movers.near),
          rounding(rounding_share * still_energy * double(still.train.pulses())),
          noise(floor_of(movers.power) + rounding)
    {
        const size_t rows = movers.power.size();
        const double limit =
            line_threshold * std::max(floor_of(powers_of(near)) / noise_median, noise);
        const auto shown = [&](size_t row) {
            const double power = std::norm(near[row % rows]);
            return power > limit ? near_allowance * power : 0;
        };
        for (size_t row = rows; row < 2 * rows; row++) {
            in_gain.push_back(
                std::max(shown(row), skirt_share * std::max(shown(row - 1), shown(row + 1))));
            in_blocks.push_back(movers.power[row - rows] + rounding);
        }
    }

    double all(size_t row) const { return in_gain[row] + in_blocks[row]; }

    const aligned_samples& near;
    const double rounding, noise;
    std::vector<double> in_gain;   // of a pulse, beyond the noise
    std::vector<double> in_blocks; // with the noise
};

/// One row of the pulses' gains, and its variance. A near mover has the same shape there as in the
/// near probe, so its skirts can be taken off by their ratio at its peak. That frees hum beside it.
std::pair<sample, double> without_near_mover(const aligned_samples& gains,
                                             size_t row,
                                             double gain_variance,
                                             const disturbance& disturbed)
{
    constexpr double shape_error = 0.003; // in power; the mover's range changes within the CPI
    const size_t rows = gains.size();
    const double noise =
        gain_variance * std::max(disturbed.noise, far_allowance * disturbed.in_blocks[row]);
    const double bound = gain_variance * disturbed.in_gain[row];
    if (bound == 0)
        return {gains[row], noise};
    const aligned_samples& near = disturbed.near;
    size_t peak = row;
    for (size_t i = 0; i <= 2 * lobe_rows; i++)
        if (const size_t other = (row + rows + i - lobe_rows) % rows;
            std::norm(near[other]) > std::norm(near[peak]))
            peak = other;
    const sample ratio = gains[peak] / near[peak];
    const double fault_at_peak = std::norm(gains[(rows - peak) % rows]);
    const double left = std::norm(ratio) * (disturbed.noise + shape_error * std::norm(near[row])) +
                        fault_at_peak * std::norm(near[row] / near[peak]);
    if (left < bound)
        return {gains[row] - ratio * near[row], gain_variance * disturbed.noise + left};
    return {gains[row], noise + bound};
}

/// The rows of a that stand clear of noise and near movers, such as hum and slow wander.
aligned_samples amplitude_lines(const aligned_samples& gains,
                                double gain_variance,
                                const disturbance& disturbed,
                                slow_time& doppler)
{
    const aligned_samples rows = doppler.rows_of(gains);
    aligned_samples lines(rows.size());
    if (rows.size() < least_rows)
        return lines;
    const double usual = floor_of(powers_of(rows));
    std::vector<double> evidence; // powers over their variances
    for (size_t row = 0; row < rows.size(); row++) {
        const auto [own, own_variance] = without_near_mover(rows, row, gain_variance, disturbed);
        const auto [other, other_variance] =
            without_near_mover(rows, doppler.opposite(row), gain_variance, disturbed);
        lines[row] = (own + std::conj(other)) / 2.0f;
        const double power = std::norm(lines[row]),
                     weaker = std::min(std::norm(own), std::norm(other));
        const bool is_two_sided = power < line_threshold * (weaker + usual);
        evidence.push_back(is_two_sided ? 4 * power / (own_variance + other_variance) : 0);
    }
    // A line's skirts are known to be there, so they need little evidence of their own.
    for (size_t row = 0; row < rows.size(); row++) {
        double nearby = 0;
        for (size_t i = 0; i <= 2 * lobe_rows; i++)
            nearby = std::max(nearby, evidence[(row + rows.size() + i - lobe_rows) % rows.size()]);
        if (nearby < line_threshold || evidence[row] < skirt_threshold)
            lines[row] = 0;
    }
    return lines;
}

/// (pulses, blocks): a times the still energy as the real part, and φ times the block's energy as
/// the imaginary. Empty if no row holds a fault. `energies` are the blocks', over all codes.
aligned_samples separate(const departures& measured,
                         const std::vector<float>& energies,
                         double gain_variance,
                         const disturbance& disturbed,
                         slow_time& doppler)
{
    const size_t blocks = energies.size();
    const float still_energy = std::accumulate(energies.begin(), energies.end(), 0.0f);
    const aligned_samples amplitudes =
        amplitude_lines(measured.pulses, gain_variance, disturbed, doppler);
    aligned_samples spectrum(doppler.rows * blocks), faults(spectrum.size());
    doppler.to_rows(measured.blocks.data(), spectrum.data());

    aligned_samples whole(doppler.rows); // the phase of the whole pulse
    std::vector<float> shares;
    for (size_t row = 0; row < doppler.rows; row++) {
        const size_t mirror = doppler.opposite(row);
        const auto share = shares.emplace_back(disturbed.all(mirror) /
                                               (disturbed.all(row) + disturbed.all(mirror)));
        sample* const phases = &faults[row * blocks];
        for (size_t b = 0; b < blocks; b++) {
            const sample hum = amplitudes[row] * energies[b];
            phases[b] = share * (spectrum[row * blocks + b] - hum) -
                        (1 - share) * (std::conj(spectrum[mirror * blocks + b]) - hum);
        }
        whole[row] = std::accumulate(phases, phases + blocks, sample()) / std::sqrt(still_energy);
    }

    const double broad = floor_of(powers_of(whole)) / noise_median;
    bool steady = true;
    for (size_t row = 0; row < doppler.rows; row++) {
        const double power = std::norm(whole[row]), share = shares[row],
                     variance = share * disturbed.all(row);
        // A near mover's part is at most its bound, and at most what phase noise does not explain.
        const double near = std::min(variance - disturbed.noise, power - broad_threshold * broad);
        const double others = std::pow(share, 2) * disturbed.in_blocks[row] +
                              std::pow(1 - share, 2) * disturbed.in_blocks[doppler.opposite(row)] -
                              disturbed.noise;
        float wiener = 0;
        if (power > line_threshold * variance)
            wiener = 1;
        else if (broad > broad_threshold * disturbed.noise)
            wiener = float(broad / (broad + std::max({near, others, 0.0})));
        steady &= wiener == 0 && amplitudes[row] == sample();
        for (size_t i = row * blocks; i < (row + 1) * blocks; i++)
            faults[i] = wiener * faults[i] + amplitudes[row] * still_energy;
    }
    if (steady)
        return {};
    doppler.to_pulses(faults.data(), spectrum.data());
    spectrum.resize(measured.blocks.size());
    return spectrum;
}

/// With the products of those faults and the near movers taken out.
departures without_products(departures measured,
                            const aligned_samples& faults,
                            const std::vector<float>& energies)
{
    const size_t blocks = energies.size();
    const float still_energy = std::accumulate(energies.begin(), energies.end(), 0.0f);
    for (size_t n = 0; n < measured.pulses.size(); n++) {
        const sample* const row = &faults[n * blocks];
        const sample fault =
            sample(row[0].real(), std::accumulate(row, row + blocks, sample()).imag()) /
            still_energy;
        measured.pulses[n] -= (measured.pulses[n] - fault) * fault;
        sample* const own = &measured.blocks[n * blocks];
        const sample mover = std::accumulate(own, own + blocks, sample()) / still_energy - fault;
        for (size_t b = 0; b < blocks; b++)
            own[b] -= mover * sample(fault.real() * energies[b], row[b].imag());
    }
    return measured;
}

} // namespace

radio_gain estimate_gain(const still_mean& still,
                         const mover_spectrum& movers,
                         const burst_mask& bursts,
                         slow_time& doppler,
                         const simd::loops& loops)
{
    const size_t pulses = still.train.pulses(), blocks = still.blocks;
    std::vector<aligned_samples> code_energies; // of each block
    for (const aligned_samples& mean : still.means)
        loops.block_inners(floats(mean.data()), floats(mean.data()), still.block, blocks,
                           floats(code_energies.emplace_back(blocks).data()));
    departures measured{aligned_samples(pulses * blocks), aligned_samples(pulses)};
    std::vector<float> weights(pulses * blocks), energies(blocks);
    for (size_t n = 0; n < pulses; n++) {
        const sample* const of_code = code_energies[still.code_of(n)].data();
        float* const row = floats(&measured.blocks[n * blocks]);
        fetch_early(still.pulse(std::min(n + 1, pulses - 1)), still.length());
        loops.block_inners(floats(still.means[still.code_of(n)].data()), floats(still.pulse(n)),
                           still.block, blocks, row);
        loops.accumulate({-1, 0}, floats(of_code), row, blocks);
        measured.pulses[n] = sample(still.gains[n] - 1.0);
        for (size_t b = 0; b < blocks; b++)
            energies[b] += (weights[n * blocks + b] = of_code[b].real()) / float(pulses);
        for (size_t b = 0; bursts.hits(n) && b < blocks; b++)
            if (bursts.covers(n, b * still.block)) // what is there has another pulse's phase
                weights[n * blocks + b] = 0;
    }

    const float still_energy = std::accumulate(energies.begin(), energies.end(), 0.0f);
    const disturbance disturbed(still, movers, still_energy);
    aligned_samples faults = separate(measured, energies, still.gain_variance, disturbed, doppler);
    const double mover_share = energy(loops, measured.pulses.data(), pulses) / double(pulses);
    for (int pass = 1;
         pass < most_passes && !faults.empty() && std::pow(mover_share, pass) > least_product;
         pass++)
        faults = separate(without_products(measured, faults, energies), energies,
                          still.gain_variance, disturbed, doppler);
    if (faults.empty())
        return {};

    radio_gain found{std::vector<float>(pulses), std::vector<float>(faults.size())};
    for (size_t n = 0; n < pulses; n++)
        found.amplitude[n] = faults[n * blocks].real() / still_energy;
    for (size_t i = 0; i < faults.size(); i++)
        found.phase[i] = weights[i] > 0 ? faults[i].imag() : 0;
    const double noise = (median(movers.power) + disturbed.rounding) / doppler.noise_gain();
    found.phase_noise = smooth_phase(found.phase, weights, doppler.taper, noise);
    return found;
}

} // namespace gr::pqradar
