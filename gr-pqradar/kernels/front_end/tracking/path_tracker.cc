// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_tracker.h"

#include "first_pulse.h"
#include "kernels/front_end/bursts.h"
#include "kernels/quantile.h"

#include <numeric>
#include <utility>

namespace gr::pqradar {
namespace {

constexpr size_t learnt_pulses = 16; // of each code; their median adds a tenth to the noise
constexpr size_t least_learnt_pulses = 3;
// Learning costs as much as comparing 10⁵ samples or more, so short CPIs share a scene.
constexpr size_t samples_a_scene = 1 << 19;
constexpr int64_t rival_reach = 2; // samples on each side, for an echo between two
// Over one CPI, in samples and in rad. Less is left to a mover's swing; in a map it stays within
// the still echoes' rows.
constexpr double least_drift = 0.05, least_turn = 0.1;
// A prediction that is off by less, in the same units, is kept, which spares aligning again.
constexpr double close_enough = least_delay;
// The peak must pass the half sample by a tenth, so that noise cannot toggle the CPI's start.
constexpr double most_start_error = 0.6;
constexpr double noise_creep = 1.05;       // from CPI to CPI
constexpr double least_noise_share = 2e-6; // of the direct path; under it lies its own ringing
constexpr size_t recent_gates = 67;        // a prime, so that like pulses seldom share a row
constexpr size_t no_pulse = ~size_t{0};

} // namespace

path_tracker::path_tracker(const train& train,
                           size_t gate,
                           const direct_path& found,
                           const stretch& cpi)
    : d_train(train),
      d_gate(gate),
      d_centres(train.samples_per_chip > 1),
      d_cpi{cpi},
      d_aligner(train),
      d_predicted{0, 0, 0, 0, found.fit},
      d_kept(recent_gates + train.pulses()),
      d_row(gate),
      d_scene(train, found.antenna, gate)
{
    d_recent.resize(recent_gates, gate);
    std::vector<delayed_pulse> rivals;
    for (const auto [antenna, lag] : found.rivals)
        for (int64_t own = lag - rival_reach; own <= lag + rival_reach && own < int64_t(gate);
             own++)
            rivals.push_back({antenna, own});
    for (size_t code = 0; code < train.code_count(); code++)
        d_rivals.emplace_back(train, code, rivals, gate);

    // The window's pulses; and of a code that comes only later, its first.
    const size_t whole = cpi.size / train.pri_samples;
    const size_t window =
        train.pulses() <= 2 * learnt_pulses ? whole : std::min(acquisition::window(train), whole);
    std::vector<size_t> pulses(window);
    std::iota(pulses.begin(), pulses.end(), 0);
    for (size_t n = window; n < train.pulses(); n++)
        if (std::none_of(pulses.begin(), pulses.end(),
                         [&](size_t m) { return code_of(m) == code_of(n); }))
            pulses.push_back(n);
    predict(d_centres ? found.delay : 0, 0, found.carrier);
    d_aligner.spurs.begin(cpi, train.pulses());
    learn(pulses);

    // Drift has blurred that scene, but it serves to measure the drift, over ever more pulses.
    const double fastest = most_drift * double(train.pri_samples);
    for (size_t span = window; span == window || span < train.pulses(); span *= 2) {
        follow(d_cpi, span);
        const line delay = span < train.pulses() ? fit_delay() : fit_delay().or_level(least_drift);
        predict(delay.first + (d_centres ? d_scene.path_delay() : 0),
                std::clamp(delay.slope, -fastest, fastest), found.carrier);
        if (span == window)
            learn(pulses);
        d_pulses.clear();
    }
}

size_t path_tracker::samples_needed(const train& train, size_t pulses)
{
    const size_t nominal = pulses * train.pri_samples;
    return nominal + size_t(most_drift * double(nominal));
}

const sample* path_tracker::gate(size_t n)
{
    const bool is_wanted = d_cpi.gates && n < d_train.pulses();
    sample* const row = is_wanted ? d_cpi.gates + n * d_gate : d_recent[n % recent_gates];
    if (std::exchange(d_kept[is_wanted ? recent_gates + n : n % recent_gates], n) != n)
        d_aligner.read(d_cpi.samples, d_predicted, n, d_gate, row);
    return row;
}

/// Over a short train's few pulses a slow echo passes for a still one, and then turns away. So the
/// echoes that rival the direct path are projected out, whatever their gains.
const sample* path_tracker::without_rivals(size_t n)
{
    if (d_rivals[code_of(n)].empty())
        return gate(n);
    std::copy_n(gate(n), d_row.size(), d_row.data());
    d_rivals[code_of(n)].remove(d_row.data());
    return d_row.data();
}

void path_tracker::predict(double delay, double drift, double carrier)
{
    std::fill(d_kept.begin(), d_kept.end(), no_pulse);
    if (std::isfinite(delay + drift + carrier))
        d_predicted = {drift != 0 || std::abs(delay) > least_delay ? delay : 0, drift, carrier, 0,
                       d_predicted.fit};
}

void path_tracker::learn(const std::vector<size_t>& pulses)
{
    // Gains that have been measured are taken out, and with them most of a near mover. They are
    // averaged over some neighbours, so that they are the same for all codes.
    const auto gain_about = [&](size_t n) {
        constexpr size_t span = 4;
        constexpr double least_gain = 0.1;
        complex sum = 0;
        double total = 0;
        for (size_t m = n - (n > 0); m < std::min(n + span - 1, d_pulses.size()); m++) {
            sum += d_pulses[m].gain / d_pulses[m].gain_variance;
            total += 1 / d_pulses[m].gain_variance;
        }
        return std::abs(sum) > least_gain * total ? sum / total : 1;
    };
    std::vector<double> sizes, energies;
    for (size_t n : pulses) {
        sizes.push_back(std::abs(gain_about(n)));
        const double heard = energy(without_rivals(n), d_gate);
        energies.push_back(std::isfinite(heard) ? heard : INFINITY);
    }
    // The clean ones, and of a code that has too few, the least jammed.
    const double usual_gain = median(sizes), limit = burst_factor * lower_quartile(energies);
    std::vector<size_t> order(pulses.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) {
        return std::max(energies[a], limit) < std::max(energies[b], limit);
    });
    std::vector<std::vector<aligned_samples>> rows(d_train.code_count());
    for (size_t i : order)
        if (auto& of_code = rows[code_of(pulses[i])];
            of_code.size() < (energies[i] <= limit ? learnt_pulses : least_learnt_pulses)) {
            sample* const row = of_code.emplace_back(d_gate).data();
            if (std::isfinite(energies[i]))
                accumulate(usual_gain / gain_about(pulses[i]), without_rivals(pulses[i]), row,
                           d_gate);
        }
    d_scene.learn(rows);
    d_since_learning = 0;
}

