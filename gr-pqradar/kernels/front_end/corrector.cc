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
constexpr double least_mended = 1.5;      // of the floor; less is no other transmitter
constexpr size_t least_floor_pulses = 64; // with fewer, still echoes fill most rows of the map
constexpr size_t most_transforms = 8;

const char* const no_reference = "no still echo stands out from the noise and the moving ones";

train packed(train thinned, size_t width)
{
    thinned.pri_samples = width;
    return thinned;
}

/// In rad per PRI, if straight lines across the gaps have chopped it enough to show; else 0.
double chopped_doppler(const mover_spectrum& movers, double mending_error, size_t presummed)
{
    constexpr float least_snr = 10;       // in the probe, which is about 30 dB in the map
    constexpr double least_spread = 0.02; // of the noise
    const auto& power = movers.power;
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

/// The floor of a few range cells of the map, as the power of noise in a sample. Only the part
/// along the still echoes' phasor counts, since phase noise lies across it.
double map_floor(const still_mean& still, slow_time& doppler, const simd::loops& loops)
{
    const train& train = still.train;
    const aligned_samples& mean = still.means[still.code_of(0)];
    const sample squares = std::inner_product(mean.begin(), mean.end(), mean.begin(), sample());
    const auto unturn = std::polar(std::sqrt(2.0), -double(std::arg(squares)) / 2);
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
            columns[cell][n] = float((unturn * inner(loops, pulses[size_t(train.p[n])].data(),
                                                     still.pulse(n) + lag, length))
                                         .real());
        }
    double floor = 0;
    for (const aligned_samples& column : columns)
        floor += floor_of(powers_of(doppler.rows_of(column))) / noise_median / cells;
    return floor / (mean_pulse_energy(train, 0) * doppler.noise_gain());
}

