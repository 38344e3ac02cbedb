// SPDX-License-Identifier: GPL-3.0-or-later
#include "range_profile.h"

#include <algorithm>

namespace gr::pqradar {

std::vector<double> code_shares(const train& train, const std::vector<bool>& heard)
{
    // Codes d and d + alphabet share an autocorrelation, and so their place in the sum.
    const auto alphabet = size_t(train.alphabet);
    std::vector<double> sent(alphabet), found(alphabet), shares(heard.size());
    for (int code : train.p)
        sent[size_t(code) % alphabet] = 1;
    for (size_t code = 0; code < heard.size(); code++)
        found[code % alphabet] += heard[code];
    if (!std::equal(sent.begin(), sent.end(), found.begin(), std::less_equal()))
        return {};
    const auto kinds = double(std::count(sent.begin(), sent.end(), 1));
    for (size_t code = 0; code < heard.size(); code++)
        shares[code] = heard[code] ? 1 / (kinds * found[code % alphabet]) : 0;
    return shares;
}

void correlate(matched_filter& filter, size_t code, const sample* in, table& out)
{
    std::vector<sample*> rows;
    for (size_t antenna = 0; antenna < out.rows; antenna++)
        rows.push_back(out[antenna]);
    filter.apply(code, 1, in, rows.data(), out.width);
}

code_means::code_means(const train& train,
                       const std::vector<heard_pulse>& pulses,
                       int64_t first,
                       size_t count)
{
    means.resize(train.code_count(), count);
    std::vector<double> totals(means.rows);
    std::vector<bool> heard(means.rows);
    for (const heard_pulse& each : pulses) {
        totals[each.code] += each.weight;
        heard[each.code] = true;
    }
    shares = code_shares(train, heard);
    for (const auto& [at, code, weight] : pulses)
        accumulate(weight / totals[code], at + first, means[code], count);

    double scatter = 0; // weighted, so that it is that of a pulse with no burst
    for (const auto& [at, code, weight] : pulses)
        for (size_t k = 0; k < count; k++)
            scatter += weight * std::norm((at + first)[k] - means[code][k]);
    const auto codes = size_t(std::count(heard.begin(), heard.end(), true));
    const double freedom = double(count * std::max<size_t>(pulses.size() - codes, 1));
    for (size_t code = 0; code < shares.size(); code++)
        noise += heard[code] ? shares[code] * scatter / freedom / totals[code] : 0;
}

} // namespace gr::pqradar
