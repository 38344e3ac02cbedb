// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_estimator.h"

#include "kernels/quantile.h"
#include "phase_smoother.h"
#include "stretch.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// A fault in one row, such as hum, has so many times the power of noise: once in 20,000 rows. Its
// skirts are then known to be there, and need less.
constexpr double line_threshold = 10, skirt_threshold = 2;
constexpr size_t least_rows = 64; // in fewer, a line is not told from a mover's sidelobes
// Phase noise in all rows counts from so many times the noise on, which is above any sidelobe.
// White phase noise, which the probes see too, reaches 5.
constexpr double broad_threshold = 4;
constexpr double highest_row = 6; // of phase noise, over its mean
// In a pulse's gain, a mover shows with up to so many times the power that the near probe sees,
// which is at a quarter of a sample; and with this share of it a row further out.
constexpr double near_allowance = 200, skirt_share = 0.1;
// One beyond the near probe shows there with up to this share of what the blocks' probes see.
constexpr double far_allowance = 0.1;
// The blocks' probes see about a third of an echo, and what they see is one block's share of it.
constexpr double probe_loss = 3;
constexpr double rounding_share = 1e-12; // a simulation may have no other noise
// The faults also multiply a near mover. Each pass takes that product out with the faults of the
// pass before, and leaves the mover's share of it; until that is this little, in power.
constexpr double least_product = 2e-4;
constexpr int most_passes = 4;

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
            // A mover's skirts sink into the noise of the probes long before that of the map.
            const double beside =
                std::max(movers.power[(row - 1) % rows], movers.power[(row + 1) % rows]);
            in_skirts.push_back(beside > 2 * skirt_threshold * noise ? beside : 0);
        }
    }

    double all(size_t row) const { return in_gain[row] + std::max(in_blocks[row], in_skirts[row]); }

    const aligned_samples& near;
    const double rounding, noise;
    std::vector<double> in_gain;   // of a pulse, beyond the noise
    std::vector<double> in_blocks; // with the noise
    std::vector<double> in_skirts;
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

/// The rows of the gain's amplitude a that stand clear of noise and near movers, such as hum and
/// slow wander.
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

