// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_tracker.h"

#include "bursts.h"
#include "first_pulse.h"
#include "kernels/quantile.h"

#include <numeric>

namespace gr::pqradar {
namespace {

constexpr size_t learnt_pulses = 16; // of each code; their median adds a tenth to the noise
constexpr size_t least_learnt_pulses = 3;
constexpr double burst_factor = 2;         // of the usual power
constexpr double noise_creep = 1.05;       // from CPI to CPI
constexpr double least_noise_share = 2e-6; // of the direct path; under it the residuals end
// Learning costs as much as comparing 10⁵ samples or more, so short CPIs share a scene.
constexpr size_t samples_a_scene = 1 << 19;
// A delay that is this near to whole and does not drift is left so, which spares the resampling.
constexpr double whole_enough = 1.0 / 32;
// Over one CPI. Less is left to a mover's swing; in a map it stays within the still echoes' rows.
constexpr double least_drift = 0.05, least_turn = 0.1; // samples, and rad
// The peak must pass the half sample by a tenth, so that noise cannot toggle the CPI's start.
constexpr double most_start_error = 0.6;

/// Lines are fitted to sums of so many pulses, over which a known carrier holds its phase.
size_t pulses_a_point(size_t pulses)
{
    return std::clamp<size_t>(pulses / 32, 1, 16);
}

} // namespace

path_tracker::path_tracker(const train& train,
                           size_t gate,
                           const direct_path& found,
                           const stretch& cpi,
                           const simd::loops& loops)
    : d_loops(loops),
      d_train(train),
      d_fit(found.fit),
      d_reader(train, loops),
      d_nulls(train, found.echoes, loops),
      d_scene(train, found.antenna, gate, loops),
      d_carrier(found.carrier),
      d_loop(train.pri_samples),
      d_loop_at_end(d_loop),
      d_row(train.pri_samples)
{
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
    learn(cpi, pulses, {});

    // Drift and phase noise have blurred that scene, but it serves to measure them.
    follow(cpi, window);
    const double drift =
        std::clamp(fit_delay(weights(window)).slope, -d_loop.fastest, d_loop.fastest);
    d_drifts = drift != 0;
    learn(cpi, pulses, {0, drift});
    d_pulses.clear();
    d_loop = delay_loop(train.pri_samples);
    d_loop.drift = drift;
    d_habits = pulse_habits(follow(cpi, window));
}

size_t path_tracker::samples_needed(const train& train, size_t pulses)
{
    const size_t nominal = pulses * train.pri_samples;
    return nominal + size_t(most_drift * double(nominal));
}

double path_tracker::read(
    const stretch& cpi, size_t n, double delay, size_t exact, size_t count, sample* out)
{
    d_reader.tune(d_carrier, d_drifts);
    if (!d_nulls.empty())
        exact = count = d_train.pri_samples;
    d_reader.read(cpi, n, delay, exact, count, out);
    return d_nulls.apply(code_of(n), out);
}

/// Over some neighbours, so that it is the same for all codes. 1 where the scene is not heard.
std::complex<double> path_tracker::gain_about(size_t n) const
{
    constexpr size_t span = 4;
    constexpr double least_gain = 0.1;
    std::complex<double> sum = 0;
    double total = 0;
    for (size_t m = n - std::min<size_t>(n, 1); m < std::min(n + span - 1, d_pulses.size()); m++) {
        sum += d_pulses[m].gain / d_pulses[m].gain_variance;
        total += 1 / d_pulses[m].gain_variance;
    }
    return std::abs(sum) > least_gain * total ? sum / total : 1;
}

void path_tracker::learn(const stretch& cpi, const std::vector<size_t>& pulses, const line& delay)
{
    const size_t pri = d_train.pri_samples;
    if (d_pulses.empty())
        d_reader.begin(cpi, d_train.pulses());
    // Gains that have been measured are taken out, and with them most of a near mover.
    std::vector<double> sizes{1};
    for (size_t n : some_pulses(d_pulses.size(), learnt_pulses))
        sizes.push_back(std::abs(d_pulses[n].gain));
    const double usual_gain = median(sizes);
    std::vector<aligned_samples> read_rows;
    std::vector<double> energies, tails; // the second after the pulse, where a burst shows best
    for (size_t n : pulses) {
        aligned_samples& row = read_rows.emplace_back(pri);
        read(cpi, n, delay.at(double(n)), pri, pri, row.data());
        if (!std::isfinite(energies.emplace_back(energy(d_loops, row.data(), pri))))
            row.assign(pri, 0), energies.back() = 0;
        if (n < d_pulses.size())
            d_loops.accumulate(as_factor(usual_gain / gain_about(n) - 1.0), floats(row.data()),
                               floats(row.data()), pri);
        tails.push_back(
            energy(d_loops, row.data() + d_train.pulse_samples(), pri - d_train.pulse_samples()));
    }
    // The clean ones, and of a code that has too few, the least jammed.
    std::vector<size_t> order(pulses.size());
    std::iota(order.begin(), order.end(), 0);
    const double limit = burst_factor * lower_quartile(tails);
    std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) {
        return std::max(tails[a], limit) < std::max(tails[b], limit);
    });
    std::vector<std::vector<aligned_samples>> rows(d_train.code_count());
    for (size_t i : order)
        if (auto& of_code = rows[code_of(pulses[i])];
            of_code.size() < (tails[i] <= limit ? learnt_pulses : least_learnt_pulses))
            of_code.push_back(std::move(read_rows[i]));
    d_scene.learn(rows);
    d_pri_energy = lower_quartile(energies);
    d_since_learning = 0;
}

