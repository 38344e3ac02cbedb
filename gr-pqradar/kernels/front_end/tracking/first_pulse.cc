// SPDX-License-Identifier: GPL-3.0-or-later
#include "first_pulse.h"

#include <algorithm>
#include <array>

namespace gr::pqradar {
namespace {

// Noise reaches this log-likelihood ratio in one lock of some hundred, which is then tried again.
constexpr double evidence = 8;
// Something else has over so many times the usual error, which is itself known only roughly.
constexpr double foreign_allowance = 5;
constexpr double least_error = 1e-3; // of the pulse's power; phase noise stays under it
constexpr size_t error_span = 24;    // samples over which the usual error is averaged

} // namespace

bool starts_whole(std::vector<aligned_samples> pulses)
{
    if (pulses.size() < 3)
        return true;
    const size_t length = pulses[0].size();
    for (size_t n = pulses.size() - 1; n-- > 0;) {
        const auto match = inner(pulses[n].data(), pulses[n + 1].data(), length);
        scale(std::polar(1.0, std::arg(match)), pulses[n].data(), length);
    }
    // The last pulse is as far from the mean of those between as the first, so its error is usual.
    aligned_samples mean(length);
    for (size_t n = 1; n + 1 < pulses.size(); n++)
        accumulate(1 / double(pulses.size() - 2), pulses[n].data(), mean.data(), length);
    std::vector<double> errors{0}; // summed from the start
    for (size_t k = 0; k < length; k++)
        errors.push_back(errors.back() + std::norm(pulses.back()[k] - mean[k]));
    const double floor = least_error * energy(mean.data(), length) / double(length);

    const size_t span = std::min(error_span, length);
    std::array<double, 4> ratios{};
    for (size_t k = 0; k < length; k++) {
        const size_t first = std::min(k - std::min(k, span / 2), length - span);
        const double usual = (errors[first + span] - errors[first]) / double(span) + floor;
        const auto misfit = [&](sample expected) {
            return std::norm(pulses[0][k] - expected) / usual;
        };
        ratios[0] += misfit(mean[k]) - misfit(k >= 1 ? mean[k - 1] : 0);
        ratios[1] += misfit(mean[k]) - misfit(k >= 2 ? mean[k - 2] : 0);
        ratios[2] += misfit(mean[k]) - misfit(0);
        ratios[3] += misfit(mean[k]) - foreign_allowance;
        if (*std::max_element(ratios.begin(), ratios.end()) > evidence)
            return false;
    }
    return true;
}

} // namespace gr::pqradar
