// SPDX-License-Identifier: GPL-3.0-or-later
#include "still_response.h"

#include "kernels/fractional_delay.h"

#include <map>
#include <optional>

namespace gr::pqradar {

std::vector<still_response> still_responses(const std::vector<reflector>& echoes,
                                            size_t receivers,
                                            size_t antennas,
                                            size_t most_taps)
{
    std::vector<still_response> stretches;
    for (size_t path = 0; path < receivers * antennas; path++) {
        std::map<int64_t, complex, std::greater<>> by_delay;
        for (const reflector& each : echoes) {
            if (!each.is_still())
                continue;
            const auto [whole, fraction] = split_delay(each.delay + whole_delay_slack);
            const complex gain = each.gains[path];
            if (fraction < 2 * whole_delay_slack) {
                by_delay[whole] += gain;
                continue;
            }
            const delay_taps taps = fractional_delay(fraction);
            for (size_t t = 0; t < taps.size(); t++)
                by_delay[whole + delay_reach - int64_t(t)] += gain * double(taps[t].re);
        }
        std::optional<int64_t> next;
        for (const auto& [delay, gain] : by_delay) {
            if (delay != next || stretches.back().taps.size() == most_taps)
                stretches.push_back({path / antennas, path % antennas, delay, {}});
            stretches.back().taps.push_back({float(gain.real()), float(gain.imag())});
            next = delay - 1;
        }
    }
    return stretches;
}

} // namespace gr::pqradar
