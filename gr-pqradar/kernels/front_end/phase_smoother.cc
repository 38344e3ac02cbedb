// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_smoother.h"

#include <Eigen/Core>

namespace gr::pqradar {
namespace {

using Eigen::ArrayXf;
using Eigen::ArrayXXf; // (pulses, blocks), so that all pulses are filtered side by side
using Eigen::Index;
using by_pulse = Eigen::Array<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Over fewer pulses a slow echo keeps its phase, and so could pass for phase noise.
constexpr Index least_pulses = 64;
constexpr Index compared_blocks = 4; // apart, to measure the walk
constexpr float least_excess = 0.2f; // of their differences over the noise; chance gives 5%
// Of its due weight, what a block has in its own phase. With none, fast phase noise leaves the
// floor 2 dB higher; with all, weak echoes lose 1.5 dB.
constexpr float own_share = 0.07f;
constexpr float least_information = 1e-3f; // keeps the phase of a pulse with no clean block at 0

/// The variance of the walk's step from block to block, against that of a phase of unit weight.
float step_variance(const ArrayXXf& sums,
                    const ArrayXXf& weights,
                    const ArrayXf& counts,
                    float noise)
{
    if (sums.rows() < least_pulses)
        return 0;
    // A difference of two phases has the variance 1/w₁ + 1/w₂, and is weighted by its inverse
    // squared.
    double squares = 0, expected = 0, total = 0;
    for (Index b = compared_blocks; b < sums.cols(); b++) {
        const auto first = weights.col(b - compared_blocks), second = weights.col(b);
        const ArrayXf inverse = 1 / (first + second + least_information),
                      joint = first * second * inverse;
        squares +=
            (counts *
             ((first * sums.col(b) - second * sums.col(b - compared_blocks)) * inverse).square())
                .sum();
        expected += noise * (counts * joint).sum();
        total += (counts * joint.square()).sum();
    }
    return squares > (1 + least_excess) * expected
               ? float((squares - expected) / total / compared_blocks / noise)
               : 0;
}

} // namespace

double smooth_phase(std::vector<float>& phases,
                    const std::vector<float>& given_weights,
                    const std::vector<float>& taper,
                    double noise)
{
    const auto pulses = Index(taper.size()), blocks = Index(phases.size()) / pulses;
    Eigen::Map<by_pulse> result(phases.data(), pulses, blocks);
    const Eigen::Map<const by_pulse> energies(given_weights.data(), pulses, blocks);
    const float scale = 1 / energies.maxCoeff();
    const ArrayXXf sums = scale * result, weights = scale * energies;
    const ArrayXf counts = Eigen::Map<const ArrayXf>(taper.data(), pulses).square();
    const float step = step_variance(sums, weights, counts, float(noise / 2 * scale));

    // Each filter holds its information, and that times the phase.
    ArrayXXf information = ArrayXXf::Constant(pulses, blocks, least_information);
    ArrayXXf smoothed = ArrayXXf::Zero(pulses, blocks);
    for (const bool forward : {true, false}) {
        ArrayXf known = ArrayXf::Zero(pulses), weighted = known, kept = known;
        for (Index i = 0; i < blocks; i++) {
            const Index b = forward ? i : blocks - 1 - i;
            information.col(b) += known;
            smoothed.col(b) += weighted;
            known += weights.col(b);
            kept = 1 / (1 + step * known);
            known *= kept;
            weighted = (weighted + sums.col(b)) * kept;
        }
    }
    smoothed = (smoothed + own_share * sums) / (information + own_share * weights);
    // Over the whole pulse no weak echo adds up, so there the measurement counts in full.
    const ArrayXf missed =
        (sums - weights * smoothed).rowwise().sum() / (weights.rowwise().sum() + least_information);
    smoothed.colwise() += missed;
    result = smoothed;
    return std::sqrt((counts * (weights * smoothed.square()).rowwise().sum()).sum() /
                     (counts * weights.rowwise().sum()).sum());
}

} // namespace gr::pqradar