const std::vector<pulse_fit>& path_tracker::follow(const cpi_view& cpi, size_t pulses)
{
    if (std::exchange(d_cpi, cpi).gates != cpi.gates)
        std::fill(d_kept.begin(), d_kept.end(), no_pulse);
    if (std::exchange(d_has_ended, false))
        d_aligner.spurs.begin(cpi.samples, d_train.pulses());
    const size_t blocks = d_scene.blocks();
    d_residuals.resize(std::max(pulses, d_pulses.size()) * blocks);
    for (size_t n = d_pulses.size(); n < pulses; n++) {
        d_pulses.push_back(
            d_scene.compare(code_of(n), without_rivals(n), &d_residuals[n * blocks]));
        if (!d_rivals[0].empty())
            d_pulses[n].energy = energy(gate(n), d_gate);
    }
    return d_pulses;
}

bool path_tracker::starts_whole()
{
    constexpr size_t most_pulses = 10;
    const double most_variance = burst_factor * d_pulses[0].gain_variance;
    std::vector<aligned_samples> rows;
    for (size_t n = 0; n < d_pulses.size() && rows.size() < most_pulses; n++)
        if (code_of(n) == code_of(0) && d_pulses[n].gain_variance <= most_variance) {
            // The samples before the first are missing, so it is not moved by a fraction.
            d_aligner.read(d_cpi.samples, {0, d_predicted.drift, d_predicted.carrier}, n, d_gate,
                           d_row.data());
            d_rivals[code_of(n)].remove(d_row.data());
            rows.emplace_back(d_row.data(), d_row.data() + d_train.pulse_samples());
        }
    return pqradar::starts_whole(std::move(rows));
}

bool path_tracker::is_silent_after(size_t n)
{
    constexpr double silent_share = 0.5; // of the scene's energy, which a loss leaves in the PRI
    constexpr size_t heard_pulses = 8;   // of which a burst may fill some
    aligned_samples pri(d_train.pri_samples);
    double least = INFINITY;
    for (size_t m = std::min(n + 1, d_pulses.size() - 1);
         m <= n + heard_pulses && m < d_pulses.size(); m++) {
        d_aligner.read(d_cpi.samples, d_predicted, m, pri.size(), pri.data());
        least = std::min(least, energy(pri.data(), pri.size()));
    }
    return least < silent_share * d_scene.energy_of(code_of(n));
}

