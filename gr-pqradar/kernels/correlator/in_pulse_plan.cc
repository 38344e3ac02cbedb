// SPDX-License-Identifier: GPL-3.0-or-later
#include "in_pulse_plan.h"

#include "matched_filter.h"
#include <Eigen/LU>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <unordered_map>

namespace gr::pqradar {
namespace {

constexpr double goal = 5e-5; // -86 dB, for the series' remainder and again for the fit's error
constexpr size_t most_neighbours = 24; // more gain little, since the band then nears its alias
constexpr double ridge = 1e-6;         // keeps weights, and so noise, small at the train's ends
constexpr size_t nodes = 64;           // Chebyshev's, on half of the band; they favour its edge

/// Means over the band, from which the least-squares problems are put together.
class band_means
{
public:
    /// [0] is the mean of Re (exp(iφd) - 1), and [m] that of Re conj(exp(iφd) - 1)·(-iφ)^m/m!.
    using by_term = std::array<double, simd::max_terms + 1>;

    explicit band_means(double band)
    {
        for (size_t i = 0; i < nodes; i++) {
            d_phi[i] = band * std::cos(two_pi / 4 * (double(i) + 0.5) / nodes);
            double size = 1;
            for (size_t m = 1; m < wanted_power.size(); m++)
                wanted_power[m] += std::pow(size *= d_phi[i] / double(m), 2) / nodes;
        }
    }

    const by_term& at(int offset)
    {
        const auto [place, is_new] = d_known.try_emplace(offset);
        for (size_t i = 0; is_new && i < nodes; i++) {
            auto product = (std::polar(1.0, -d_phi[i] * offset) - 1.0) / double(nodes);
            for (size_t m = 0; m < place->second.size(); m++) {
                place->second[m] += product.real();
                product *= std::complex<double>(0, -d_phi[i] / double(m + 1));
            }
        }
        return place->second;
    }

    by_term wanted_power{}; ///< the mean of |φ^m/m!|²

private:
    std::array<double, nodes> d_phi;
    std::unordered_map<int, by_term> d_known;
};

/// Sets the weights, and gives the rms error that they leave at τ = `reach`.
double fit(in_pulse_plan::stencil& stencil, size_t terms, double reach, band_means& means)
{
    const int* const offsets = stencil.offsets.data() + 1;
    const size_t count = stencil.offsets.size() - 1;
    Eigen::MatrixXd normal(count, count);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++)
            normal(i, j) = means.at(offsets[i] - offsets[j])[0] - means.at(offsets[i])[0] -
                           means.at(offsets[j])[0] + ridge * (i == j);
    normal = normal.inverse().eval();

    stencil.weights.assign((count + 1) * terms, 0);
    double error = 0;
    for (size_t m = 1; m <= terms; m++) {
        double left = means.wanted_power[m];
        for (size_t i = 0; i < count; i++) {
            double& weight = stencil.weights[(i + 1) * terms + m - 1];
            for (size_t j = 0; j < count; j++)
                weight += normal(i, j) * means.at(offsets[j])[m];
            stencil.weights[m - 1] -= weight;
            left -= weight * (means.at(offsets[i])[m] + ridge * weight);
        }
        error += std::sqrt(std::max(left, 0.0)) * std::pow(reach, m);
    }
    return error;
}

/// The highest sidelobe of any code whose echo has an error that runs from -1 to 1 along the pulse.
double sidelobe_of_ramp(const train& train)
{
    const size_t taps = train.pulse_samples(), lags = 2 * taps - 1;
    const auto filter = make_matched_filter(train, 0, lags);
    std::vector<sample> echo(lags + taps - 1), responses(train.antennas * lags);
    std::vector<sample*> rows;
    for (size_t a = 0; a < train.antennas; a++)
        rows.push_back(&responses[a * lags]);
    float highest = 0;
    for (size_t antenna = 0; antenna < train.antennas; antenna++)
        for (size_t code = 0; code < train.code_count(); code++) {
            const auto pulse = train.pulse(antenna, code);
            for (size_t l = 0; l < taps; l++)
                echo[taps - 1 + l] = pulse[l] * (float(2 * l + 1) / float(taps) - 1);
            filter->apply(code, 1, echo.data(), rows.data(), lags);
            for (sample each : responses)
                highest = std::max(highest, std::abs(each));
        }
    return highest;
}

/// From pulses[own] to itself and to the nearest `count` others.
std::vector<int> nearest(const std::vector<int>& pulses, size_t own, size_t count)
{
    std::vector<int> offsets{0};
    size_t before = own, after = own + 1;
    while (offsets.size() < std::min(count + 1, pulses.size())) {
        const bool back = after == pulses.size() || (before && pulses[own] - pulses[before - 1] <=
                                                                   pulses[after] - pulses[own]);
        offsets.push_back(pulses[back ? --before : after++] - pulses[own]);
    }
    return offsets;
}

} // namespace

in_pulse_plan::in_pulse_plan(const train& train, double band) : terms(1), stencil_of(train.pulses())
{
    const auto& p = train.p;
    const auto& q = train.q;
    const double reach = double(train.pulse_samples()) / double(2 * train.pri_samples);
    const double turn = band * reach, allowed = goal / sidelobe_of_ramp(train);
    for (double rest = turn * turn / 2; rest > allowed && terms < simd::max_terms;)
        rest *= turn / double(++terms + 1);

    std::map<size_t, std::vector<int>> by_code;
    for (size_t n = 0; n < p.size(); n++)
        by_code[size_t(p[n])].push_back(int(n));
    const double total = std::accumulate(q.begin(), q.end(), 0.0);
    band_means means(band);
    for (size_t count = 2; count <= most_neighbours; count += 2) {
        stencils.clear();
        for (const auto& [code, pulses] : by_code) {
            std::map<std::vector<int>, uint32_t> known;
            for (size_t i = 0; i < pulses.size(); i++) {
                const auto [place, is_new] =
                    known.try_emplace(nearest(pulses, i, count), uint32_t(stencils.size()));
                if (is_new)
                    stencils.push_back({code, 0, place->first, {}});
                stencil_of[size_t(pulses[i])] = place->second;
                stencils[place->second].share += q[size_t(pulses[i])] / total;
            }
        }
        double error = 0;
        for (stencil& each : stencils)
            error += each.share * fit(each, terms, reach, means);
        if (error <= allowed)
            break;
    }
}

std::complex<double> in_pulse_plan::gain(const stencil& of, size_t term, double phi) const
{
    std::complex<double> sum = 0;
    for (size_t i = 0; i < of.offsets.size(); i++)
        sum += of.weights[i * terms + term - 1] * std::polar(1.0, phi * of.offsets[i]);
    return sum;
}

} // namespace gr::pqradar
