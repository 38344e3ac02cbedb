// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo_nulls.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

// A copy with less than this share of its energy outside the others is nulled already.
constexpr double new_share = 1e-4;

} // namespace

echo_nulls::echo_nulls(const train& train,
                       const std::vector<strong_echo>& echoes,
                       const simd::loops& loops)
    : d_loops(loops), d_directions(train.code_count())
{
    const auto holds = [](sample value) { return value != sample(); };
    for (size_t code = 0; code < train.code_count(); code++)
        for (const auto [antenna, delay] : echoes) {
            const auto pulse = train.pulse(antenna, code);
            for (size_t lag = delay - reach; lag <= delay + reach && lag < train.pri_samples;
                 lag++) {
                aligned_samples copy(train.pri_samples);
                std::copy_n(pulse.begin(), std::min(pulse.size(), copy.size() - lag), &copy[lag]);
                const double whole = energy(loops, copy.data(), copy.size());
                apply(code, copy.data());
                const double left = energy(loops, copy.data(), copy.size());
                if (left <= new_share * whole)
                    continue;
                for (sample& each : copy)
                    each /= float(std::sqrt(left));
                const auto first = std::find_if(copy.begin(), copy.end(), holds);
                const auto end = std::find_if(copy.rbegin(), copy.rend(), holds).base();
                d_directions[code].push_back({size_t(first - copy.begin()), {first, end}});
            }
        }
}

double echo_nulls::apply(size_t code, sample* pri) const
{
    double taken = 0;
    for (const auto& [first, values] : d_directions[code]) {
        const auto amplitude = inner(d_loops, values.data(), pri + first, values.size());
        d_loops.accumulate(as_factor(-amplitude), floats(values.data()), floats(pri + first),
                           values.size());
        taken += std::norm(amplitude);
    }
    return taken;
}

} // namespace gr::pqradar
