// SPDX-License-Identifier: GPL-3.0-or-later
#include "earliest_path.h"

#include "kernels/front_end/stretch.h"
#include "kernels/quantile.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// A path has so many times the power of the rest at its lag. The sidelobes of a moving echo do not,
// since they change with the code.
constexpr float dominance = 2;
constexpr float noise_exponent = 30; // noise alone passes one lag with probability e^-30
// A path stands so far above the chips before it, where ringing rises by under 6 dB.
constexpr float rise = 10;
constexpr size_t nearest_chip = 2, farthest_chip = 6;
// A pulse's echoes also show a PRI away, where its neighbours' codes are looked for. In power that
// is up to twice their own if the codes match. If not, it is up to a fifth within a pulse's length,
// or for many echoes 3σ of their sum spread over that length.
constexpr float repeat_allowance = 2, peak_allowance = 0.2f, spread_allowance = 9;
// From this share of the direct path's power on, an echo's sidelobes disturb its measurement.
constexpr float rival_share = 0.1f;
constexpr size_t most_rivals = 4;

using powers = std::vector<float>; // by lag, from a PRI before the strongest path to a PRI after it

/// The highest and the sum, from `before` lags before that one to `after` lags after it.
std::pair<float, float> about(const powers& of, size_t lag, size_t before, int64_t after)
{
    const float* const first = &of[lag - std::min(lag, before)];
    const float* const end = of.data() + std::min(size_t(int64_t(lag) + after + 1), of.size());
    return {*std::max_element(first, end), std::reduce(first, end)};
}

/// One antenna's lags, each fitted with the one turning path that explains most of it.
struct fitted_lags {
    /// The pulses are correlations.
    fitted_lags(const train& train, const std::vector<heard_pulse>& pulses, size_t lags)
        : power(lags), all(lags), rotation(lags)
    {
        const code_means still(train, pulses, 0, lags);
        aligned_samples profile(lags);
        for (size_t code = 0; code < still.shares.size(); code++)
            accumulate(still.shares[code], still.means[code], profile.data(), lags);
        table freed(pulses.size(), lags); // of what differs between the codes' means
        double total = 0;
        for (const heard_pulse& each : pulses)
            total += each.weight;
        powers scatter(lags);
        for (size_t n = 0; n < pulses.size(); n++) {
            const auto [at, code, weight] = pulses[n];
            add(at, -1, still.means[code], freed[n], lags);
            for (size_t lag = 0; lag < lags; lag++) {
                scatter[lag] += float(weight / total) * std::norm(freed[n][lag]);
                all[lag] += float(weight / total) * std::norm(freed[n][lag] += profile[lag]);
            }
        }
        const double freedom = std::max(double(pulses.size()) - train.alphabet, 1.0);
        noise = float(median(scatter) / freedom);

        // Beyond ±π/D lie the sidelobes of codes that are sent in turn.
        const auto steps = int(pulses.size());
        for (int step = -steps; step <= steps; step++) {
            const double turn = two_pi / 2 / train.alphabet * step / steps;
            aligned_samples sum(lags);
            for (size_t n = 0; n < pulses.size(); n++)
                accumulate(std::polar(pulses[n].weight / total, -turn * double(n)), freed[n],
                           sum.data(), lags);
            for (size_t lag = 0; lag < lags; lag++)
                if (std::norm(sum[lag]) > power[lag]) {
                    power[lag] = std::norm(sum[lag]);
                    rotation[lag] = float(turn);
                }
        }
    }

    powers power, all; ///< of that path, and of all that is in a pulse
    std::vector<float> rotation;
    float noise; ///< in `power`
};

/// The power that echoes about `lag` may put a PRI away, by their neighbouring pulses.
float from_other_pulses(const train& train, const powers& echoes, size_t lag)
{
    const size_t chip = train.samples_per_chip, pulse = train.pulse_samples();
    const auto [highest, sum] = about(echoes, lag, pulse, int64_t(pulse));
    return std::max({repeat_allowance * about(echoes, lag, chip, int64_t(chip)).first,
                     peak_allowance * highest, spread_allowance * sum / float(pulse)});
}

