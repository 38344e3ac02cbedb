// SPDX-License-Identifier: GPL-3.0-or-later
#include "presummer.h"

#include "kernels/fractional_delay.h"

#include <numeric>

namespace gr::pqradar {
namespace {

// Of the thinned rate over the band. With less, the filter would cost more than thinning saves.
constexpr double oversampling = 1.5;
constexpr size_t least_pulses = 128; // that are left, so that a mover fills few of their rows
// Kaiser's design rule for 100 dB: his β, and the filter's length times its transition in rad.
constexpr double beta = 10, length_by_transition = 40.3;
constexpr double most_error = 1e-5; // the share of Q that the filter may misplace at the CPI's ends

/// Pulses after which P starts again, which need not divide the CPI.
size_t cycle_of(const std::vector<int>& p)
{
    size_t period = 1;
    while (!std::equal(p.begin() + std::ptrdiff_t(period), p.end(), p.begin()))
        period++;
    return period;
}

} // namespace

presummer::presummer(const grid& grid, size_t most_factor)
    : d_period(cycle_of(grid.train.p)), d_thinned(grid)
{
    // Both sides of 0 are kept, since each tells the stabilizer of the other.
    const double band = std::max(std::abs(grid.doppler_center) + grid.doppler_span / 2,
                                 std::abs(grid.clutter_theta));
    auto factor =
        size_t(std::min(two_pi / 2 / (oversampling * double(d_period) * band),
                        double(std::min(grid.train.pulses() / least_pulses, most_factor))));
    while (factor > 1 && !plan(grid.train, factor, band))
        factor /= 2;
    if (factor <= 1)
        return;
    d_factor = factor;
    d_thinned.train.pri_samples *= factor;
    d_thinned.target_band = std::min(grid.target_band, band + std::abs(grid.clutter_theta));
    for (double* doppler : {&d_thinned.doppler_span, &d_thinned.doppler_center,
                            &d_thinned.clutter_theta, &d_thinned.target_band})
        *doppler *= double(factor);
}

/// Sets the groups, P and Q; or leaves them, if Q is too rough.
bool presummer::plan(const train& train, size_t factor, double band)
{
    const size_t pulses = train.pulses(), kept = (pulses - 1) / factor + 1;
    const double cutoff = two_pi / 2 / double(d_period * factor); // rad per PRI
    const auto reach = size_t(length_by_transition / (cutoff - band) / 4) + 1;
    std::vector<double> taps; // by the distance in pulses
    for (size_t distance = 0; distance < reach; distance++)
        taps.push_back(windowed_sinc(double(distance), cutoff / two_pi, double(reach), beta) *
                       double(d_period));
    const auto weight = [&](size_t n, size_t j) {
        const size_t distance = std::max(n, factor * j) - std::min(n, factor * j);
        return distance < reach ? taps[distance] * train.q[n] : 0;
    };

    std::vector<group> groups;
    std::vector<double> q(kept), missing = train.q;
    for (size_t first = 0; first < kept; first++) {
        if (first / d_period % simd::combine_rows)
            continue;
        const size_t rows = std::min(simd::combine_rows, (kept - 1 - first) / d_period + 1);
        const size_t earliest = factor * first - std::min(factor * first, reach);
        const size_t from = earliest - earliest % d_period + first % d_period;
        const size_t end = std::min(factor * (first + (rows - 1) * d_period) + reach, pulses);
        group& each =
            groups.emplace_back(group{from, (end - 1 - from) / d_period + 1, first, rows, {}});
        each.weights.resize(each.in_rows * simd::combine_rows, {0, 0});
        for (size_t row = 0, j = first; row < rows; row++, j += d_period) {
            for (size_t n = from; n < end; n += d_period) {
                q[j] += weight(n, j);
                missing[n] -= double(factor) * weight(n, j);
            }
            for (size_t i = 0; i < each.in_rows; i++)
                each.weights[i * simd::combine_rows + row].re =
                    float(weight(from + i * d_period, j) / q[j]);
        }
    }
    double error = 0;
    for (double each : missing)
        error += std::abs(each);
    const double total = std::accumulate(train.q.begin(), train.q.end(), 0.0);
    const bool is_positive = *std::min_element(q.begin(), q.end()) > 0;
    if (!is_positive || error > most_error * total)
        return false;
    d_groups = groups;
    d_thinned.train.p.resize(kept);
    d_thinned.train.q = q;
    return true;
}

void presummer::operator()(const sample* pulses, sample* out, size_t columns) const
{
    if (d_factor == 1 && pulses != out)
        std::copy_n(pulses, d_thinned.train.pulses() * columns, out);
    size_t fetched = 0; // pulses; in order they come from memory much faster than down the columns
    for (const auto& [first_in, in_rows, first_out, out_rows, weights] : d_groups) {
        for (; fetched <= first_in + (in_rows - 1) * d_period; fetched++)
            fetch_early(pulses + fetched * columns, columns);
        simd_path().combine({weights.data(), true, in_rows, out_rows, d_period * columns},
                            floats(pulses + first_in * columns), floats(out + first_out * columns),
                            columns);
    }
}

} // namespace gr::pqradar