/// (pulses, blocks): a times the still energy as the real part, and the phase φ times the block's
/// energy as the imaginary. Null if no row holds a fault. `energies` are the blocks', over all
/// codes.
const sample* separate(const aligned_samples& departures,
                       const aligned_samples& amplitudes,
                       const aligned_samples& energies,
                       const disturbance& disturbed,
                       slow_time& doppler,
                       const simd::loops& loops)
{
    const size_t blocks = energies.size();
    const aligned_samples ones(blocks, 1);
    const auto sum_of = [&](const sample* row) { return inner(loops, ones.data(), row, blocks); };
    const double still_energy = sum_of(energies.data()).real();
    sample* const spectrum = doppler.to_rows(departures.data());

    // Each row has this share in the fault, and its mirror the rest.
    std::vector<double> shares;
    std::vector<std::complex<double>> means; // the whole pulse's phase
    std::vector<float> powers;               // of that, times the still energy
    for (size_t row = 0; row < doppler.rows; row++) {
        const size_t mirror = doppler.opposite(row);
        const double share = shares.emplace_back(disturbed.all(mirror) /
                                                 (disturbed.all(row) + disturbed.all(mirror)));
        const auto hum = std::complex<double>(amplitudes[row]) * still_energy;
        const auto phase = share * (sum_of(&spectrum[row * blocks]) - hum) -
                           (1 - share) * (std::conj(sum_of(&spectrum[mirror * blocks])) - hum);
        means.push_back(phase / still_energy);
        powers.push_back(float(std::norm(phase) / still_energy));
    }

    const double broad = floor_of(powers) / noise_median;
    bool steady = true;
    aligned_samples phases(blocks);
    for (size_t row = 0; row <= doppler.rows / 2; row++) {
        const size_t mirror = doppler.opposite(row);
        const double power = powers[row], share = shares[row],
                     variance = share * disturbed.all(row);
        // A near mover's part is at most its bound, and at most what phase noise does not explain.
        const double near = std::min(variance - disturbed.noise, power - highest_row * broad);
        const double others = std::pow(share, 2) * disturbed.in_blocks[row] +
                              std::pow(1 - share, 2) * disturbed.in_blocks[mirror] -
                              disturbed.noise;
        // For the pulse's mean phase, and for the rest, which no line has and no near mover feigns.
        const auto wiener = [&](double disturbing) {
            return broad > broad_threshold * disturbed.noise
                       ? broad / (broad + std::max(disturbing, 0.0))
                       : 0;
        };
        const double of_mean =
            power > line_threshold * variance ? 1 : wiener(std::max(near, others));
        const double of_rest = wiener(probe_loss * double(blocks) * others);
        const std::complex<double> amplitude = amplitudes[row];
        steady &= of_mean == 0 && amplitude == 0.0;

        float *const own = floats(&spectrum[row * blocks]),
                     *const other = floats(&spectrum[mirror * blocks]),
                     *const phase = floats(phases.data());
        std::fill(phases.begin(), phases.end(), 0);
        loops.accumulate(as_factor(of_rest * share), own, phase, blocks);
        loops.add_conjugate(as_factor(of_rest * (share - 1)), other, phase, phase, blocks);
        loops.accumulate(
            as_factor((of_mean - of_rest) * means[row] + of_rest * (1 - 2 * share) * amplitude),
            floats(energies.data()), phase, blocks);
        // The spectrum of a is even, and that of i·φ odd.
        loops.add(as_factor(amplitude * still_energy), floats(ones.data()), phase, own, blocks);
        loops.add(as_factor(-amplitude * still_energy), floats(ones.data()), phase, phase, blocks);
        if (mirror != row)
            std::transform(phases.begin(), phases.end(), &spectrum[mirror * blocks],
                           [](sample x) { return -std::conj(x); });
    }
    return steady ? nullptr : doppler.to_pulses();
}

/// Takes the products of those faults and the near movers out of gains and departures, and the
/// phase's square, which would pass for hum.
void remove_products(const sample* faults,
                     const aligned_samples& energies,
                     aligned_samples& gains,
                     aligned_samples& departures)
{
    const size_t blocks = energies.size();
    const float still_energy = std::reduce(energies.begin(), energies.end()).real();
    for (size_t n = 0; n < gains.size(); n++) {
        const sample* const row = &faults[n * blocks];
        const sample fault =
            sample(row[0].real(), std::reduce(row, row + blocks).imag()) / still_energy;
        gains[n] -= (gains[n] - fault) * fault - fault.imag() * fault.imag() / 2;
        sample* const own = &departures[n * blocks];
        const sample mover = std::reduce(own, own + blocks) / still_energy - fault;
        for (size_t b = 0; b < blocks; b++)
            own[b] -= mover * sample(fault.real() * energies[b].real(), row[b].imag());
    }
}

/// Of some trial echoes, within half a pulse of the direct path.
double share_taken(const phase_smoother& smoother,
                   const still_mean& still,
                   const probed_pulses& probed,
                   const simd::loops& loops)
{
    constexpr size_t trials = 32;
    constexpr double most_taken = 0.3; // at a half, nothing is left across the still echoes' phasor
    const size_t blocks = still.blocks, code = still.code_of(0);
    const auto pulse = still.train.pulse(0, code);
    aligned_samples echo(still.length()), matches(trials * blocks);
    double overlap = 0, taken = 0;
    for (size_t i = 0; i < trials; i += 2) {
        const size_t delay = pulse.size() * (i + 2) / (2 * trials);
        stretch{pulse.data(), pulse.size()}.copy(-int64_t(delay), echo.size(), echo.data());
        overlap += 2 * energy(loops, pulse.data(), pulse.size() - delay);
        sample* const own = &matches[i * blocks];
        loops.block_inners(floats(still.means[code].data()), floats(echo.data()), still.block,
                           blocks, floats(own));
        loops.accumulate({0, 1}, floats(own), floats(own + blocks), blocks); // a quarter turn on
    }
    const auto phases = smoother(
        [&](size_t i, float* sums, float* weights) {
            for (size_t b = 0; b < blocks; b++) {
                sums[b] = matches[i * blocks + b].imag();
                weights[b] = probed.energies[code][b].real();
            }
        },
        trials);
    // The phase runs straight between the blocks' middles, so each has an eighth of its
    // neighbours'.
    for (size_t i = 1; i + 1 < phases.size(); i++)
        taken += matches[i].imag() * (phases[i - 1] + 6 * phases[i] + phases[i + 1]) / 8;
    return std::min(taken / overlap, most_taken);
}

