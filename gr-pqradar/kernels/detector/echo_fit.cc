// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_fit.h"

#include "kernels/fractional_delay.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

// All in resolution cells.
constexpr double nudge = 1e-2;       // for derivatives; far above the tables' rounding
constexpr double longest_step = 0.5; // the lobe is far from linear beyond that
constexpr int most_steps = 12;       // it converges in 3 or 4, unless it has far to go

// A step must gain so much of the noise in a cell. The estimate's own error is about 1.
// Of what the lobe cannot explain anyway it must gain a share too.
constexpr double least_step_gain = 0.1, least_step_share = 0.002;
// Working out the exact response again costs more. It must gain more than chance would, which is
// one noise power for each cell that the patch oversamples, and a tenth of what is left.
constexpr double least_revision_gain = 8, least_revision_share = 0.1;
constexpr int most_revisions = 4; // each gains 20 dB or more

// Of its mean power, noise reaches this in one patch out of three. Only more counts as misfit.
constexpr double worst_noise = 3;
// The two kinds of ringing are told apart within so many samples of the peak, where they differ
// most, and only if they differ by more energy than noise could feign.
constexpr size_t ringing_columns = 32;
constexpr double least_ringing_energy = 16;
constexpr double most_ringing_difference = 0.025; // in energy, for a unit echo half a sample late
// An echo counts as outside the notch only if that fits better by so many noise powers: 3σ.
// That is in doubt up to the lobes that the notch leaves, a resolution cell from it.
constexpr double notch_evidence = 4.5, notch_cells = 1;

} // namespace

/// Two cells a resolution cell, out to `cells` of those on each side or to the map's edges.
echo_fit::patch_axis::patch_axis(double resolution, size_t cells, size_t size)
{
    const double most = std::max(double(size / 2), 1.0);
    const auto reach = size_t(std::clamp(std::round(resolution * double(cells)), 1.0, most));
    aside = std::min(reach, 2 * cells);
    step = reach / aside;
}

echo_fit::echo_fit(const detector_plan& plan, point_response& response)
    : d_plan(plan),
      d_response(response),
      // A notch splits a slow echo into two lobes, and only both together tell its Doppler.
      d_row_axis(plan.rows_a_cell(), plan.grid.notch ? 2 : 1, plan.grid.doppler_bins),
      d_column_axis(plan.response.range_resolution, 1, plan.grid.range_bins)
{
    const auto& lobe = plan.response.main_lobe;
    for (size_t i = 0; i < lobe.size(); i++)
        d_nyquist_gain += (i + lobe.size() / 2) % 2 ? -lobe[i] : lobe[i];
}

size_t echo_fit::row(size_t i) const
{
    return (d_rows.first + i * d_rows.step) % d_plan.grid.doppler_bins;
}

void echo_fit::gather(const residual& map, cell peak)
{
    d_rows = map.rows_about(peak.row, d_row_axis.step, d_row_axis.aside);
    d_columns = map.columns_about(peak.column, d_column_axis.step, d_column_axis.aside);
    for (size_t i = 0, n = 0; i < d_rows.count; i++)
        for (size_t k = 0; k < d_columns.count; k++, n++) {
            const cell at{peak.layer, row(i), d_columns.first + k * d_columns.step};
            d_present[n] = residual::present(map.power(at));
            d_cells[n] = d_present[n] ? map.value(at) : 0;
        }
}

void echo_fit::main_lobe(position at, side& in_doppler, side& in_range) const
{
    for (size_t i = 0; i < d_rows.count; i++)
        in_doppler[i] = d_response.doppler_lobe(at.theta, row(i));
    d_response.range_lobe(at.column, d_columns, in_range.data());
}