/// The highest peaks within a PRI behind the direct path, which is at `lag` with that power.
std::vector<delayed_pulse>
find_rivals(const train& train, const std::vector<fitted_lags>& antennas, size_t lag, float power)
{
    const size_t nearest = nearest_chip * train.samples_per_chip;
    std::vector<std::pair<float, delayed_pulse>> peaks;
    for (size_t antenna = 0; antenna < antennas.size(); antenna++)
        for (size_t behind = nearest + 1; behind < train.pri_samples; behind++)
            if (const float own = antennas[antenna].all[lag + behind];
                own > rival_share * power &&
                own >= about(antennas[antenna].all, lag + behind, nearest, int64_t(nearest)).first)
                peaks.push_back({own, {antenna, int64_t(behind)}});
    std::stable_sort(peaks.begin(), peaks.end(), [](auto a, auto b) { return a.first > b.first; });
    std::vector<delayed_pulse> rivals;
    for (size_t i = 0; i < std::min(peaks.size(), most_rivals); i++)
        rivals.push_back(peaks[i].second);
    return rivals;
}

} // namespace

early_path earliest_path(const train& train,
                         matched_filter& filter,
                         const std::vector<heard_pulse>& pulses,
                         size_t strongest_antenna,
                         double margin)
{
    const size_t pri = train.pri_samples, chip = train.samples_per_chip;
    std::vector<table> correlations(pulses.size(), table(train.antennas, 2 * pri));
    for (size_t n = 0; n < pulses.size(); n++)
        correlate(filter, pulses[n].code, pulses[n].at - pri, correlations[n]);
    std::vector<fitted_lags> antennas;
    powers all(2 * pri);
    for (size_t antenna = 0; antenna < train.antennas; antenna++) {
        auto own = pulses;
        for (size_t n = 0; n < pulses.size(); n++)
            own[n].at = correlations[n][antenna];
        const powers& found = antennas.emplace_back(train, own, 2 * pri).power;
        std::transform(all.begin(), all.end(), found.begin(), all.begin(), std::plus());
    }

    const float least = float(margin * margin) * antennas[strongest_antenna].power[pri];
    // The echoes of the second PRI, without what is there only by those of the first.
    powers later(pri);
    for (size_t lag = 0; lag < pri; lag++)
        if (all[pri + lag] >= least && all[pri + lag] >= from_other_pulses(train, all, lag))
            later[lag] = all[pri + lag];
    const auto is_path = [&](const fitted_lags& of, size_t lag) {
        const size_t near = nearest_chip * chip, far = farthest_chip * chip;
        const float power = of.power[lag];
        return power > std::max(
                           {least, noise_exponent * of.noise, dominance * (of.all[lag] - power)}) &&
               power >= about(of.power, lag, near, int64_t(near)).first &&
               power > rise * about(of.power, lag, far, -int64_t(near)).second /
                           float(far - near + 1) &&
               power > from_other_pulses(train, later, lag);
    };
    const auto at = [&](size_t antenna, size_t lag) {
        const powers& power = antennas[antenna].power;
        const double between = parabola_peak(std::sqrt(power[lag - 1]), std::sqrt(power[lag]),
                                             std::sqrt(power[lag + 1]));
        return early_path{antenna, double(lag) - double(pri) + between,
                          antennas[antenna].rotation[lag],
                          find_rivals(train, antennas, lag, power[lag])};
    };
    for (size_t lag = farthest_chip * chip; lag < pri; lag++)
        for (size_t antenna = 0; antenna < antennas.size(); antenna++)
            if (is_path(antennas[antenna], lag))
                return at(antenna, lag);
    return at(strongest_antenna, pri);
}

} // namespace gr::pqradar
