// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_smoother.h"

#include "kernels/front_end/stretch.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// Over fewer pulses a slow echo keeps its phase, and so could pass for phase noise.
constexpr size_t least_pulses = 64, surveyed_pulses = 32;
// The variances of the walk's step that are tried, against that of the strongest block's phase.
constexpr double slowest_step = 1.0 / 256, fastest_step = 4, step_ratio = 3;
// Giving weak echoes back what the smoother takes also raises the phase noise that it leaves, so it
// follows more closely than is best for a prediction.
constexpr double closer = 4;

} // namespace

phase_smoother::phase_smoother(const train& train, const table& energies, const table& measured)
    : d_train(train), d_energies(energies), d_phases(energies.width), d_from_behind(energies.width)
{
    plan(0, 0);
    double best = 0, least_error = prediction_error(measured);
    for (double step = slowest_step; step <= fastest_step && train.pulses() >= least_pulses;
         step *= step_ratio) {
        plan(step, 0);
        if (const double error = prediction_error(measured); error < least_error) {
            least_error = error;
            best = step;
        }
    }
    plan(closer * best, 1);
}

void phase_smoother::plan(double step, float own_share)
{
    const size_t blocks = d_phases.size();
    d_step = step;
    d_own_share = own_share;
    d_gains.assign(d_energies.rows, {d_phases, d_phases, d_phases, d_phases});
    float strongest = 0;
    for (sample each : d_energies.cells)
        strongest = std::max(strongest, each.real());
    for (size_t code = 0; code < d_gains.size(); code++) {
        const sample* const energies = d_energies[code];
        std::vector<double> known(blocks, std::numeric_limits<float>::min());
        const auto pass = [&](size_t b, double& information) {
            known[b] += information;
            information += energies[b].real();
            const double kept = 1 / (1 + step * information / strongest);
            information *= kept;
            return float(kept);
        };
        double ahead = 0, behind = 0;
        for (size_t b = 0, back = blocks - 1; b < blocks; b++, back--) {
            d_gains[code].forward[b] = pass(b, ahead);
            d_gains[code].backward[back] = pass(back, behind);
        }
        const float total = std::reduce(energies, energies + blocks).real();
        for (size_t b = 0; b < blocks; b++) {
            d_gains[code].inverse[b] = float(1 / (known[b] + own_share * energies[b].real()));
            d_gains[code].share[b] = energies[b].real() / total;
        }
    }
}

/// The energy that the phases would leave in some pulses, less what is there without them.
double phase_smoother::prediction_error(const table& measured)
{
    double error = 0;
    for (size_t n : some_pulses(d_train.pulses(), surveyed_pulses)) {
        const sample* const energies = d_energies[size_t(d_train.p[n])];
        const auto& phases = (*this)(n, measured[n]);
        float sum = 0;
        for (size_t b = 0; b < phases.size(); b++)
            sum += phases[b] * (phases[b] * energies[b].real() - 2 * measured[n][b].imag());
        error += d_train.q[n] * d_train.q[n] * sum;
    }
    return error;
}

const std::vector<float>& phase_smoother::operator()(size_t n, const sample* measured)
{
    const auto& [forward, backward, inverse, share] = d_gains[size_t(d_train.p[n])];
    const size_t blocks = d_phases.size();
    float ahead = 0, behind = 0; // each filter's phase, times its information
    for (size_t b = 0, back = blocks - 1; b < blocks; b++, back--) {
        d_phases[b] = ahead;
        d_from_behind[back] = behind;
        ahead = (ahead + measured[b].imag()) * forward[b];
        behind = (behind + measured[back].imag()) * backward[back];
    }
    for (size_t b = 0; b < blocks; b++)
        d_phases[b] =
            (d_phases[b] + d_from_behind[b] + d_own_share * measured[b].imag()) * inverse[b];
    const float mean = std::transform_reduce(d_phases.begin(), d_phases.end(), share.begin(), 0.0f);
    for (float& each : d_phases)
        each -= mean;
    return d_phases;
}

} // namespace gr::pqradar