const std::vector<followed_pulse>& path_tracker::follow(const stretch& cpi, size_t pulses)
{
    const size_t blocks = d_scene.watched_blocks();
    if (d_pulses.empty())
        d_reader.begin(cpi, d_train.pulses());
    d_residuals.resize(std::max(pulses, d_pulses.size()) * blocks);
    for (size_t n = d_pulses.size(); n < pulses; n++) {
        const double whole = std::round(d_loop.delay);
        const bool is_whole = !d_drifts && std::abs(d_loop.delay - whole) < whole_enough;
        const double delay = is_whole ? whole : d_loop.delay;
        const double nulled =
            read(cpi, n, delay, d_scene.length(), d_scene.watched(), d_row.data());
        pulse_fit fit = d_scene.compare(code_of(n), d_row.data(), &d_residuals[n * blocks]);
        fit.energy += nulled;
        if (!std::isfinite(fit.delay + fit.delay_variance)) { // nothing is there
            fit.delay = 0;
            fit.delay_variance = INFINITY;
        }
        fit.delay += delay - d_loop.delay;
        d_pulses.push_back({fit, d_loop.delay, d_loop.variance});
        // A slip must not be taken for drift.
        constexpr double least_variance = 0.0025;
        d_loop.correct(std::clamp(fit.delay, -least_slip, least_slip),
                       fit.delay_variance + least_variance);
        d_loop.predict();
        if (n + 1 == d_train.pulses())
            d_loop_at_end = d_loop;
    }
    return d_pulses;
}

bool path_tracker::starts_whole(const stretch& cpi)
{
    constexpr size_t most_pulses = 10;
    std::vector<aligned_samples> rows;
    for (size_t n = 0; n < d_pulses.size() && rows.size() < most_pulses; n++)
        if (code_of(n) == code_of(0) && (n == 0 || d_habits.heard(d_pulses[n]))) {
            const double delay = d_drifts ? d_loop.drift * double(n) : 0;
            read(cpi, n, delay, d_scene.length(), d_scene.watched(), d_row.data());
            rows.emplace_back(d_row.data(), d_row.data() + d_train.pulse_samples());
        }
    return pqradar::starts_whole(std::move(rows), d_loops);
}

bool path_tracker::is_silent_after(const stretch& cpi, size_t n)
{
    constexpr double silent_share = 0.5; // of a PRI's usual energy, which a loss leaves as it is
    const size_t pri = d_train.pri_samples;
    const size_t later = d_habits.next_clear(d_pulses, n);
    const double nulled = read(cpi, later, d_pulses[later].expected_delay, 0, pri, d_row.data());
    return nulled + energy(d_loops, d_row.data(), pri) < silent_share * d_pri_energy;
}

/// Inverse to each pulse's residual where a burst has raised that, and otherwise alike.
std::vector<double> path_tracker::weights(size_t pulses) const
{
    std::vector<double> residuals(pulses);
    for (size_t n = 0; n < pulses; n++)
        residuals[n] = d_pulses[n].residual;
    return burst_weights(residuals, burst_factor * lower_quartile(residuals));
}

line path_tracker::fit_delay(const std::vector<double>& weight) const
{
    const size_t pulses = weight.size();
    std::vector<line_point> points;
    points.reserve(pulses);
    for (size_t first = 0, step = pulses_a_point(pulses); first + step <= pulses; first += step) {
        line_point sum{0, 0, 0};
        for (size_t n = first; n < first + step; n++) {
            sum.x += weight[n] * double(n);
            sum.y +=
                weight[n] * (d_pulses[n].expected_delay + std::clamp(d_pulses[n].delay, -1.0, 1.0));
            sum.weight += weight[n];
        }
        points.push_back({sum.x / sum.weight, sum.y / sum.weight, sum.weight});
    }
    return fit_line(std::move(points), 0, least_drift);
}

