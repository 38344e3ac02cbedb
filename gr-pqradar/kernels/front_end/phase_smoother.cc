// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_smoother.h"

#include "stretch.h"

#include <Eigen/Core>

namespace gr::pqradar {
namespace {

using Eigen::ArrayXf;
using Eigen::Index;

// So many pulses are filtered side by side, while they stay in the cache.
constexpr Index batch_size = 16;
using by_pulse = Eigen::Array<float, batch_size, 1>;
using batch = Eigen::Array<float, batch_size, Eigen::Dynamic>; // (pulses, blocks)

// Over fewer pulses a slow echo keeps its phase, and so could pass for phase noise.
constexpr size_t least_pulses = 64, surveyed_pulses = 512;
constexpr Index compared_blocks = 4;       // apart, to measure the walk
constexpr float least_excess = 0.2f;       // of their differences over the noise; chance gives 5%
constexpr float least_information = 1e-3f; // keeps the phase of a pulse with no clean block at 0

/// The variance of the walk's step from block to block, against that of a phase of unit weight.
float step_variance(const measured_phases& measured,
                    float scale,
                    const std::vector<float>& taper,
                    Index blocks,
                    float noise)
{
    if (taper.size() < least_pulses || blocks <= compared_blocks)
        return 0;
    // A difference of two phases has the variance 1/w₁ + 1/w₂, and is weighted by its inverse
    // squared.
    const Index pairs = blocks - compared_blocks;
    ArrayXf sums(blocks), weights(blocks), inverse(pairs), joint(pairs);
    double squares = 0, expected = 0, total = 0;
    for (size_t n : some_pulses(taper.size(), surveyed_pulses)) {
        measured(n, sums.data(), weights.data());
        sums *= scale, weights *= scale;
        const auto first = weights.head(pairs), second = weights.tail(pairs);
        inverse = 1 / (first + second + least_information);
        joint = first * second * inverse;
        const float count = taper[n] * taper[n];
        squares +=
            count *
            ((first * sums.tail(pairs) - second * sums.head(pairs)) * inverse).square().sum();
        expected += count * noise * joint.sum();
        total += count * joint.square().sum();
    }
    return squares > (1 + least_excess) * expected
               ? float((squares - expected) / total / compared_blocks / noise)
               : 0;
}

batch smoothed(const batch& sums, const batch& weights, float step)
{
    // Each filter holds its information, and that times the phase.
    const Index blocks = sums.cols();
    batch information = weights + least_information, phases = sums;
    for (const bool forward : {true, false}) {
        by_pulse known = by_pulse::Zero(), weighted = known;
        for (Index i = 0; i < blocks; i++) {
            const Index b = forward ? i : blocks - 1 - i;
            information.col(b) += known;
            phases.col(b) += weighted;
            known += weights.col(b);
            const by_pulse kept = 1 / (1 + step * known);
            known *= kept;
            weighted = (weighted + sums.col(b)) * kept;
        }
    }
    return phases / information;
}

} // namespace

phase_smoother::phase_smoother(const measured_phases& measured,
                               size_t block_count,
                               float highest_weight,
                               const std::vector<float>& taper,
                               double noise)
    : blocks(Index(block_count)),
      scale(1 / highest_weight),
      step(step_variance(measured, scale, taper, blocks, float(noise / 2 * scale)))
{
}

std::vector<float> phase_smoother::operator()(const measured_phases& measured,
                                              size_t pulse_count) const
{
    using rows = Eigen::Array<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    const auto pulses = Index(pulse_count);
    std::vector<float> phases(size_t(pulses * blocks));
    rows given_sums = rows::Zero(batch_size, blocks), given_weights = given_sums;
    for (Index first = 0; first < pulses; first += batch_size) {
        const Index count = std::min(batch_size, pulses - first);
        for (Index i = 0; i < count; i++)
            measured(size_t(first + i), &given_sums(i, 0), &given_weights(i, 0));
        const batch found = smoothed(scale * given_sums, scale * given_weights, step);
        Eigen::Map<rows>(phases.data(), pulses, blocks).middleRows(first, count) =
            found.topRows(count);
    }
    return phases;
}

} // namespace gr::pqradar
