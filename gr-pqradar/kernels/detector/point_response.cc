// SPDX-License-Identifier: GPL-3.0-or-later
#include "point_response.h"

#include "kernels/fractional_delay.h"

#include <algorithm>
#include <cstring>
#include <numeric>

namespace gr::pqradar {
namespace {

// An echo that the notch leaves less than a tenth of its energy is inside it.
constexpr double notch_edge = 0.1;

size_t count_own(const std::vector<pulse_pairing>& pairings)
{
    return size_t(std::count_if(pairings.begin(), pairings.end(),
                                [](const pulse_pairing& each) { return each.pris_later == 0; }));
}

} // namespace

point_response::point_response(const detector_plan& plan)
    : d_plan(plan),
      d_own_pairings(count_own(plan.response.pairings)),
      d_points_a_radian(double(plan.response.doppler_points) / two_pi),
      d_damped(plan, ringing::damped),
      d_weights(plan.response.pairings.size()),
      d_means(d_weights.size()),
      d_terms(d_weights.size())
{
    for (size_t row = 0; row < plan.grid.doppler_bins; row++)
        d_row_thetas.push_back(plan.theta(row));
    if (plan.grid.notch)
        plan_notch();
}

void point_response::plan_notch()
{
    const train& train = d_plan.grid.train;
    // The notch takes each code's mean at clutter_theta off that code's pulses.
    const auto& pairings = d_plan.response.pairings;
    const auto of_same_code = [&](size_t pairing, const std::vector<complex>& own) {
        complex sum = 0;
        for (size_t i = 0; i < d_own_pairings; i++)
            if (int(pairings[i].filter_code - pairings[pairing].filter_code) % train.alphabet == 0)
                sum += own[i];
        return sum;
    };
    interpolate(0, d_own_pairings, d_means.data());
    for (size_t row = 0; row < d_plan.grid.doppler_bins; row++) {
        interpolate(d_plan.grid.clutter_theta - d_plan.theta(row), d_own_pairings,
                    d_weights.data());
        for (size_t i = 0; i < pairings.size(); i++)
            d_notch.push_back(of_same_code(i, d_weights) / of_same_code(i, d_means));
    }

    for (double step = d_plan.response.doppler_resolution / 2;
         step > 1e-3 * d_plan.response.doppler_resolution; step /= 2)
        if (notch_gain(d_plan.grid.clutter_theta + d_notch_reach + step) < notch_edge)
            d_notch_reach += step;
}

bool point_response::in_notch(double theta) const
{
    return std::abs(std::remainder(theta - d_plan.grid.clutter_theta, two_pi)) < d_notch_reach;
}

/// Lagrange's rule on six points. With 8 points a Doppler bin it is exact to -110 dB.
void point_response::interpolate(double angle, size_t pairings, complex* out) const
{
    const response_plan& response = d_plan.response;
    const double place = angle * d_points_a_radian;
    const int64_t whole = int64_t(place) - (place < 0);
    const auto x = float(place - double(whole));
    const float outer = (x + 2) * (x - 3), middle = (x + 1) * (x - 2), inner = x * (x - 1);
    const float shares[] = {
        middle * inner * (x - 3) * (-1.0f / 120), outer * inner * (x - 2) * (1.0f / 24),
        outer * middle * (x - 1) * (-1.0f / 12),  outer * middle * x * (1.0f / 12),
        outer * inner * (x + 1) * (-1.0f / 24),   middle * inner * (x + 2) * (1.0f / 120)};
    // Two pairings at a time; the table's rows are padded to an even number.
    using two_samples = float __attribute__((vector_size(16)));
    const size_t width = (response.pairings.size() + 1) / 2 * 2;
    for (size_t pairing = 0; pairing < pairings; pairing += 2) {
        two_samples sum = {}, values;
        for (size_t i = 0; i < std::size(shares); i++) {
            const size_t point = (size_t(whole) + i - 2) & (response.doppler_points - 1);
            std::memcpy(&values, &response.doppler[point * width + pairing], sizeof values);
            sum += shares[i] * values;
        }
        out[pairing] = {sum[0], sum[1]};
        if (pairing + 1 < pairings)
            out[pairing + 1] = {sum[2], sum[3]};
    }
}

/// The Doppler response in that row of the first so many pairings.
const complex* point_response::weights(double theta, size_t row, size_t pairings) const
{
    interpolate(theta - d_row_thetas[row], pairings, d_weights.data());
    if (d_plan.grid.notch) {
        if (theta != d_means_theta)
            interpolate((d_means_theta = theta) - d_plan.grid.clutter_theta, d_means.size(),
                        d_means.data());
        for (size_t i = 0; i < pairings; i++)
            d_weights[i] -= d_means[i] * d_notch[row * d_means.size() + i];
    }
    return d_weights.data();
}

complex point_response::doppler_lobe(double theta, size_t row) const
{
    const complex* each = weights(theta, row, d_own_pairings);
    return std::accumulate(each, each + d_own_pairings, complex());
}

void point_response::range_lobe(double column, stride columns, complex* out) const
{
    const auto& lobe = d_plan.response.main_lobe;
    const auto [whole, fraction] = split_delay(column);
    const delay_taps taps = fractional_delay(fraction);
    for (size_t i = 0; i < columns.count; i++) {
        const int64_t first =
            int64_t(lobe.size() / 2 + columns.first + i * columns.step) - whole - delay_reach;
        const int64_t from = std::max<int64_t>(-first, 0),
                      to = std::min<int64_t>(int64_t(lobe.size()) - first, delay_tap_count);
        out[i] = 0;
        if (from < to) {
            const auto [re, im] = simd_path().dot(
                &taps[size_t(from)].re, floats(&lobe[size_t(first + from)]), size_t(to - from));
            out[i] = {re, im};
        }
    }
}

point_response::overlap point_response::within_gate(const footprint& response, int pris_later) const
{
    const int64_t first = response.first + pris_later * int64_t(d_plan.grid.train.pri_samples);
    const int64_t from = std::max<int64_t>(first, 0),
                  to = std::min(first + int64_t(response.length), int64_t(d_plan.grid.range_bins));
    return {size_t(from), size_t(from - first), size_t(std::max<int64_t>(to - from, 0))};
}

void point_response::correlate(position at, ringing kind, footprint& response)
{
    if (kind == ringing::ideal && !d_ideal)
        d_ideal.emplace(d_plan, kind);
    range_response& in_range = kind == ringing::ideal ? *d_ideal : d_damped;
    const auto& pairings = d_plan.response.pairings;
    const auto [whole, fraction] = split_delay(at.column);
    response.at = at;
    response.ringing = kind;
    response.first = whole - int64_t(in_range.origin());
    response.length = in_range.length();
    size_t used = pairings.size();
    while (used && !within_gate(response, pairings[used - 1].pris_later).count)
        used--;
    response.correlations.resize(used * d_plan.layers() * response.length);
    in_range.set_echo(at.layer, fraction, at.theta);
    for (size_t layer = 0; layer < d_plan.layers(); layer++)
        for (size_t i = 0; i < pairings.size(); i++)
            if (within_gate(response, pairings[i].pris_later).count)
                in_range.correlate(
                    layer, pairings[i],
                    &response.correlations[(i * d_plan.layers() + layer) * response.length]);
}

void point_response::evaluate(const footprint& response,
                              size_t row,
                              stride columns,
                              complex* out) const
{
    const auto& pairings = d_plan.response.pairings;
    const complex* weight = weights(response.at.theta, row, pairings.size());
    std::fill_n(out, columns.count, 0);
    for (size_t i = 0; i < pairings.size(); i++) {
        const auto [column, index, count] = within_gate(response, pairings[i].pris_later);
        const size_t start = (i * d_plan.layers() + response.at.layer) * response.length + index;
        for (size_t k = 0; count && k < columns.count; k++)
            if (const size_t place = columns.first + k * columns.step - column; place < count)
                out[k] += weight[i] * complex(response.correlations[start + place]);
    }
}

void point_response::evaluate(
    const footprint& response, size_t row, size_t first, size_t count, sample* out) const
{
    const auto& pairings = d_plan.response.pairings;
    const complex* weight = weights(response.at.theta, row, pairings.size());
    std::fill_n(out, count, 0);
    for (size_t i = 0; i < pairings.size(); i++) {
        const overlap gate = within_gate(response, pairings[i].pris_later);
        const size_t from = std::max(first, gate.column),
                     to = std::min(first + count, gate.column + gate.count);
        const size_t start =
            (i * d_plan.layers() + response.at.layer) * response.length + gate.index;
        if (from < to)
            accumulate(weight[i], &response.correlations[start + from - gate.column],
                       out + from - first, to - from);
    }
}

void point_response::add(const footprint& response, complex amplitude, residual& map) const
{
    // The pairings with one other PRI fall on the same columns, and are added in one pass.
    const auto& pairings = d_plan.response.pairings;
    d_passes.clear();
    for (size_t first = 0, end = 0; first < pairings.size(); first = end) {
        while (end < pairings.size() && pairings[end].pris_later == pairings[first].pris_later)
            end++;
        if (const overlap gate = within_gate(response, pairings[first].pris_later); gate.count) {
            d_passes.push_back({first, end, gate});
            map.changed.push_back({gate.column, gate.column + gate.count});
        }
    }
    for (size_t row = 0; row < map.rows && !d_passes.empty(); row++) {
        const complex* weight = weights(response.at.theta, row, d_passes.back().end);
        for (const auto& [first, end, gate] : d_passes)
            for (size_t layer = 0; layer < map.layers; layer++) {
                for (size_t i = first; i < end; i++) {
                    const sample gain(amplitude * weight[i]);
                    d_terms[i] = {
                        {gain.real(), gain.imag()},
                        floats(
                            &response.correlations[(i * d_plan.layers() + layer) * response.length +
                                                   gate.index])};
                }
                map.add({layer, row, gate.column}, &d_terms[first], end - first, gate.count);
            }
    }
}

double point_response::notch_gain(double theta) const
{
    if (!d_plan.grid.notch)
        return 1;
    const auto& pairings = d_plan.response.pairings;
    const auto alphabet = size_t(d_plan.grid.train.alphabet);
    std::vector<complex> means(std::min(alphabet, d_plan.grid.train.code_count())),
        totals(means.size());
    for (auto [angle, sums] :
         {std::pair(theta - d_plan.grid.clutter_theta, &means), std::pair(0.0, &totals)}) {
        interpolate(angle, d_own_pairings, d_weights.data());
        for (size_t i = 0; i < d_own_pairings; i++)
            (*sums)[pairings[i].filter_code % alphabet] += d_weights[i];
    }
    double gain = 1;
    for (size_t code = 0; code < means.size(); code++)
        gain -= totals[code].real() > 0 ? std::norm(means[code]) / totals[code].real() : 0;
    return std::max(gain, 0.0);
}

double point_response::in_pulse_gain(double theta) const
{
    const train& train = d_plan.grid.train;
    if (std::abs(theta - d_plan.grid.clutter_theta) <= d_plan.grid.target_band)
        return 1;
    const double half_turn = (theta - d_plan.grid.clutter_theta) / 2 *
                             double(train.code_length * train.samples_per_chip) /
                             double(train.pri_samples);
    return std::abs(std::sin(half_turn) / half_turn);
}

} // namespace gr::pqradar