/// By the direct path's own phase. An echo further out says nothing of it, since an offset and a
/// velocity look alike.
double path_tracker::fit_carrier(const std::vector<double>& weight) const
{
    const size_t pulses = weight.size();
    std::vector<line_point> points;
    points.reserve(pulses);
    std::complex<double> turns = 0;
    for (size_t n = 1; n < pulses; n++)
        turns += weight[n] * weight[n - 1] * d_pulses[n].direct * std::conj(d_pulses[n - 1].direct);
    const double rough = std::arg(turns); // rad per PRI
    std::complex<double> recent = 0;      // against which each phase is unwrapped
    double recent_phase = 0;
    for (size_t first = 0, step = pulses_a_point(pulses); first + step <= pulses; first += step) {
        std::complex<double> sum = 0;
        double total = 0, middle = 0;
        for (size_t n = first; n < first + step; n++) {
            sum += std::polar(weight[n], -rough * double(n)) * d_pulses[n].direct;
            middle += weight[n] * double(n);
            total += weight[n];
        }
        points.push_back({middle / total, recent_phase + std::arg(sum * std::conj(recent)), total});
        const auto next = recent / 2.0 + sum;
        recent_phase += std::arg(next * std::conj(recent));
        recent = next;
    }
    const auto pri = double(d_train.pri_samples);
    const double taken_out = d_carrier * pri + rough;
    return (fit_line(std::move(points), -taken_out, least_turn).slope + taken_out) / pri;
}

void path_tracker::survey_rails(const stretch& cpi,
                                const std::vector<burst>& bursts,
                                rails& converter)
{
    constexpr size_t surveyed_pulses = 32;
    const burst_mask mask(d_train, bursts);
    std::vector<stretch> pris;
    for (size_t n : some_pulses(d_train.pulses(), surveyed_pulses))
        if (!mask.hits(n))
            pris.push_back({cpi.data + n * d_train.pri_samples, d_scene.watched()});
    d_clipped = converter.survey(pris) * double(d_scene.watched()) / double(d_train.pri_samples);
}

path_estimate path_tracker::estimate(const stretch& cpi, rails& converter)
{
    const size_t pulses = d_train.pulses(), pri = d_train.pri_samples;
    path_estimate found;
    const auto weight = weights(pulses);
    line delay = fit_delay(weight);
    found.drift = delay.slope;
    found.carrier = fit_carrier(weight);
    found.fit = d_fit;
    const auto read_again = [&](size_t n, sample* out) {
        const double whole = std::round(d_pulses[n].expected_delay);
        read(cpi, n, d_drifts ? d_pulses[n].expected_delay : whole, d_scene.length(),
             d_scene.watched(), out);
    };
    find_bursts(d_train, d_loops, read_again, d_residuals.data(), d_scene, found);
    if (d_since_learning == 0)
        survey_rails(cpi, found.bursts, converter);
    found.clipped = d_clipped;
    found.full_scale = converter.full_scale();
    const double heard = found.interference * found.noise + d_reader.spurs().tones();
    // The survey's is the finer measure, unless it has heard nothing but bursts.
    if (d_reader.spurs().noise() < burst_factor * found.noise)
        found.noise = d_reader.spurs().noise();
    // Noise that rises without the direct path is another transmitter's, until it has lasted.
    const double power = std::pow(d_scene.path_level(), 2);
    d_noise = std::fmin(found.noise, d_noise * noise_creep * std::max(power / d_noise_at, 1.0));
    d_noise_at = power;
    found.noise = found.noise > burst_factor * d_noise ? d_noise : found.noise;
    found.noise = std::max(found.noise, converter.rounding()); // which silence does not show
    found.interference = std::max(heard / std::max(found.noise, least_noise_share * power), 1.0);

    d_loop = d_loop_at_end;
    if ((d_since_learning += d_train.cpi_samples()) >= samples_a_scene) {
        d_habits = pulse_habits(d_pulses);
        // The new scene is placed so that the next CPI starts with a whole delay.
        d_loop.delay = std::round(delay.at(double(pulses)) + d_scene.path_delay());
        delay.first += d_loop.delay - delay.at(double(pulses));
        d_drifts = delay.slope != 0 ||
                   std::abs(d_loop.drift) * double(samples_a_scene / pri) > 2 * least_drift;
        learn(cpi, some_pulses(pulses, 2 * learnt_pulses * d_train.code_count()), delay);
    }
    found.delay = delay.first + d_scene.path_delay();
    found.level = d_scene.path_level();
    d_carrier = found.carrier;
    d_pulses.clear();
    return found;
}

std::optional<int64_t> path_tracker::advance()
{
    if (!(std::abs(d_scene.path_delay()) < 1))
        return {};
    const double late = d_loop.delay + d_scene.path_delay();
    const int64_t samples = std::abs(late) > most_start_error ? std::llround(late) : 0;
    d_loop.delay -= double(samples);
    return samples;
}

} // namespace gr::pqradar