/// A strong mover loses nothing, since the phase is read from the opposite row.
const sample*
without_strong_rows(const sample* pulses, slow_time& doppler, const simd::loops& loops)
{
    constexpr double noise_spread = 1.2; // of a row's power, over the median
    const size_t columns = doppler.columns;
    sample* const rows = doppler.to_rows(pulses);
    std::vector<double> powers;
    for (size_t row = 0; row < doppler.rows; row++)
        powers.push_back(energy(loops, rows + row * columns, columns));
    const double noise = noise_spread * median(powers);
    for (size_t row = 0; row < doppler.rows; row++)
        if (float* const own = floats(rows + row * columns); powers[row] > noise)
            loops.accumulate(as_factor(noise / powers[row] - 1), own, own, columns);
    return doppler.to_pulses();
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

/// Mends, presums, and takes the image out. The first channel finds the `doppler` that the mending
/// keeps whole, since its gain suits the others only if they are mended alike.
corrector::measurement corrector::clean(const sample* gates,
                                        const path_estimate& path,
                                        const burst_mask& bursts,
                                        std::optional<double>& doppler,
                                        image_average& average,
                                        sample* out)
{
    const image_turns all_turns(d_train, path, d_width), turns = all_turns.presummed(d_presum);
    const sample known = average.image();
    // It goes first where the mending would chop it as it turns, and where that costs no more.
    const sample early = gates == out || (path.carrier != 0 && !path.bursts.empty()) ? known : 0;
    // The mending needs gates that it may change.
    const bool copies = !path.bursts.empty() && gates != out;
    if (copies)
        d_mended.assign(gates, gates + d_train.pulses() * d_width);
    sample* const own = copies ? d_mended.data() : out;
    all_turns.remove(early, own, d_loops);
    const auto presummed = [&] {
        d_presum(copies ? own : gates, out, d_width);
        turns.remove(known - early, out, d_loops);
        return measure(out);
    };
    const double error = bursts.mend(d_loops, own, d_width, doppler.value_or(0));
    std::optional<measurement> found = presummed();
    if (!doppler) {
        doppler = chopped_doppler(found->movers, error, d_presum.factor());
        if (*doppler != 0) {
            bursts.mend(d_loops, own, d_width, *doppler);
            found.emplace(presummed());
        }
    }
    if (!(found->still.still_share > least_still_share) ||
        !average.add(path.carrier == 0 ? found->movers.image
                                       : turns.measure(found->still, d_probed, d_loops)))
        return std::move(*found);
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

/// A weak echo m has become (1 - taken)·m + taken·ρ·conj(m), where ρ is the mean square of the
/// still echoes' phasor. This inverts that.
///
/// Each channel has lost channel 0's weak echoes, as far as its still echoes resemble those there.
void corrector::make_up(double taken,
                        const still_mean& still,
                        sample* const* channels,
                        size_t count)
{
    constexpr size_t cached_columns = 64;
    const size_t length = std::min(d_train.pulse_samples(), still.length()),
                 pulses = d_packed.pulses();
    const sample* const middle = still.pulse(pulses / 2);
    const double own = energy(d_loops, middle, length);
    const auto rho =
        std::complex<double>(std::inner_product(middle, middle + length, middle, sample())) / own;
    const double determinant = std::pow(1 - taken, 2) - std::norm(taken * rho);
    std::vector<std::pair<simd::factor, simd::factor>> gains; // on the echoes and their conjugates
    for (size_t channel = 0; channel < count; channel++) {
        const auto likeness =
            inner(d_loops, middle, channels[channel] + (middle - still.cpi), length) / own;
        gains.emplace_back(as_factor(likeness * ((1 - taken) / determinant - 1)),
                           as_factor(-likeness * taken * rho / determinant));
    }

    const size_t strip = length / std::max<size_t>(length / cached_columns, 1);
    aligned_samples moving(pulses * strip);
    for (size_t first = 0; first + strip <= length; first += strip) {
        for (size_t n = 0; n < pulses; n++)
            d_loops.add({-1, 0}, floats(&still.means[still.code_of(n)][first]),
                        floats(still.pulse(n) + first), floats(&moving[n * strip]), strip);
        const sample* const weak = without_strong_rows(moving.data(), transform(strip), d_loops);
        for (size_t channel = 0; channel < count; channel++)
            for (size_t n = 0; n < pulses; n++) {
                const float* const from = floats(weak + n * strip);
                float* const to = floats(channels[channel] + n * d_width + first);
                d_loops.accumulate(gains[channel].first, from, to, strip);
                d_loops.add_conjugate(gains[channel].second, from, to, to, strip);
            }
    }
}

/// Mending adds noise and chops the movers a little, and a tone leaves the oscillator's noise.
double corrector::floor_over_noise(const measurement& found, const path_estimate& path)
{
    slow_time& doppler = transform(found.still.blocks);
    const double floor =
        d_packed.pulses() < least_floor_pulses
            ? median(found.movers.power) / doppler.noise_gain() / (1 - std::min(path.blanked, 0.9))
            : map_floor(found.still, doppler, d_loops);
    return std::max(floor * double(d_presum.factor()) / path.noise, 1.0);
}

/// Of the channel that was measured last. It is steady if there is an obstacle.
radio_gain corrector::measure_gain(const measurement& found, radio_report& report)
{
    if (!(found.still.still_share > least_still_share))
        report.obstacle = no_reference;
    else if (std::any_of(d_probed.gains.begin(), d_probed.gains.end(),
                         [](sample gain) { return !(std::abs(1.0f + gain) > least_gain); }))
        report.obstacle = missing_pulse;
    if (report.obstacle)
        return {};
    radio_gain gain = estimate_gain(found.still, d_probed, found.movers, d_presum.factor(),
                                    transform(found.still.blocks), d_loops);
    if (std::isfinite(report.phase_noise = gain.phase_noise))
        return gain;
    report.obstacle = no_reference; // the samples are too small for floats
    return {};
}

void corrector::operator()(const sample* const* gates,
                           sample* const* out,
                           std::vector<image_average>& images,
                           radio_report& report)
{
    const path_estimate& path = report.path;
    const burst_mask bursts(d_train, path.bursts);
    std::optional<double> doppler;
    const measurement found = clean(gates[0], path, bursts, doppler, images[0], out[0]);
    const radio_gain gain = measure_gain(found, report);
    for (size_t channel = 1; channel < images.size(); channel++)
        clean(gates[channel], path, bursts, doppler, images[channel], out[channel]);
    for (size_t channel = 0; channel < images.size() && !gain.amplitude.empty(); channel++)
        undo(gain, found.still, out[channel]);
    if (gain.taken > 0)
        make_up(gain.taken, found.still, out, images.size());
    if (path.interference > least_mended && path.noise > 0)
        report.interference = floor_over_noise(found, path) / std::pow(bursts.bridged_share(), 2);
}

} // namespace gr::pqradar
