// SPDX-License-Identifier: GPL-3.0-or-later
#include "in_pulse_model.h"

#include "kernels/correlator/in_pulse_plan.h"

#include <algorithm>
#include <map>

namespace gr::pqradar {
namespace {

constexpr size_t spread_steps = 128; // it is smooth, and the larger end of a step is taken

} // namespace

in_pulse_model::in_pulse_model(const grid& grid) : d_center(grid.clutter_theta)
{
    if (grid.target_band == 0)
        return;
    const in_pulse_plan plan(grid.train, grid.target_band);
    const size_t codes = grid.train.code_count();
    d_terms = plan.terms;

    std::vector<double> shares(codes);
    for (const auto& stencil : plan.stencils)
        shares[stencil.code] += stencil.share;
    std::map<std::pair<size_t, int>, tap> means; // by code and offset
    for (const auto& [code, share, offsets, weights] : plan.stencils)
        for (size_t i = 0; share > 0 && i < weights.size(); i++)
            means[{code, offsets[i / d_terms]}].weight[i % d_terms] +=
                weights[i] * share / shares[code];
    d_means.resize(codes);
    for (const auto& [place, mean] : means)
        d_means[place.first].emplace_back(mean).offset = place.second;

    const double reach = double(grid.train.pulse_samples()) / double(2 * grid.train.pri_samples);
    std::vector<complex> gains(codes);
    for (size_t step = 0; step <= spread_steps; step++) {
        const double phi = two_pi / 2 * double(step) / spread_steps;
        spread& sum = d_spreads.emplace_back();
        for (size_t m = 1; m <= d_terms; m++) {
            for (size_t code = 0; code < codes; code++)
                gains[code] = gain(code, m, d_center + phi);
            double apart = 0;
            for (const auto& each : plan.stencils)
                apart += each.share * std::abs(plan.gain(each, m, phi) - gains[each.code]);
            apart *= std::pow(reach, m);
            sum.sidelobes += apart;
            sum.main_lobe += m % 2 ? 0 : apart / double(m + 1); // the mean of τ^m over the pulse
        }
    }
}

complex in_pulse_model::gain(size_t code, size_t term, double theta) const
{
    complex sum = 0;
    for (const tap& each : d_means[code])
        sum += each.weight[term - 1] * std::polar(1.0, (theta - d_center) * each.offset);
    return sum;
}

in_pulse_model::spread in_pulse_model::spread_at(double theta) const
{
    if (d_spreads.empty())
        return {};
    const double place = std::abs(std::remainder(theta - d_center, two_pi)) / (two_pi / 2);
    const size_t step = std::min(size_t(place * spread_steps), spread_steps - 1);
    const spread &below = d_spreads[step], &above = d_spreads[step + 1];
    return {std::max(below.sidelobes, above.sidelobes), std::max(below.main_lobe, above.main_lobe)};
}

} // namespace gr::pqradar
