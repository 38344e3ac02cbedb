// SPDX-License-Identifier: GPL-3.0-or-later
#include "model_error.h"

#include "kernels/fractional_delay.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

// In range resolution cells: the error holds up as far as the fit looks, and then falls with the
// main lobe. Ringing further out has a test of its own.
constexpr double flat_cells = 1, decay_cells = 0.7;
// Within the main lobe, nothing 30 dB down counts as a second target, however good the fit.
constexpr double unresolved_share = 0.03;
// Of a single pulse's sidelobes, about what each radian of Doppler across it leaves uncancelled.
constexpr double in_pulse_share = 0.1;
// Of the Doppler tables and of single precision.
constexpr double precision = 3e-6;
// A filter's ringing falls from the peak by e within so many range resolution cells. If it falls
// more slowly it lifts the training cells as well.
constexpr double ringing_cells = 5;
// Ringing has its source's Doppler, within this share of a resolution cell or the fit's own error.
constexpr double same_doppler = 0.2;
// Range resolution cells beyond a peak, which a second echo leaves clean and ringing does not.
constexpr double beside_cells = 2.5;
// Two codes that overlap by n chips correlate to about √n, and at worst to twice that.
constexpr double overlap_factor = 2;

} // namespace

double left_by_fit(const detector_plan& plan, const fitted_echo& echo, cell at)
{
    const train& train = plan.grid.train;
    const sidelobe_plan& lobes = plan.sidelobes;
    const position source = echo.response.at;
    const auto pri = double(train.pri_samples), pulse = double(lobes.pulse_samples);
    const double lag = std::abs(double(at.column) - source.column), reach = pulse + delay_reach;
    const double bent = misfit_factor * echo.misfit;
    double error = 0;

    if (lag < reach) {
        const size_t index = plan.doppler_index(source.theta - plan.theta(at.row));
        double main = lobes.main_envelope[index], side = lobes.side_envelope[index];
        if (plan.grid.notch) { // which subtracts a still echo of the same shape in range
            const double clutter = plan.grid.clutter_theta;
            const size_t from = plan.doppler_index(source.theta - clutter),
                         to = plan.doppler_index(clutter - plan.theta(at.row));
            main += lobes.main_envelope[from] * lobes.main_envelope[to] +
                    lobes.side_envelope[from] * lobes.side_envelope[to];
            side += lobes.side_envelope[from] * lobes.main_envelope[to] +
                    lobes.main_envelope[from] * lobes.side_envelope[to];
        }
        const double phi = std::abs(std::remainder(source.theta - plan.grid.clutter_theta, two_pi));
        const size_t steps = plan.band.sidelobe_spread.size(),
                     step = std::min(size_t(2 * phi / two_pi * double(steps)), steps - 1);
        error += plan.band.sidelobe_spread[step] * lobes.code_sidelobe * echo.height; // in any row
        if (at.layer == source.layer) {
            const double cells = lag / plan.response.range_resolution;
            error += (std::min(main, 1.0) * bent + plan.band.main_lobe_spread[step] * echo.height) *
                     std::exp(-std::pow(std::max(cells - flat_cells, 0.0) / decay_cells, 2));
            if (cells < unresolved_cells)
                error += unresolved_share * echo.height * std::min(main * main, 1.0);
        }
        error += (side + in_pulse_share * plan.turn_in_pulse(source.theta) * main) *
                 lobes.code_sidelobe * (bent + lobes.unmodelled * echo.height);
        error += precision * std::sqrt(std::norm(echo.amplitude));
    }

    // The tail that reaches into another PRI lacks one pulse where the train starts or ends.
    if (const double wrapped = std::abs(lag - pri * std::max(std::round(lag / pri), 1.0));
        wrapped < reach) {
        const double overlap = std::max(pulse - wrapped, 1.0) * double(train.samples_per_chip);
        error += overlap_factor * std::sqrt(overlap) / pulse *
                 (bent + (lobes.end_weight + lobes.unmodelled) * echo.height);
    }
    return error;
}

double ringing_at(const detector_plan& plan,
                  const point_response& model,
                  const residual& map,
                  const fitted_echo& weak,
                  const fitted_echo& source,
                  double noise)
{
    const position at = weak.response.at, from = source.response.at;
    const double resolution = plan.response.range_resolution,
                 lag = std::abs(at.column - from.column);
    const double tolerance =
        plan.response.doppler_resolution * std::max(same_doppler, weak.doppler_error());
    const double turn = std::abs(std::remainder(at.theta - from.theta, two_pi));
    if (!plan.resolves(at, from))
        return weak.height;
    if (at.layer != from.layer || turn > tolerance ||
        weak.height > source.height * std::exp(-lag / resolution / ringing_cells))
        return 0;

    // On the source's side lies what its own fit has left, which says nothing.
    const double beside = beside_cells * resolution, last = double(map.columns - 1);
    const bool is_behind = at.column > from.column;
    const auto first =
        size_t(std::clamp(at.column - (is_behind ? resolution : beside - 1), 0.0, last));
    const auto end =
        size_t(std::clamp(at.column + (is_behind ? beside : resolution), 0.0, last)) + 1;
    const stride columns{first, 1, end - first};
    std::vector<complex> unit(columns.count);
    model.evaluate(weak.response, weak.peak.row, columns, unit.data());
    double own = 0, left = 0;
    for (size_t k = 0; k < columns.count; k++)
        if (const cell each{at.layer, weak.peak.row, columns.first + k};
            residual::present(map.power(each))) {
            own += std::norm(weak.amplitude * unit[k]);
            left += std::norm(complex(map.value(each)) - weak.amplitude * unit[k]);
        }
    const double cells = double(columns.count) / resolution;
    left -= (cells + std::sqrt(cells)) * resolution * noise;
    return weak.height * std::sqrt(std::max(left, 0.0) / own);
}

} // namespace gr::pqradar
