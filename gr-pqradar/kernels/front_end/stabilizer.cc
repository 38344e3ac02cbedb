// SPDX-License-Identifier: GPL-3.0-or-later
#include "stabilizer.h"

#include "kernels/quantile.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// The still echoes must have four times the energy of all else that overlaps them. Otherwise the
// gain would follow noise, or a moving echo.
constexpr double least_still_share = 0.8;
constexpr double least_gain = 0.1;        // a pulse with less holds no echo
constexpr double margin_db = 30;          // of the direct path under the strongest echo
constexpr double most_path_delay = 1.5;   // samples; a later path is not at range zero
constexpr double usual_floor = 1.35;      // over the noise, with what 1° of phase noise leaves
constexpr double least_mended = 1.5;      // of the floor; less is no other transmitter
constexpr size_t least_floor_pulses = 64; // with fewer, still echoes fill most rows of the map
constexpr size_t most_transforms = 8;

const char* const not_finite = "the samples are not finite";
const char* const too_few_pulses = "the train sends a code only once";
const char* const no_reference = "no still echo stands out from the noise and the moving ones";
const char* const missing_pulse = "a pulse is missing";
const char* const stepped = "the gain or the phase has stepped";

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

stabilizer::stabilizer(const grid& grid, const simd::loops& loops)
    : d_train(grid.train.checked()),
      d_width(gate_width(grid)),
      d_loops(loops),
      d_presum(grid, loops),
      d_packed(packed(thinned().train, d_width)),
      d_aligner(grid, loops),
      d_probed(d_packed, loops)
{
    const train& train = d_train;
    std::vector<size_t> uses(train.code_count());
    for (int code : train.p)
        uses[size_t(code)]++;
    d_repeats_every_code = !std::count(uses.begin(), uses.end(), 1);
    if (acquisition::window(train) <= train.pulses() &&
        train.pulse_samples() >= least_pulse_samples)
        d_search.emplace(d_train, margin_db, loops);
}

void stabilizer::interrupt()
{
    d_tracker.reset();
    d_aligner.interrupt();
}

/// As the synchronizer would. Range zero stays where the stream has it.
path_estimate stabilizer::estimate_path(const stretch& cpi, const char*& obstacle)
{
    bool has_path = d_tracker.has_value();
    if (!d_tracker) {
        auto found = d_search ? (*d_search)(cpi) : std::nullopt;
        const auto period = double(period_of(d_train) * d_train.pri_samples);
        has_path = found && !found->onset &&
                   std::abs(std::remainder(found->delay, period)) < most_path_delay;
        d_tracker.emplace(d_train, d_width, has_path ? *found : direct_path{}, cpi, d_loops);
    }
    const size_t pulses = d_train.pulses();
    const auto broken =
        judge(d_tracker->follow(cpi, pulses), d_tracker->habits(), pulses, pulses, true).broken;
    if (broken) {
        const drop_reason why = broken->reason;
        const bool is_step = why == drop_reason::gain_step || why == drop_reason::phase_step;
        obstacle = is_step ? stepped : why == drop_reason::not_finite ? not_finite : missing_pulse;
    }
    path_estimate path = d_tracker->estimate(cpi, d_rails);
    if (!has_path)
        path.carrier = path.drift = path.level = 0;
    if (path.drift == 0)
        path.delay = 0;
    // A path that drifts starts each CPI at a new place.
    if (broken || !has_path || path.drift != 0)
        d_tracker.reset();
    return path;
}

slow_time& stabilizer::transform(size_t columns)
{
    if (d_transforms.size() > most_transforms)
        d_transforms.clear();
    return d_transforms.try_emplace(columns, d_packed, columns, d_loops).first->second;
}

stabilizer::measurement stabilizer::measure(const sample* pulses)
{
    still_mean still(d_packed, pulses, d_loops);
    d_probed.measure(still);
    mover_spectrum movers(d_probed, transform(still.blocks), d_loops);
    return {std::move(still), std::move(movers)};
}