/// Presumming has thinned the part that is white across the pulses, which their steps show.
double rms_phase(const std::vector<float>& phases,
                 const aligned_samples& energies,
                 const std::vector<float>& taper,
                 size_t presummed)
{
    constexpr size_t surveyed_pulses = 256;
    const size_t blocks = energies.size();
    double squares = 0, total = 0;
    for (size_t n : some_pulses(taper.size() - 1, surveyed_pulses))
        for (size_t b = 0, i = n * blocks; b < blocks; b++, i++) {
            const float weight = taper[n] * taper[n] * energies[b].real();
            const float step = phases[i + blocks] - phases[i];
            squares += weight * (phases[i] * phases[i] + float(presummed - 1) * step * step / 2);
            total += weight;
        }
    return std::sqrt(squares / total);
}

} // namespace

radio_gain estimate_gain(const still_mean& still,
                         const probed_pulses& probed,
                         const mover_spectrum& movers,
                         size_t presummed,
                         slow_time& doppler,
                         const simd::loops& loops)
{
    const size_t pulses = still.train.pulses(), blocks = still.blocks;
    aligned_samples energies(blocks);
    for (size_t code = 0; code < probed.energies.size(); code++) {
        const auto uses = double(std::count(still.train.p.begin(), still.train.p.end(), int(code)));
        loops.accumulate(as_factor(uses / double(pulses)), floats(probed.energies[code].data()),
                         floats(energies.data()), blocks);
    }
    const float still_energy = std::reduce(energies.begin(), energies.end()).real();
    const disturbance disturbed(still, movers, still_energy);
    const auto faults_of = [&](const aligned_samples& gains, const aligned_samples& departures) {
        return separate(departures,
                        amplitude_lines(gains, probed.gain_variance, disturbed, doppler), energies,
                        disturbed, doppler, loops);
    };
    const sample* faults = faults_of(probed.gains, probed.departures);
    const double mover_share = energy(loops, probed.gains.data(), pulses) / double(pulses);
    for (int pass = 1; pass < most_passes && faults && std::pow(mover_share, pass) > least_product;
         pass++) {
        aligned_samples gains = probed.gains, departures = probed.departures;
        remove_products(faults, energies, gains, departures);
        faults = faults_of(gains, departures);
    }
    if (!faults)
        return {};

    radio_gain found{std::vector<float>(pulses), {}};
    for (size_t n = 0; n < pulses; n++)
        found.amplitude[n] = faults[n * blocks].real() / still_energy;
    const auto measured = [&](size_t n, float* phases, float* weights) {
        const sample* const of_code = probed.energies[still.code_of(n)].data();
        for (size_t b = 0; b < blocks; b++) {
            phases[b] = faults[n * blocks + b].imag();
            weights[b] = of_code[b].real();
        }
    };
    float strongest = 0;
    for (const aligned_samples& of_code : probed.energies)
        for (sample each : of_code)
            strongest = std::max(strongest, each.real());
    const double noise = (median(movers.power) + disturbed.rounding) / doppler.noise_gain();
    const phase_smoother smoother(measured, blocks, strongest, doppler.taper, noise);
    found.phase = smoother(measured, pulses);
    found.taken = smoother.step > 0 ? share_taken(smoother, still, probed, loops) : 0;
    found.phase_noise = rms_phase(found.phase, energies, doppler.taper, presummed);
    return found;
}

} // namespace gr::pqradar