/// Of the scene, from the start of the CPI. A sample of delay stands for a radian.
line path_tracker::fit_delay() const
{
    std::vector<complex> phasors;
    for (const pulse_fit& each : d_pulses)
        phasors.emplace_back(
            std::polar(float(1 / each.gain_variance), float(std::clamp(each.delay, -1.0, 1.0))));
    return fit_phases(phasors) + line{d_predicted.delay, d_predicted.drift};
}

/// Of the direct path alone. An echo further out says nothing of it, since an offset and a velocity
/// look alike.
line path_tracker::fit_phase() const
{
    std::vector<complex> phasors;
    for (const pulse_fit& each : d_pulses)
        phasors.push_back(each.direct /
                          (std::sqrt(std::norm(each.direct)) * each.gain_variance + 1e-300));
    return fit_phases(phasors) + line{0, d_predicted.carrier * double(d_train.pri_samples)};
}

/// Its noise, interference and clipping.
void path_tracker::measure_band(path_estimate& found, rails& converter)
{
    const size_t pri = d_train.pri_samples, blocks = d_scene.blocks();
    if (d_since_learning <= d_train.cpi_samples()) { // with each new scene
        constexpr size_t surveyed_pulses = 32;
        const burst_mask mask(d_train, found.bursts);
        std::vector<stretch> gates;
        for (size_t n : some_pulses(d_train.pulses(), surveyed_pulses))
            if (!mask.hits(n))
                gates.push_back({d_cpi.samples.data + n * pri, d_gate});
        d_clipped = converter.survey(gates) * double(d_gate) / double(pri);
    }
    found.clipped = d_clipped;
    found.full_scale = converter.full_scale();

    const spur_canceller& spurs = d_aligner.spurs;
    std::vector<double> powers;
    for (size_t n = 0; n < d_train.pulses(); n++)
        powers.push_back(spurs.can_listen() ? spurs.band_in(n) : d_residuals[(n + 1) * blocks - 1]);
    const double heard =
        std::reduce(powers.begin(), powers.end()) / double(powers.size()) + spurs.tones();
    const double quiet = std::fmin(quiet_mean(powers), spurs.floor());
    // Noise that rises without the direct path is another transmitter's, until it has lasted.
    const double power = found.level * found.level;
    d_noise = std::fmin(quiet, d_noise * noise_creep * std::max(power / d_noise_at, 1.0));
    d_noise_at = power;
    // Silence does not show the converter's rounding.
    found.noise = std::max(quiet > burst_factor * d_noise ? d_noise : quiet, converter.rounding());
    found.interference = std::max(heard / std::max(found.noise, least_noise_share * power), 1.0);
}

path_estimate path_tracker::estimate(rails& converter)
{
    const size_t pulses = d_train.pulses();
    d_pulses.resize(pulses);
    const line scene = fit_delay().or_level(least_drift);
    const double carrier = fit_phase().or_level(least_turn).slope / double(d_train.pri_samples);
    path_estimate found{scene.first + d_scene.path_delay(), scene.slope, carrier, 0,
                        d_predicted.fit};
    const double next_delay =
        (d_centres ? found.delay : scene.first) + found.drift * double(pulses);
    const auto agree = [](double measured, double predicted, size_t times) {
        const double error = std::abs(measured - predicted) * double(times);
        return measured == 0 ? error == 0 : error < close_enough;
    };
    const bool was_right = agree(found.delay, d_predicted.delay, 1) &&
                           agree(found.drift, d_predicted.drift, pulses) &&
                           agree(found.carrier, d_predicted.carrier, d_train.cpi_samples());
    if (was_right || !std::isfinite(next_delay + carrier))
        found = d_predicted;

    if ((d_since_learning += d_train.cpi_samples()) >= samples_a_scene)
        learn(some_pulses(pulses, 2 * learnt_pulses * d_train.code_count()));
    found.level = d_scene.path_level();
    const auto gate_of = [&](size_t n) { return gate(n); };
    find_bursts(d_train, gate_of, d_residuals.data(), d_scene, found);
    measure_band(found, converter);

    if (!was_right)
        predict(found.delay, found.drift, found.carrier);
    for (size_t n = 0; n < pulses && d_cpi.gates; n++)
        gate(n);
    predict(next_delay, scene.slope, carrier);
    d_pulses.clear();
    d_has_ended = true;
    return found;
}

std::optional<int64_t> path_tracker::advance()
{
    if (!(std::abs(d_scene.path_delay()) < 1))
        return {};
    const double late = d_predicted.delay + (d_centres ? 0 : d_scene.path_delay());
    const int64_t samples = std::abs(late) > most_start_error ? std::llround(late) : 0;
    d_predicted.delay -= double(samples);
    return samples;
}

} // namespace gr::pqradar
