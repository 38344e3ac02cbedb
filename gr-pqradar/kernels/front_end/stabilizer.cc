// SPDX-License-Identifier: GPL-3.0-or-later
#include "stabilizer.h"

#include "kernels/quantile.h"

namespace gr::pqradar {
namespace {

constexpr double margin_db = 30;        // of the direct path under the strongest echo
constexpr double most_path_delay = 1.5; // samples; a later path is not at range zero

const char* const not_finite = "the samples are not finite";
const char* const stepped = "the gain or the phase has stepped";

/// Phase noise spreads a mover over all speeds, and presumming would cut off what is needed to undo
/// that for a fast one. It shows in how much a gate differs from the next of its code, with each
/// short block allowed its own gain.
bool has_fast_mover(size_t pulses, size_t period, const sample* gates, size_t width, double noise)
{
    constexpr size_t surveyed_pulses = 32, block = 8;
    constexpr double least_change = 3e-4; // of the energy; 1° spreads a weaker one under the noise
    const size_t blocks = width / block;
    aligned_samples energies(blocks), matches(blocks);
    std::vector<double> changes;
    for (size_t n : some_pulses(pulses - period, surveyed_pulses)) {
        const sample *const own = gates + n * width, *const next = own + period * width;
        block_inners(own, own, block, blocks, energies.data());
        block_inners(own, next, block, blocks, matches.data());
        const double all = energy(next, blocks * block);
        double left = all - 2 * noise * double(blocks * block);
        for (size_t b = 0; b < blocks; b++)
            left -= energies[b].real() > 0 ? std::norm(matches[b]) / energies[b].real() : 0;
        changes.push_back(std::isfinite(left / all) ? left / all : 0);
    }
    return lower_quartile(changes) > least_change;
}

} // namespace

stabilizer::route::route(const grid& grid, size_t most_presummed) : correct(grid, most_presummed)
{
    if (grid.doppler_bins > 0)
        maps.emplace(correct.presum().thinned(), gate_width(grid));
}

stabilizer::stabilizer(const grid& grid)
    : d_grid(grid), d_width(gate_width(grid)), d_usual(grid, grid.train.checked().pulses())
{
    std::vector<size_t> uses(d_train.code_count());
    for (int code : d_train.p)
        uses[size_t(code)]++;
    d_repeats_every_code = !std::count(uses.begin(), uses.end(), 1);
    if (acquisition::window(d_train) <= d_train.pulses() &&
        d_train.pulse_samples() >= least_pulse_samples)
        d_search.emplace(d_train, margin_db);
}

void stabilizer::interrupt()
{
    d_tracker.reset();
    d_aligners.clear();
}

/// As the synchronizer would. Range zero stays where the stream has it.
path_estimate stabilizer::estimate_path(const stretch& cpi, const char*& obstacle)
{
    bool has_path = d_tracker.has_value();
    if (!d_tracker) {
        auto found = d_search ? (*d_search)(cpi) : std::nullopt;
        const auto period = double(period_of(d_train) * d_train.pri_samples);
        if (found)
            found->delay = std::remainder(found->delay, period);
        has_path = found && !found->onset && std::abs(found->delay) < most_path_delay;
        d_tracker.emplace(d_train, d_width, has_path ? *found : direct_path{}, cpi);
    }
    const size_t pulses = d_train.pulses();
    const auto broken = judge(d_tracker->follow({cpi}, pulses), pulses, pulses, true).broken;
    if (broken) {
        const drop_reason why = broken->reason;
        const bool is_step = why == drop_reason::gain_step || why == drop_reason::phase_step;
        obstacle = is_step ? stepped : why == drop_reason::not_finite ? not_finite : missing_pulse;
    }
    path_estimate path = d_tracker->estimate(d_rails);
    if (obstacle == not_finite)
        path = {};
    if (!has_path)
        path.carrier = path.drift = path.level = 0;
    if (path.drift == 0)
        path.delay = 0;
    // A path that drifts starts each CPI at a new place.
    if (broken || !has_path || path.drift != 0)
        d_tracker.reset();
    return path;
}

stabilizer::route& stabilizer::route_for(const sample* gates, double noise)
{
    const presummer& presum = d_usual.correct.presum();
    if (presum.factor() == 1 ||
        !has_fast_mover(d_train.pulses(), presum.period(), gates, d_width, noise))
        return d_usual;
    return d_full_rate ? *d_full_rate : d_full_rate.emplace(d_grid, 1);
}

radio_report stabilizer::operator()(const std::vector<const sample*>& in,
                                    sample* const* out,
                                    std::optional<path_estimate> given,
                                    bool is_aligned)
{
    radio_report report;
    if (given)
        report.path = std::move(*given);
    else if (d_repeats_every_code)
        report.path = estimate_path({in[0], d_train.cpi_samples()}, report.obstacle);
    if (!d_repeats_every_code) // that pulse would be its own reference
        report.obstacle = too_few_pulses;

    const size_t channels = in.size();
    d_images.resize(channels);
    d_aligners.resize(channels, aligner(d_train));
    std::vector<sample*> corrected(out, out + channels);
    std::vector<const sample*> gates = in;
    d_gates.resize(d_usual.maps && !is_aligned ? channels : 0, d_train.pulses() * d_width);
    for (size_t channel = 0; channel < channels && !is_aligned; channel++) {
        sample* const own = d_usual.maps ? d_gates[channel] : out[channel];
        d_aligners[channel].read_cpi(in[channel], report.path, d_width, own);
        gates[channel] = own;
    }

    route& chosen = route_for(gates[0], report.path.noise);
    const presummer& presum = chosen.correct.presum();
    d_corrected.resize(chosen.maps ? channels : 0, presum.thinned().train.pulses() * d_width);
    for (size_t channel = 0; channel < d_corrected.rows; channel++)
        corrected[channel] = d_corrected[channel];
    if (report.obstacle != not_finite)
        chosen.correct(gates.data(), corrected, d_images, report);
    for (size_t channel = 0; channel < d_corrected.rows; channel++) {
        if (report.obstacle == not_finite)
            presum(gates[channel], corrected[channel], d_width);
        (*chosen.maps)(corrected[channel], out + channel * d_train.antennas);
    }
    return report;
}

} // namespace gr::pqradar
