// SPDX-License-Identifier: GPL-3.0-or-later
#include "corrector.h"

#include "aligner.h"
#include "kernels/correlator/matched_filter.h"
#include "kernels/quantile.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// The still echoes must have four times the energy of all else that overlaps them. Otherwise the
// gain would follow noise, or a moving echo.
constexpr double least_still_share = 0.8;
constexpr double least_gain = 0.1;        // a pulse with less holds no echo
constexpr double usual_floor = 1.35;      // over the noise, with what 1° of phase noise leaves
constexpr double least_mended = 1.5;      // of the floor; less is no other transmitter
constexpr size_t least_floor_pulses = 64; // with fewer, still echoes fill most rows of the map
constexpr size_t most_transforms = 8;

const char* const no_reference = "no still echo stands out from the noise and the moving ones";

train packed(train thinned, size_t width)
{
    thinned.pri_samples = width;
    return thinned;
}

/// In rad from one of its pulses to the next, within ±π; 0 if no mover stands out.
double strongest_doppler(const mover_spectrum& movers)
{
    constexpr float least_snr = 10; // in the probe, which is about 30 dB in the map
    const auto& power = movers.power;
    const size_t rows = power.size(),
                 peak = size_t(std::max_element(power.begin(), power.end()) - power.begin());
    if (!(power[peak] > least_snr * median(power)))
        return 0;
    const double between =
        parabola_peak(std::sqrt(power[(peak + rows - 1) % rows]), std::sqrt(power[peak]),
                      std::sqrt(power[(peak + 1) % rows]));
    return std::remainder(two_pi * (double(peak) + between) / double(rows), two_pi);
}

/// The floor of a few range cells of the map, as the power of noise in a sample.
double
map_floor(const train& train, const sample* cpi, slow_time& doppler, const simd::loops& loops)
{
    constexpr size_t cells = 4, chips_apart = 4;
    const size_t length = train.pulse_samples(), width = train.pri_samples;
    std::vector<std::vector<sample>> pulses;
    for (size_t code = 0; code < train.code_count(); code++)
        pulses.push_back(train.pulse(0, code));
    std::vector<aligned_samples> columns(cells, aligned_samples(train.pulses()));
    for (size_t n = 0; n < train.pulses(); n++)
        for (size_t cell = 0; cell < cells; cell++) {
            const size_t lag =
                std::min((cell + 1) * chips_apart * train.samples_per_chip, width - length);
            columns[cell][n] = sample(
                inner(loops, pulses[size_t(train.p[n])].data(), cpi + n * width + lag, length));
        }
    double floor = 0;
    for (const aligned_samples& column : columns)
        floor += floor_of(powers_of(doppler.rows_of(column))) / noise_median / cells;
    return floor / (mean_pulse_energy(train, 0) * doppler.noise_gain());
}

} // namespace

corrector::corrector(const grid& grid, size_t most_presummed, const simd::loops& loops)
    : d_train(grid.train),
      d_width(gate_width(grid)),
      d_loops(loops),
      d_presum(grid, most_presummed, loops),
      d_packed(packed(d_presum.thinned().train, d_width)),
      d_probed(d_packed, loops)
{
}

slow_time& corrector::transform(size_t columns)
{
    if (d_transforms.size() > most_transforms)
        d_transforms.clear();
    return d_transforms.try_emplace(columns, d_packed, columns, d_loops).first->second;
}

corrector::measurement corrector::measure(const sample* pulses)
{
    still_mean still(d_packed, pulses, d_loops);
    d_probed.measure(still);
    mover_spectrum movers(d_probed, transform(still.blocks), d_loops);
    return {std::move(still), std::move(movers)};
}

/// In place, and may write `out`. The first mending only serves to find the strongest mover, which
/// the second keeps whole.
void corrector::mend(sample* gates, const burst_mask& bursts, sample* out)
{
    bursts.mend(d_loops, gates, d_width, 0);
    d_presum(gates, out, d_width);
    const double doppler = strongest_doppler(measure(out).movers) / double(d_presum.factor());
    bursts.mend(d_loops, gates, d_width, doppler);
}

/// Mends, presums, and takes the image out.
corrector::measurement corrector::clean(const sample* gates,
                                        const path_estimate& path,
                                        const burst_mask& bursts,
                                        image_average& average,
                                        sample* out)
{
    const image_turns all_turns(d_train, path, d_width), turns = all_turns.presummed(d_presum);
    const sample known = average.image();
    // An image that turns would be chopped by the mending.
    const sample early = path.carrier != 0 && !path.bursts.empty() ? known : 0;
    if (!path.bursts.empty()) {
        if (gates != out)
            d_mended.assign(gates, gates + d_train.pulses() * d_width);
        sample* const mended = gates == out ? out : d_mended.data();
        all_turns.remove(early, mended, d_loops);
        mend(mended, bursts, out);
        gates = mended;
    }
    d_presum(gates, out, d_width);
    turns.remove(known - early, out, d_loops);
    measurement found = measure(out);
    if (!(found.still.still_share > least_still_share) ||
        !average.add(path.carrier == 0 ? found.movers.image
                                       : turns.measure(found.still, d_probed, d_loops)))
        return found;
    turns.remove(average.image() - known, out, d_loops);
    return measure(out);
}