echo_fit::step echo_fit::gauss_newton(const patch& cells, position at, double noise) const
{
    const double theta_unit = d_plan.response.doppler_resolution,
                 column_unit = d_plan.response.range_resolution;
    side u, v, u_nudged, v_nudged;
    main_lobe(at, u, v);
    main_lobe({at.layer, at.theta + nudge * theta_unit, at.column + nudge * column_unit}, u_nudged,
              v_nudged);

    // Inner products of the lobe m, its slopes a in Doppler and b in range, and the cells x. Each
    // is a row's factor times a sum along that row.
    double mm = 0, aa = 0, bb = 0, xx = 0;
    complex ma = 0, mb = 0, ab = 0, mx = 0, ax = 0, bx = 0;
    for (size_t i = 0; i < d_rows.count; i++) {
        double vv = 0, ss = 0;
        complex vs = 0, vx = 0, sx = 0;
        for (size_t k = 0, n = i * d_columns.count; k < d_columns.count; k++, n++) {
            if (!d_present[n])
                continue;
            const complex slope = (v_nudged[k] - v[k]) * (1 / nudge);
            vv += std::norm(v[k]), ss += std::norm(slope), xx += std::norm(cells[n]);
            vs += std::conj(v[k]) * slope;
            vx += std::conj(v[k]) * cells[n], sx += std::conj(slope) * cells[n];
        }
        const complex slope = (u_nudged[i] - u[i]) * (1 / nudge);
        mm += std::norm(u[i]) * vv, aa += std::norm(slope) * vv, bb += std::norm(u[i]) * ss;
        ma += std::conj(u[i]) * slope * vv, mb += std::norm(u[i]) * vs;
        ab += std::conj(slope) * u[i] * vs;
        mx += std::conj(u[i]) * vx, ax += std::conj(slope) * vx, bx += std::conj(u[i]) * sx;
    }
    if (!(mm > 0))
        return {0, 0, INFINITY, 0, 0};
    step next{0, 0, xx - std::norm(mx) / mm, 0, mx / mm};
    const double along_a =
                     (std::conj(next.amplitude) * (ax - next.amplitude * std::conj(ma))).real(),
                 along_b =
                     (std::conj(next.amplitude) * (bx - next.amplitude * std::conj(mb))).real();
    // The amplitude is free, so only the slopes' parts across the lobe count. Where the cells say
    // nothing, as of Doppler in a map of one row, the damping keeps the target where it is.
    const double power = std::norm(next.amplitude), damping = noise + 1e-9 * power * mm;
    const double p = power * (aa - std::norm(ma) / mm) + damping,
                 q = power * (bb - std::norm(mb) / mm) + damping,
                 r = power * (ab - std::conj(ma) * mb / mm).real();
    const double in_doppler = (q * along_a - r * along_b) / (p * q - r * r),
                 in_range = (p * along_b - r * along_a) / (p * q - r * r);
    next.gain = in_doppler * along_a + in_range * along_b;
    next.theta = std::clamp(in_doppler, -longest_step, longest_step) * theta_unit;
    next.column = std::clamp(in_range, -longest_step, longest_step) * column_unit;
    return next;
}

position echo_fit::descend(const patch& cells, position at, double noise) const
{
    step best = gauss_newton(cells, at, noise);
    for (int i = 0; i < most_steps &&
                    best.gain > std::max(least_step_gain * noise, least_step_share * best.misfit);
         i++) {
        const position tried{at.layer, at.theta + best.theta, at.column + best.column};
        if (const step next = gauss_newton(cells, tried, noise); next.misfit < best.misfit) {
            at = tried;
            best = next;
        } else {
            best.theta /= 2, best.column /= 2, best.gain /= 4;
        }
    }
    // Of the aliases in the map take the middle one: Doppler inside the pulse differs.
    if (d_plan.wraps || d_plan.grid.doppler_span > two_pi)
        at.theta = d_plan.grid.doppler_center +
                   std::remainder(at.theta - d_plan.grid.doppler_center, two_pi);
    return at;
}

position echo_fit::locate(const residual& map, cell peak, double noise)
{
    gather(map, peak);
    const position best =
        descend(d_cells, {peak.layer, d_plan.theta(peak.row), double(peak.column)}, noise);
    if (!d_plan.grid.notch || d_response.in_notch(best.theta))
        return best;
    // What the notch leaves of an echo changes its shape but slowly with the echo's Doppler.
    const double from_notch = std::remainder(best.theta - d_plan.grid.clutter_theta, two_pi);
    if (std::abs(from_notch) > notch_cells * d_plan.response.doppler_resolution)
        return best;
    position inside = best;
    inside.theta += std::copysign(0.9 * d_response.notch_reach(), from_notch) - from_notch;
    const double alike = std::max(d_plan.rows_a_cell() / double(d_rows.step), 1.0) *
                         std::max(d_plan.response.range_resolution / double(d_columns.step), 1.0);
    const double loss =
        gauss_newton(d_cells, inside, noise).misfit - gauss_newton(d_cells, best, noise).misfit;
    return loss < notch_evidence * alike * noise ? inside : best;
}

double echo_fit::misfit(const patch& left, double noise) const
{
    double worst = 0;
    for (size_t n = 0; n < d_rows.count * d_columns.count; n++)
        worst = std::max(worst, std::norm(left[n]));
    return std::max(std::sqrt(worst) - std::sqrt(worst_noise * noise), 0.0);
}

/// Sets the amplitude that best suits the exact response, and gives what that leaves.
void echo_fit::scale(fitted_echo& echo, patch& left, double noise) const
{
    patch exact;
    for (size_t i = 0; i < d_rows.count; i++)
        d_response.evaluate(echo.response, row(i), d_columns, &exact[i * d_columns.count]);
    const size_t count = d_rows.count * d_columns.count;
    complex along = 0;
    double energy = 0;
    for (size_t n = 0; n < count; n++) {
        along += std::conj(exact[n]) * d_cells[n];
        energy += d_present[n] ? std::norm(exact[n]) : 0;
    }
    echo.amplitude = energy > 0 ? along / energy : 0;
    for (size_t n = 0; n < count; n++)
        left[n] = d_present[n] ? d_cells[n] - echo.amplitude * exact[n] : 0;
    const double theta = echo.response.at.theta;
    echo.misfit = misfit(left, noise);
    echo.height = std::sqrt(std::norm(echo.amplitude) * d_response.notch_gain(theta)) *
                  d_response.in_pulse_gain(theta);
}