/// Mends, presums, and takes the image out. `spare` may be written, and may be `gates`.
stabilizer::measurement stabilizer::clean(const sample* gates,
                                          sample* spare,
                                          const path_estimate& path,
                                          image_average& average,
                                          sample* out)
{
    const image_turns turns(d_train, path, d_presum, d_width);
    const sample known = average.image();
    const auto presum = [&](const sample* from) {
        d_presum(from, out, d_width);
        turns.remove(known, out, d_loops);
    };
    if (path.bursts.empty()) {
        presum(gates);
    } else {
        // The first mending only serves to find the strongest mover, which the second keeps whole.
        const burst_mask bursts(d_train, path.bursts);
        if (spare != gates)
            std::copy_n(gates, d_train.pulses() * d_width, spare);
        bursts.mend(d_loops, spare, d_width, 0);
        d_presum(spare, out, d_width);
        const double doppler = strongest_doppler(measure(out).movers) / double(d_presum.factor());
        bursts.mend(d_loops, spare, d_width, doppler);
        presum(spare);
    }
    measurement found = measure(out);
    if (!(found.still.still_share > least_still_share) ||
        !average.add(path.carrier == 0 ? found.movers.image
                                       : turns.measure(found.still, d_probed, d_loops)))
        return found;
    turns.remove(average.image() - known, out, d_loops);
    return measure(out);
}

/// The phase runs straight from the middle of one block to the next. Beyond the still echoes it is
/// the pulse's mean.
void stabilizer::undo(const radio_gain& gain, const still_mean& still, sample* cpi) const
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

/// Mending adds noise and chops the movers a little, and a tone leaves the oscillator's noise.
double stabilizer::floor_over_noise(const measurement& found, const path_estimate& path)
{
    slow_time& doppler = transform(found.still.blocks);
    const double floor =
        d_packed.pulses() < least_floor_pulses
            ? median(found.movers.power) / doppler.noise_gain() / (1 - std::min(path.blanked, 0.9))
            : map_floor(d_packed, found.still.cpi, doppler, d_loops) / usual_floor;
    return std::max(floor * double(d_presum.factor()) / path.noise, 1.0);
}

radio_report stabilizer::operator()(const sample* const* in,
                                    sample* const* out,
                                    size_t channels,
                                    std::optional<path_estimate> given,
                                    bool is_aligned)
{
    radio_report report;
    if (given)
        report.path = std::move(*given);
    else if (d_repeats_every_code)
        report.path = estimate_path({in[0], d_train.cpi_samples()}, report.obstacle);
    if (report.obstacle == not_finite)
        report.path = {};
    const path_estimate& path = report.path;

    d_images.resize(channels);
    d_gates.resize(d_presum.factor() > 1 ? d_train.pulses() * d_width : 0);
    std::optional<measurement> found;
    for (size_t channel = channels; channel-- > 0;) { // so that it ends as channel 0's
        sample* const spare = d_gates.empty() ? out[channel] : d_gates.data();
        if (!is_aligned)
            d_aligner(channel, in[channel], path, spare);
        const sample* const gates = is_aligned ? in[channel] : spare;
        if (report.obstacle == not_finite)
            d_presum(gates, out[channel], d_width);
        else
            found.emplace(clean(gates, spare, path, d_images[channel], out[channel]));
    }
    if (!found)
        return report;

    const still_mean& still = found->still;
    if (!d_repeats_every_code) // that pulse would be its own reference
        report.obstacle = too_few_pulses;
    else if (!(still.still_share > least_still_share))
        report.obstacle = no_reference;
    else if (std::any_of(d_probed.gains.begin(), d_probed.gains.end(),
                         [](sample gain) { return !(std::abs(1.0f + gain) > least_gain); }))
        report.obstacle = missing_pulse;
    if (!report.obstacle) {
        const radio_gain gain = estimate_gain(still, d_probed, found->movers, d_presum.factor(),
                                              transform(still.blocks), d_loops);
        report.phase_noise = gain.phase_noise;
        if (!std::isfinite(gain.phase_noise)) // the samples are too small for floats
            report.obstacle = no_reference;
        else if (!gain.amplitude.empty())
            for (size_t channel = 0; channel < channels; channel++)
                undo(gain, still, out[channel]);
    }
    if (path.interference > least_mended && path.noise > 0)
        report.interference = floor_over_noise(*found, path);
    return report;
}

} // namespace gr::pqradar