/// The phase runs straight from the middle of one block to the next. After the last middle it is
/// the pulse's mean.
void corrector::undo(const radio_gain& gain, const still_mean& still, sample* cpi) const
{
    const size_t block = still.block, blocks = still.blocks;
    const size_t head = block / 2, tail = head + (blocks - 1) * block;
    aligned_samples knots(blocks);
    for (size_t n = 0; n < d_packed.pulses(); n++, cpi += d_width) {
        const float scale = 1 / (1 + gain.amplitude[n]);
        const auto undone = [scale](float phase) { // exp(-i·phase), exact enough up to 30°
            const float square = phase * phase;
            return sample(scale * (1 - square / 2), scale * phase * (square * (1.0f / 6) - 1));
        };
        const float* const phases = &gain.phase[n * blocks];
        std::transform(phases, phases + blocks, knots.begin(), undone);
        const float mean = std::reduce(phases, phases + blocks) / float(blocks);
        d_loops.accumulate(as_factor(knots[0] - 1.0f), floats(cpi), floats(cpi), head);
        d_loops.ramps(floats(knots.data()), block, blocks - 1, floats(cpi + head));
        d_loops.accumulate(as_factor(undone(mean) - 1.0f), floats(cpi + tail), floats(cpi + tail),
                           d_width - tail);
    }
}

/// Only in the rows that hold little more than noise. A strong mover has lost nothing, since the
/// phase was read from the opposite row.
void corrector::make_up(float makeup,
                        const still_mean& still,
                        sample* const* channels,
                        size_t count)
{
    const size_t length = std::min(d_train.pulse_samples(), still.length()),
                 pulses = d_packed.pulses();
    d_moving.resize(pulses * length);
    for (size_t n = 0; n < pulses; n++)
        d_loops.add({-1, 0}, floats(still.means[still.code_of(n)].data()), floats(still.pulse(n)),
                    floats(&d_moving[n * length]), length);
    slow_time& doppler = transform(length);
    sample* const rows = doppler.to_rows(d_moving.data());
    std::vector<double> powers;
    for (size_t row = 0; row < doppler.rows; row++)
        powers.push_back(energy(d_loops, rows + row * length, length));
    const double floor = median(powers);
    for (size_t row = 0; row < doppler.rows; row++)
        if (powers[row] > floor)
            d_loops.accumulate(as_factor(floor / powers[row] - 1), floats(rows + row * length),
                               floats(rows + row * length), length);
    const sample* const lost = doppler.to_pulses();

    // Each channel has lost channel 0's echoes, as far as its still echoes resemble those there.
    const size_t middle = pulses / 2 * d_width;
    const double own = energy(d_loops, channels[0] + middle, length);
    for (size_t channel = count; channel-- > 0;) {
        const auto likeness =
            inner(d_loops, channels[0] + middle, channels[channel] + middle, length) / own;
        for (size_t n = 0; n < pulses; n++)
            d_loops.accumulate(as_factor(double(makeup) * likeness), floats(lost + n * length),
                               floats(channels[channel] + n * d_width), length);
    }
}

/// Mending adds noise and chops the movers a little, and a tone leaves the oscillator's noise.
double corrector::floor_over_noise(const measurement& found, const path_estimate& path)
{
    slow_time& doppler = transform(found.still.blocks);
    const double floor =
        d_packed.pulses() < least_floor_pulses
            ? median(found.movers.power) / doppler.noise_gain() / (1 - std::min(path.blanked, 0.9))
            : map_floor(d_packed, found.still.cpi, doppler, d_loops) / usual_floor;
    return std::max(floor * double(d_presum.factor()) / path.noise, 1.0);
}

void corrector::operator()(const sample* const* gates,
                           sample* const* out,
                           std::vector<image_average>& images,
                           radio_report& report)
{
    const path_estimate& path = report.path;
    const burst_mask bursts(d_train, path.bursts);
    for (size_t channel = 1; channel < images.size(); channel++)
        clean(gates[channel], path, bursts, images[channel], out[channel]);
    const measurement found = clean(gates[0], path, bursts, images[0], out[0]);

    const still_mean& still = found.still;
    if (!(still.still_share > least_still_share))
        report.obstacle = no_reference;
    else if (std::any_of(d_probed.gains.begin(), d_probed.gains.end(),
                         [](sample gain) { return !(std::abs(1.0f + gain) > least_gain); }))
        report.obstacle = missing_pulse;
    if (!report.obstacle) {
        const radio_gain gain = estimate_gain(still, d_probed, found.movers, d_presum.factor(),
                                              transform(still.blocks), d_loops);
        report.phase_noise = gain.phase_noise;
        if (!std::isfinite(gain.phase_noise)) // the samples are too small for floats
            report.obstacle = no_reference;
        else if (!gain.amplitude.empty())
            for (size_t channel = 0; channel < images.size(); channel++)
                undo(gain, still, out[channel]);
        if (gain.makeup > 0)
            make_up(gain.makeup, still, out, images.size());
    }
    if (path.interference > least_mended && path.noise > 0)
        report.interference = floor_over_noise(found, path) / std::pow(bursts.bridged_share(), 2);
}

} // namespace gr::pqradar
