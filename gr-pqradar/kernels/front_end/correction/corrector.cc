// SPDX-License-Identifier: GPL-3.0-or-later
#include "corrector.h"

#include "kernels/front_end/aligner.h"
#include "weak_echoes.h"

#include <utility>

namespace gr::pqradar {
namespace {

// The still echoes must have four times the energy of all else that overlaps them. Otherwise the
// gain would follow noise, or a moving echo.
constexpr double least_still_share = 0.8;
constexpr double least_gain = 0.1;        // a pulse with less holds no echo
constexpr double least_mended = 1.5;      // of the floor; less is no other transmitter
constexpr size_t least_floor_pulses = 64; // with fewer, still echoes fill most rows of the map

constexpr int most_passes = 4; // each with a better image, or a mover's Doppler for the mending

const char* const no_reference = "no still echo stands out from the noise and the moving ones";

train packed(train thinned, size_t width)
{
    thinned.pri_samples = width;
    return thinned;
}

/// In rad per PRI, if straight lines across the gaps have chopped it enough to show; else 0.
double chopped_doppler(const mover_spectrum& movers, double mending_error, size_t presummed)
{
    constexpr float least_snr = 10; // in the probe, which is about 30 dB in the map
    // Of the noise. Less is left, since mending along a Doppler moves phase noise there too.
    constexpr double least_spread = 0.5;
    const auto& power = movers.any;
    const size_t rows = power.size(),
                 peak = size_t(std::max_element(power.begin(), power.end()) - power.begin());
    const double snr = power[peak] / median(power);
    const double between =
        parabola_peak(std::sqrt(power[(peak + rows - 1) % rows]), std::sqrt(power[peak]),
                      std::sqrt(power[(peak + 1) % rows]));
    const double doppler =
        std::remainder(two_pi * (double(peak) + between) / double(rows), two_pi) /
        double(presummed);
    return snr > least_snr && snr * mending_error * std::pow(doppler, 4) > least_spread ? doppler
                                                                                        : 0;
}

/// The usual power in a Doppler row of the blocks' real parts, which phase noise leaves alone.
double amplitude_floor(const table& rows)
{
    std::vector<float> powers;
    aligned_samples both;
    for (size_t row = 0; row < rows.rows; row++) {
        both.assign(rows[row], rows[row] + rows.width);
        accumulate_conjugate(1, rows[(rows.rows - row) % rows.rows], both.data(), rows.width);
        powers.push_back(float(energy(both.data(), rows.width) / 2));
    }
    return floor_of(powers);
}

/// The gain is exp(whole + i·phase). The phase runs straight from the middle of one block to the
/// next, and is 0 after the last.
void undo_in_pulse(
    sample whole, const std::vector<float>& phases, size_t block, sample* pulse, size_t width)
{
    const size_t head = block / 2, tail = head + (phases.size() - 1) * block;
    aligned_samples knots(phases.size());
    for (size_t b = 0; b < knots.size(); b++) { // exp(-i·phase), exact enough up to 30°
        const float square = phases[b] * phases[b];
        knots[b] = sample(1 - square / 2, phases[b] * (square * (1.0f / 6) - 1));
    }
    const sample undone = std::exp(-whole);
    scale(undone, knots.data(), knots.size());
    scale(knots[0], pulse, head);
    simd_path().ramps(floats(knots.data()), block, knots.size() - 1, floats(pulse + head));
    scale(undone, pulse + tail, width - tail);
}

} // namespace

corrector::corrector(const grid& grid, size_t most_presummed)
    : d_train(grid.train),
      d_width(gate_width(grid)),
      d_presum(grid, most_presummed),
      d_packed(packed(d_presum.thinned().train, d_width)),
      d_probes(d_packed),
      d_doppler(d_packed)
{
}

mover_spectrum corrector::measure(const sample* pulses)
{
    d_probes.learn(pulses);
    d_probes.resize(d_by_pulse, d_packed.pulses());
    for (size_t n = 0; n < d_packed.pulses(); n++)
        d_probes.read(size_t(d_packed.p[n]), pulses + n * d_width, d_by_pulse, n);
    d_doppler.to_rows(d_by_pulse.whole, d_rows.whole);
    d_doppler.to_rows(d_by_pulse.within, d_rows.within);
    d_doppler.to_rows(d_by_pulse.movers, d_rows.movers);
    return {d_rows, d_probes};
}

/// Mends, presums, and takes the image out. The first channel finds the `doppler` that the mending
/// keeps whole, since its gain suits the others only if they are mended alike.
mover_spectrum corrector::clean(const sample* gates,
                                const path_estimate& path,
                                const burst_mask& bursts,
                                std::optional<double>& doppler,
                                image_average& average,
                                sample* out)
{
    const image_turns turns(d_train, path, d_width), thinned_turns = turns.presummed(d_presum);
    // The mending needs gates that it may change, and would chop an image that is left in them.
    sample* own = gates == out ? out : nullptr;
    if (!own && !path.bursts.empty()) {
        d_mended.assign(gates, gates + d_train.pulses() * d_width);
        gates = own = d_mended.data();
    }
    complex removed = 0;
    for (int pass = 1;; pass++) {
        double mending_error = 0;
        if (own) {
            turns.remove(average.image() - removed, own);
            removed = average.image();
            mending_error = bursts.mend(own, d_width, doppler.value_or(0));
        }
        const complex left_in_gates = average.image() - removed;
        d_presum(gates, out, d_width);
        thinned_turns.remove(left_in_gates, out);
        mover_spectrum movers = measure(out);
        if (pass == most_passes)
            return movers;
        if (!doppler) {
            doppler = chopped_doppler(movers, mending_error, d_presum.factor());
            if (*doppler != 0)
                continue;
        }
        image_estimate left = image_of_movers(d_rows, movers, d_probes);
        if (path.carrier != 0) {
            left = turns.measure(d_train, gates, d_probes);
            left.sum -= left_in_gates * left.weight;
        }
        if (!(d_probes.still_share > least_still_share && average.add(left)))
            return movers;
    }
}

/// For each channel. Gives the phase's rms.
double corrector::undo(const radio_gain& gain, const std::vector<sample*>& channels)
{
    // Only the imaginary part of the pulses is used, which takes in both sides of 0.
    table& measured = d_by_pulse.within;
    for (size_t row = 0; row < d_doppler.rows; row++)
        scale(gain.row_weights[row], d_rows.within[row], d_probes.blocks);
    d_doppler.to_pulses(d_rows.within, measured);
    for (size_t n = 0; n < measured.rows; n++) { // a near mover adds to what the phase is read on
        const double size = 1 + d_by_pulse.whole[n][readings::gain].real();
        scale(1 / std::max(size, least_gain), measured[n], measured.width);
    }
    phase_smoother smoother(d_packed, d_probes.energies, measured);

    double squares = 0, total = 0, before = 0;
    for (size_t n = 0; n < d_packed.pulses(); n++) {
        const auto& phases = smoother(n, measured[n]);
        for (sample* channel : channels)
            undo_in_pulse(*gain.whole[n], phases, d_probes.block, channel + n * d_width, d_width);
        // Presumming has thinned the part that is white across the pulses, which their steps show.
        const double phase =
            gain.whole[n]->imag() + phases[d_train.pulse_samples() / 2 / d_probes.block];
        const double step = phase - std::exchange(before, phase),
                     weight = d_packed.q[n] * d_packed.q[n];
        squares += weight * (phase * phase + double(d_presum.factor() - 1) * step * step / 2);
        total += weight;
    }
    if (smoother.walks())
        restore_weak_echoes(d_packed, d_probes, smoother, d_doppler, channels);
    return std::sqrt(squares / total);
}

/// Mending adds noise and chops the movers a little, and a tone leaves the oscillator's noise.
double corrector::floor_over_noise(const mover_spectrum& movers, const path_estimate& path) const
{
    const double floor = d_packed.pulses() < least_floor_pulses
                             ? movers.noise / (1 - std::min(path.blanked, 0.9))
                             : amplitude_floor(d_rows.within) / d_probes.still_energy;
    return std::max(floor * double(d_presum.factor()) / path.noise, 1.0);
}

void corrector::operator()(const sample* const* gates,
                           const std::vector<sample*>& out,
                           std::vector<image_average>& images,
                           radio_report& report)
{
    const path_estimate& path = report.path;
    const burst_mask bursts(d_train, path.bursts);
    std::optional<double> doppler;
    const mover_spectrum movers = clean(gates[0], path, bursts, doppler, images[0], out[0]);
    for (size_t channel = 1; channel < out.size(); channel++)
        clean(gates[channel], path, bursts, doppler, images[channel], out[channel]);
    if (out.size() > 1) // for channel 0's readings again
        measure(out[0]);
    if (path.interference > least_mended && path.noise > 0)
        report.interference = floor_over_noise(movers, path) / std::pow(bursts.bridged_share(), 2);

    const radio_gain gain = estimate_gain(d_by_pulse.whole, d_rows, d_probes, d_doppler);
    const double faults = energy(gain.whole[0], gain.whole.rows); // NaN if too small for floats
    if (report.obstacle != too_few_pulses &&
        !(d_probes.still_share > least_still_share && faults >= 0))
        report.obstacle = no_reference;
    for (size_t n = 0; n < d_packed.pulses() && !report.obstacle; n++)
        if (std::norm(1.0f + d_by_pulse.whole[n][readings::gain]) < least_gain * least_gain)
            report.obstacle = missing_pulse;
    if (!report.obstacle)
        report.phase_noise = faults > 0 ? undo(gain, out) : 0;
}

} // namespace gr::pqradar