/// Puts the simple lobe in place of the exact one, and sees whether fitting that again would gain.
bool echo_fit::improves(const patch& left, fitted_echo& echo, position& better, double noise) const
{
    const position at = echo.response.at;
    const size_t count = d_rows.count * d_columns.count;
    double energy = 0;
    for (size_t n = 0; n < count; n++)
        energy += std::norm(left[n]);
    if (energy < least_revision_gain * noise)
        return false;

    const complex amplitude = echo.amplitude * d_response.in_pulse_gain(at.theta);
    side u, v;
    main_lobe(at, u, v);
    patch cells = left;
    for (size_t n = 0; n < count; n++)
        cells[n] += d_present[n] ? amplitude * u[n / d_columns.count] * v[n % d_columns.count] : 0;
    const step next = gauss_newton(cells, at, noise);
    const double gain = energy - next.misfit + next.gain;
    if (!(gain > std::max(least_revision_gain * noise, least_revision_share * energy)))
        return false;
    better = descend(cells, at, noise);
    return true;
}

void echo_fit::settle(fitted_echo& echo, position at, ringing kind, double noise)
{
    patch left;
    int revisions = 0;
    do {
        d_response.correlate(at, kind, echo.response);
        scale(echo, left, noise);
    } while (revisions++ < most_revisions && improves(left, echo, at, noise));
}

fitted_echo echo_fit::measure(cell peak, position at, double noise)
{
    fitted_echo echo{peak, {}, 0, 0, 0, noise};
    settle(echo, at, ringing::damped, noise);
    return echo;
}

bool echo_fit::has_strayed(const fitted_echo& echo) const
{
    const position at = echo.response.at;
    const double turn = std::remainder(at.theta - d_plan.theta(echo.peak.row), two_pi);
    return std::abs(turn) > d_row_axis.reach() * d_plan.theta_step() ||
           std::abs(at.column - double(echo.peak.column)) > d_column_axis.reach();
}

/// For an echo that has been removed.
ringing echo_fit::likelier_ringing(const fitted_echo& echo, const residual& map, double noise) const
{
    const auto [whole, fraction] = split_delay(echo.response.at.column);
    const complex gain = echo.amplitude * d_nyquist_gain *
                         d_response.doppler_lobe(echo.response.at.theta, echo.peak.row);
    if (std::norm(gain) * most_ringing_difference < least_ringing_energy * noise)
        return echo.response.ringing;
    const delay_taps damped = fractional_delay(fraction);
    const stride columns = map.columns_about(echo.peak.column, 1, ringing_columns);
    const double first_tap =
        ideal_delay_tap(1, fraction) * (1 - fraction); // over the distance, by turns
    complex along = 0;
    double energy = 0;
    for (size_t k = columns.first; k < columns.first + columns.count; k++) {
        const cell at{echo.peak.layer, echo.peak.row, k};
        const int64_t lag = int64_t(k) - whole;
        if (!residual::present(map.power(at)) || lag == 0)
            continue;
        const auto tap = size_t(delay_reach - lag);
        const double difference = (lag % 2 ? first_tap : -first_tap) / (double(lag) - fraction) -
                                  (tap < damped.size() ? damped[tap].re : 0);
        along += difference * complex(map.value(at));
        energy += difference * difference;
    }
    if (std::norm(gain) * energy < least_ringing_energy * noise)
        return echo.response.ringing;
    const double share =
        (along / (gain * energy)).real() + (echo.response.ringing == ringing::ideal);
    return share > 0.5 ? ringing::ideal : ringing::damped;
}

bool echo_fit::revise(fitted_echo& echo, residual& map)
{
    const double noise = echo.noise;
    gather(map, echo.peak);
    position better = echo.response.at;
    const ringing kind = likelier_ringing(echo, map, noise);
    if (!improves(d_cells, echo, better, noise) && kind == echo.response.ringing) {
        echo.misfit = misfit(d_cells, noise);
        return false;
    }
    d_response.add(echo.response, echo.amplitude, map);
    gather(map, echo.peak);
    fitted_echo revised = echo;
    settle(revised, better, kind, noise);
    const bool holds = !has_strayed(revised);
    if (holds)
        echo = std::move(revised);
    d_response.add(echo.response, -echo.amplitude, map);
    return holds;
}

} // namespace gr::pqradar
