// SPDX-License-Identifier: GPL-3.0-or-later
#include "earliest_path.h"

#include "kernels/quantile.h"
#include "stretch.h"

#include <Eigen/Core>

namespace gr::pqradar {
namespace {

using Eigen::ArrayXcf;
using Eigen::ArrayXf;
using Eigen::ArrayXXcf;
using Eigen::ArrayXXf;
using Eigen::Index;

// A path has so many times the power of the rest at its lag. The sidelobes of a moving echo do not,
// since they change with the code.
constexpr float dominance = 2;
constexpr float noise_exponent = 30; // noise alone passes one lag with probability e^-30
// A path stands so far above the chips before it, where ringing rises by under 6 dB.
constexpr float rise = 10;
constexpr Index nearest_chip = 2, farthest_chip = 6;
// A pulse's echoes also show a PRI away, where its neighbours' codes are looked for. In power that
// is up to twice their own if the codes match. If not, it is up to a fifth within a pulse's length,
// or for many echoes 3σ of their sum spread over that length.
constexpr float repeat_allowance = 2, peak_allowance = 0.2f, spread_allowance = 9;
// A turning path is told from a still one once this share of it lies outside the codes' means.
constexpr float least_turning_share = 0.25f;
// From this share of the direct path's power on, an echo's sidelobes disturb its measurement.
constexpr float rival_share = 0.1f;
constexpr size_t most_echoes = 4;

/// By lag, from a PRI before the strongest path to a PRI after it.
struct fitted_lags {
    ArrayXf power, rest, rotation, snr; // of the better hypothesis; `rest` is a power in one pulse
};

/// Σ weights[n]·column n. Eigen's own product would take far longer to compile than this to run.
ArrayXcf combine(const ArrayXXcf& columns, const ArrayXcf& weights)
{
    ArrayXcf sum = ArrayXcf::Zero(columns.rows());
    for (Index n = 0; n < columns.cols(); n++)
        sum += weights[n] * columns.col(n);
    return sum;
}

/// `correlations` is (lags, pulses).
fitted_lags
fit_lags(const train& train, const std::vector<heard_pulse>& pulses, ArrayXXcf correlations)
{
    const Index count = correlations.cols(), lags = correlations.rows();
    ArrayXf weights(count);
    ArrayXXcf averaging = ArrayXXcf::Zero(count, Index(train.code_count())); // gives a code's mean
    std::vector<bool> heard(train.code_count());
    for (Index n = 0; n < count; n++) {
        const heard_pulse& pulse = pulses[size_t(n)];
        averaging(n, Index(pulse.code)) = weights[n] = float(pulse.weight);
        heard[pulse.code] = true;
    }
    const auto shares = code_shares(train, heard);
    const auto code_of = [&](Index n) { return Index(pulses[size_t(n)].code); };
    ArrayXXcf means(lags, averaging.cols());
    ArrayXcf still = ArrayXcf::Zero(lags);
    for (Index code = 0; code < means.cols(); code++)
        if (heard[size_t(code)]) {
            averaging.col(code) /= averaging.col(code).sum();
            means.col(code) = combine(correlations, averaging.col(code));
            still += float(shares[size_t(code)]) * means.col(code);
        }
    const float total = weights.sum();
    ArrayXf left = ArrayXf::Zero(lags);
    for (Index n = 0; n < count; n++) {
        correlations.col(n) -= means.col(code_of(n));
        left += weights[n] * correlations.col(n).abs2();
    }
    const auto freedom =
        float(std::max<Index>(count - std::count(heard.begin(), heard.end(), true), 1));
    const float noise = median(std::vector<float>(left.begin(), left.end())) / freedom;
    fitted_lags fitted{still.abs2(), left / total, ArrayXf::Zero(lags),
                       still.abs2() * total / noise};

    // Beyond ±π/D lie the sidelobes of codes that are sent in turn.
    for (Index step = -count; step <= count; step++) {
        const float rotation = float(two_pi / 2 / train.alphabet) * float(step) / float(count);
        ArrayXcf turning(count), wave(count);
        for (Index n = 0; n < count; n++)
            turning[n] = std::polar(1.0f, rotation * float(n));
        for (Index n = 0; n < count; n++)
            wave[n] = turning[n] - (averaging.col(code_of(n)) * turning).sum();
        const float size = (weights * wave.abs2()).sum();
        if (size < least_turning_share * total)
            continue;
        const ArrayXf explained = combine(correlations, weights * wave.conjugate()).abs2() / size;
        for (Index lag = 0; lag < lags; lag++) {
            const float power = explained[lag] / size;
            const float rest = std::max(left[lag] - explained[lag], 0.0f) / total;
            if (rest < fitted.rest[lag] && power > dominance * rest &&
                power > std::norm(still[lag]) / dominance) {
                fitted.power[lag] = power;
                fitted.rest[lag] = rest;
                fitted.rotation[lag] = rotation;
                fitted.snr[lag] = explained[lag] / noise;
            }
        }
    }
    return fitted;
}

/// The power that echoes about `lag` may put a PRI away, by their neighbouring pulses.
float from_other_pulses(const train& train, const ArrayXf& power, Index lag)
{
    const auto round = [&](size_t reach) {
        const Index first = std::max<Index>(lag - Index(reach), 0);
        return power.segment(first, std::min(lag + Index(reach) + 1, power.size()) - first);
    };
    const auto within_a_pulse = round(train.pulse_samples());
    return std::max({repeat_allowance * round(train.samples_per_chip).maxCoeff(),
                     peak_allowance * within_a_pulse.maxCoeff(),
                     spread_allowance * within_a_pulse.sum() / float(train.pulse_samples())});
}

/// The highest peaks behind the direct path, which is at `lag` with that power.
std::vector<delayed_pulse>
find_echoes(const train& train, const std::vector<fitted_lags>& antennas, Index lag, float power)
{
    const auto chip = Index(train.samples_per_chip);
    const Index nearest = nearest_chip * chip, count = Index(train.pri_samples) - nearest;
    if (count <= 0)
        return {};
    ArrayXXf powers(count, antennas.size());
    for (size_t a = 0; a < antennas.size(); a++)
        powers.col(Index(a)) =
            (antennas[a].power + antennas[a].rest).segment(lag + nearest, powers.rows());
    std::vector<delayed_pulse> echoes;
    for (Index at = 0, antenna = 0;
         echoes.size() < most_echoes && powers.maxCoeff(&at, &antenna) > rival_share * power;) {
        if (at > 0) // else it is the direct path's own skirt
            echoes.push_back({size_t(antenna), nearest + at});
        const Index first = std::max<Index>(at - nearest, 0);
        powers.col(antenna).segment(first, std::min(at + nearest + 1, powers.rows()) - first) = 0;
    }
    return echoes;
}

} // namespace

early_path earliest_path(const train& train,
                         matched_filter& filter,
                         const std::vector<heard_pulse>& pulses,
                         size_t strongest_antenna,
                         double margin)
{
    const auto pri = Index(train.pri_samples), chip = Index(train.samples_per_chip);
    std::vector<ArrayXXcf> correlations(train.antennas, ArrayXXcf(2 * pri, pulses.size()));
    std::vector<sample*> rows(train.antennas);
    for (size_t n = 0; n < pulses.size(); n++) {
        for (size_t a = 0; a < rows.size(); a++)
            rows[a] = correlations[a].col(Index(n)).data();
        filter.apply(pulses[n].code, 1, pulses[n].at - pri, rows.data(), size_t(2 * pri));
    }
    std::vector<fitted_lags> antennas;
    ArrayXf all = ArrayXf::Zero(2 * pri);
    for (const ArrayXXcf& each : correlations)
        all += antennas.emplace_back(fit_lags(train, pulses, each)).power;

    const float least = float(margin * margin) * antennas[strongest_antenna].power[pri];
    // The echoes of the second PRI, without what is there only by those of the first.
    ArrayXf later = all.tail(pri);
    for (Index lag = 0; lag < pri; lag++)
        if (later[lag] < least || later[lag] < from_other_pulses(train, all, lag))
            later[lag] = 0;
    const auto is_path = [&](const fitted_lags& of, Index lag) {
        const float power = of.power[lag];
        const auto before =
            of.power.segment(lag - farthest_chip * chip, (farthest_chip - nearest_chip) * chip + 1);
        return power > least && of.snr[lag] > noise_exponent && power > dominance * of.rest[lag] &&
               power >= of.power.segment(lag - nearest_chip * chip, 2 * nearest_chip * chip + 1)
                            .maxCoeff() &&
               power > rise * before.mean() && power > from_other_pulses(train, later, lag);
    };
    const auto at = [&](size_t antenna, Index lag) {
        const auto amplitude = antennas[antenna].power.sqrt();
        const double between =
            parabola_peak(amplitude[lag - 1], amplitude[lag], amplitude[lag + 1]);
        return early_path{antenna, double(lag - pri) + between, antennas[antenna].rotation[lag],
                          find_echoes(train, antennas, lag, antennas[antenna].power[lag])};
    };
    for (Index lag = farthest_chip * chip; lag < pri; lag++)
        for (size_t antenna = 0; antenna < antennas.size(); antenna++)
            if (is_path(antennas[antenna], lag))
                return at(antenna, lag);
    return at(strongest_antenna, pri);
}

} // namespace gr::pqradar
