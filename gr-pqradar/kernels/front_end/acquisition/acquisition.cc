// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "kernels/front_end/aligner.h"
#include "kernels/front_end/line_fit.h"
#include "kernels/quantile.h"

#include <array>
#include <numeric>

namespace gr::pqradar {
namespace {

// Of a train of over 64 pulses only so many samples are searched, over which the fastest drift
// moves a path by one.
constexpr size_t longest_whole_train = 64, window_samples = 40'000;
constexpr size_t least_window = 8, most_window = 32;
constexpr size_t carrier_pulses = 4; // 24 dB of SNR, from 0 dB a sample and 64 chips
// Carrier offsets are tried in quarter turns across the pulse, which lose a peak 0.2 dB at most.
constexpr double turn_step = two_pi / 4, most_turn = 2 * two_pi;
// An offset must be so much sharper than the expected one, which one step is by a factor of 1.5.
constexpr double least_sharpening = 1.1;
// By which that search may be off among many echoes.
constexpr double most_alias_turns = 0.6;
constexpr int most_aliases = 16;         // of the pulse rate, on each side
constexpr double least_peak = 2;         // over the median lag; below it the search ends early
constexpr double least_fit = 0.75;       // see acquisition.h
constexpr double absent_amplitude = 0.4; // of the usual one; noise does not take a pulse so low
constexpr double clean_weight = 0.5;     // a pulse with less is jammed rather than absent
constexpr double most_wrong_pulses = 8;  // by which a place in P may lag behind the best

train bare_codes(train shaped)
{
    shaped.chip = {1.0};
    return shaped;
}

/// The pulses up to and including the last one in which the path is missing.
size_t count_absent(const std::vector<heard_pulse>& pulses, const std::vector<complex>& amplitudes)
{
    std::vector<double> sizes;
    for (size_t n = pulses.size() / 2; n < pulses.size(); n++)
        sizes.push_back(std::abs(amplitudes[n]));
    const double least = absent_amplitude * median(sizes);
    size_t absent = 0;
    for (size_t n = 0; n < pulses.size(); n++)
        if (pulses[n].weight > clean_weight && std::abs(amplitudes[n]) < least)
            absent = n + 1;
    return absent;
}

} // namespace

acquisition::acquisition(const train& train, double margin_db)
    : d_train(train),
      d_bare_codes(bare_codes(train)),
      d_period(period_of(train)),
      d_window(window(train)),
      d_margin(std::pow(10, -margin_db / 20)),
      d_filter(make_matched_filter(train, 0, train.pri_samples)),
      d_bare_filter(make_matched_filter(d_bare_codes, 0, train.pri_samples))
{
}

size_t acquisition::window(const train& train)
{
    if (train.pulses() <= longest_whole_train)
        return std::max(train.pulses(), least_window);
    return std::clamp(window_samples / train.pri_samples, least_window, most_window);
}

size_t acquisition::samples_needed() const
{
    return std::max(d_window, d_period) * d_train.pri_samples + d_train.pulse_samples();
}

/// Without DC and tones.
void acquisition::load(const stretch& in)
{
    const size_t pri = d_train.pri_samples;
    const size_t count = std::min(in.size, d_window * pri + d_train.pulse_samples());
    const stretch window{in.data, count};
    d_samples.assign((d_window + 4) * pri, 0);
    aligner reader(d_train);
    reader.spurs.begin(window, d_window);
    for (size_t n = 0; n <= d_window; n++)
        reader.read(window, {}, n, pri, at(n, 0));
    if (reader.spurs.can_listen())
        return;
    const auto dc = sample(std::accumulate(at(0, 0), at(0, count), sample()) / float(count));
    std::for_each(at(0, 0), at(0, count), [&](sample& each) { each -= dc; });
}

void acquisition::mix_down(double frequency)
{
    multiply(1, d_samples.data(), oscillator(-frequency, d_samples.size()).data(), d_samples.data(),
             d_samples.size());
}

/// Inverse to the energy of each PRI, so that a burst counts for little. The usual energy is that
/// of the later half, since the train may start within the window.
std::vector<double> acquisition::pulse_weights(int64_t first_lag)
{
    std::vector<double> energies;
    for (size_t n = 0; n < d_window; n++)
        energies.push_back(energy(at(n, 0) + first_lag, d_train.pri_samples));
    const double usual = lower_quartile(std::vector(&energies[d_window / 2], &energies.back() + 1));
    for (double& each : energies)
        each = each > usual ? usual / each : 1;
    return energies;
}

/// Of the power of whichever code matches best, summed over those pulses.
acquisition::peak acquisition::strongest_peak(const std::vector<size_t>& pulses, double frequency)
{
    const size_t pri = d_train.pri_samples, length = pri + d_train.pulse_samples() - 1;
    const aligned_samples mixer = oscillator(-frequency, length);
    aligned_samples mixed(length);
    table correlations(d_train.antennas, pri);
    std::vector<float> power(correlations.cells.size()), best_code(power.size());
    for (size_t n : pulses) {
        const auto scale = float(1 / std::sqrt(energy(at(n, 0), length) + 1e-60));
        multiply(scale, at(n, 0), mixer.data(), mixed.data(), length);
        std::fill(best_code.begin(), best_code.end(), 0);
        for (size_t code = 0; code < d_train.code_count(); code++) {
            correlate(*d_filter, code, mixed.data(), correlations);
            for (size_t i = 0; i < power.size(); i++)
                best_code[i] = std::max(best_code[i], std::norm(correlations.cells[i]));
        }
        std::transform(power.begin(), power.end(), best_code.begin(), power.begin(), std::plus());
    }
    const auto index = size_t(std::max_element(power.begin(), power.end()) - power.begin());
    return {index / pri, index % pri, double(power[index]) / median(power),
            std::inner_product(power.begin(), power.end(), power.begin(), 0.0)};
}

/// The offset that gives the sharpest profile, which holds among many echoes too.
double acquisition::coarse_carrier(double tuning, const std::vector<size_t>& pulses)
{
    std::vector<double> centres{0};
    if (tuning != 0)
        centres.push_back(tuning);
    const auto steps = int(most_turn / turn_step);
    double best = 0, sharpest = 0;
    for (double centre : centres)
        for (int i = -steps; i <= steps; i++) {
            const double frequency = centre + i * turn_step / double(d_train.pulse_samples());
            const double sharpness =
                strongest_peak(pulses, frequency).sharpness * (i == 0 ? least_sharpening : 1);
            if (sharpness > sharpest) {
                sharpest = sharpness;
                best = frequency;
            }
        }
    return best;
}

/// Each pulse is compared with the one before, so the score holds at any carrier offset. The window
/// may match a long P in several places; the path is then followed until one is left.
size_t acquisition::find_place(const stretch& in, const peak& path, double carrier)
{
    constexpr size_t lags = 3, pulses_a_step = 8; // early, prompt and late
    const size_t pri = d_train.pri_samples, length = d_train.pulse_samples() + lags - 1;
    const size_t codes = d_train.code_count();
    const aligned_samples mixer = oscillator(-carrier, length);
    aligned_samples pulse(length);
    table correlations(d_train.antennas, lags);

    std::vector<std::pair<size_t, complex>> places(d_period); // and their sums of turns
    for (size_t i = 0; i < d_period; i++)
        places[i].first = i;
    const auto is_worse = [](const auto& a, const auto& b) {
        return std::norm(a.second) < std::norm(b.second);
    };
    std::vector<complex> now(codes), before(codes);
    std::array<double, lags> lag_powers{};
    auto lag = int64_t(path.lag);
    for (size_t n = 0; n < d_window || (n < d_period && places.size() > 1); n++) {
        if (n < d_window) {
            std::copy_n(at(n, path.lag) - 1, length, pulse.begin());
        } else {
            const int64_t first = int64_t(n * pri) + lag - 1;
            in.copy(first, length, pulse.data());
            const sample dc = std::accumulate(pulse.begin(), pulse.end(), sample()) / float(length);
            const auto turn = sample(std::polar(1.0, -carrier * double(first + int64_t(pri))));
            for (size_t k = 0; k < length; k++)
                pulse[k] = (pulse[k] - dc) * mixer[k] * turn;
        }
        const double scale = 1 / std::sqrt(energy(pulse.data(), length) + 1e-60);
        for (size_t code = 0; code < codes; code++) {
            correlate(*d_filter, code, pulse.data(), correlations);
            now[code] = scale * complex(correlations[path.antenna][1]);
            for (size_t i = 0; i < lags; i++)
                lag_powers[i] += std::norm(scale * complex(correlations[path.antenna][i]));
        }
        for (auto& [place, turns] : places)
            turns += now[code_at(place + n)] * std::conj(before[code_at(place + n + d_period - 1)]);
        std::swap(now, before);
        if (n + 1 < d_window || (n + 1 - d_window) % pulses_a_step)
            continue;
        lag += std::max_element(lag_powers.begin(), lag_powers.end()) - lag_powers.begin() - 1;
        lag_powers = {};
        const double best =
            std::abs(std::max_element(places.begin(), places.end(), is_worse)->second);
        const auto is_out = [&](const auto& each) {
            return std::abs(each.second) < best * (1 - most_wrong_pulses / double(n));
        };
        places.erase(std::remove_if(places.begin(), places.end(), is_out), places.end());
    }
    return std::max_element(places.begin(), places.end(), is_worse)->first;
}

/// (antennas, a PRI of lags). The profile by the bare codes is the least-squares estimate of the
/// channel, chip and filters included. That offset is undone first.
table acquisition::channel_of(const code_means& still, double frequency)
{
    const aligned_samples mixer = oscillator(-frequency, still.means.width);
    aligned_samples mixed(mixer.size());
    table own(d_train.antennas, d_train.pri_samples), sum = own;
    for (size_t code = 0; code < still.shares.size(); code++) {
        multiply(1, still.means[code], mixer.data(), mixed.data(), mixed.size());
        correlate(*d_bare_filter, code, mixed.data(), own);
        accumulate(still.shares[code], own[0], sum[0], own.cells.size());
    }
    return sum;
}

/// The noise's share is taken off both energies.
double acquisition::fit(const code_means& still)
{
    const size_t pri = d_train.pri_samples;
    const table channel = channel_of(still, 0);
    double explained = 0, heard = 0, noise_explained = 0;
    for (size_t a = 0; a < channel.rows; a++)
        explained += mean_pulse_energy(d_bare_codes, a) * energy(channel[a], pri);
    for (size_t code = 0; code < still.shares.size(); code++) {
        heard += still.shares[code] * energy(still.means[code], pri);
        noise_explained += std::pow(still.shares[code], 2) * double(channel.rows);
    }
    const double noise = still.noise * double(pri);
    // The noise's own share scatters by 1/√samples, so the still echoes must stand clear of that.
    constexpr double least_sigmas = 10;
    if (!(heard - noise > least_sigmas * noise / std::sqrt(double(pri))))
        return 0;
    return std::min((explained - noise_explained * noise) / (heard - noise), 1.0);
}

/// Over one PRI, from a little before that lag, for the ringing.
code_means acquisition::still_from(const std::vector<heard_pulse>& pulses, double lag) const
{
    const auto pri = int64_t(d_train.pri_samples), length = int64_t(d_train.pulse_samples());
    const int64_t first = std::llround(lag) - std::min(pri - length, length) / 2;
    return {d_train, pulses, std::max(first, -pri), size_t(pri) + d_bare_codes.pulse_samples() - 1};
}

/// The turn from pulse to pulse leaves the offset open by multiples of the pulse rate. This gives
/// the one that leaves the fewest sidelobes; or 0, if noise leaves that in doubt.
double acquisition::sharpest_alias(const code_means& still)
{
    // Sidelobes count where they are above so many noise powers, and within 40 dB of the peak.
    constexpr double noise_allowance = 4, least_sidelobe = 1e-4;
    const auto pri = double(d_train.pri_samples);
    double floor =
        noise_allowance * still.noise / d_train.alphabet / mean_pulse_energy(d_bare_codes, 0);
    for (sample each : channel_of(still, 0).cells)
        floor = std::max(floor, least_sidelobe * std::norm(each));
    const double doubt = std::sqrt(2 * double(d_train.pulse_samples() * d_train.antennas)); // 4σ
    std::pair<double, double> best{INFINITY, 0}; // the cost, and the offset
    const int aliases =
        std::min(int(most_alias_turns * pri / double(d_train.pulse_samples())), most_aliases);
    for (int alias = -aliases; alias <= aliases; alias++) {
        const table channel = channel_of(still, two_pi * alias / pri);
        double cost = alias ? doubt : 0;
        for (sample each : channel.cells)
            cost += std::log1p(std::norm(each) / floor);
        best = std::min(best, {cost, two_pi * alias / pri});
    }
    return best.second;
}

std::optional<direct_path> acquisition::operator()(const stretch& in, double tuning)
{
    load(in);
    if (!std::isnormal(energy(d_samples.data(), d_samples.size())))
        return {};

    // The carrier is searched in the quietest of the later pulses.
    std::vector<size_t> later(d_window - d_window / 2);
    std::iota(later.begin(), later.end(), d_window / 2);
    const auto weights = pulse_weights(0);
    std::stable_sort(later.begin(), later.end(),
                     [&](size_t a, size_t b) { return weights[a] > weights[b]; });
    // Where a path lies between two unshaped chips, a wrong offset can look sharper than the right.
    const double sharpest = coarse_carrier(tuning, {later.begin(), later.begin() + carrier_pulses});
    if (const auto found = try_carrier(in, sharpest, later); found || sharpest == tuning)
        return found;
    load(in);
    return try_carrier(in, tuning, later);
}

std::optional<direct_path>
acquisition::try_carrier(const stretch& in, double carrier, const std::vector<size_t>& later)
{
    const size_t pri = d_train.pri_samples, length = d_train.pulse_samples();
    mix_down(carrier);
    const peak strongest = strongest_peak(later, 0);
    if (!(strongest.over_median > least_peak))
        return {};

    const size_t first_pulse = find_place(in, strongest, carrier);
    const auto weights = pulse_weights(int64_t(strongest.lag) - int64_t(pri - length) / 2);
    std::vector<heard_pulse> pulses;
    std::vector<complex> amplitudes;
    for (size_t n = 0; n < d_window; n++) {
        const size_t code = code_at(first_pulse + n);
        pulses.push_back({at(n, strongest.lag), code, weights[n]});
        amplitudes.push_back(
            inner(d_train.pulse(strongest.antenna, code).data(), pulses[n].at, length));
    }
    if (const size_t absent = count_absent(pulses, amplitudes))
        return direct_path{0, 0, 0, 0, {}, (absent - 1) * pri + strongest.lag + 1};
    for (size_t n = 0; n < d_window; n++)
        amplitudes[n] *= weights[n];
    const double turned = fit_phases(amplitudes).slope / double(pri);
    mix_down(turned);
    carrier += turned;

    // The first and the last pulse lack a neighbour.
    pulses = {pulses.begin() + 1, pulses.end() - 1};
    early_path direct{strongest.antenna, 0, 0};
    double share = 1;
    if (const code_means still = still_from(pulses, 0); !still.shares.empty()) {
        const double alias = sharpest_alias(still);
        mix_down(alias);
        carrier += alias;
        direct = earliest_path(d_train, *d_filter, pulses, strongest.antenna, d_margin);
        share = fit(still_from(pulses, direct.lag));
    }
    if (!(share > least_fit))
        return {};
    if (d_train.pulses() > longest_whole_train) // over so many, movers average out of the scene
        direct.rivals.clear();
    return direct_path{direct.antenna,
                       double(strongest.lag) + direct.lag - double(first_pulse * pri),
                       carrier + direct.rotation / double(pri), share, direct.rivals};
}

} // namespace gr::pqradar
