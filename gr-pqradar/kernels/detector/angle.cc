// SPDX-License-Identifier: GPL-3.0-or-later
#include "angle.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

using snapshot = std::vector<complex>; // one value an element

// Beams tried within a beam's width. A parabola through the best three is then good to a
// thousandth.
constexpr double beams_a_width = 16;

/// Where the beam is strongest, which for one target is also the likeliest angle.
double strongest_beam(const array_plan& array, const snapshot& values)
{
    const auto power = [&](double sine) {
        complex sum = 0;
        for (size_t i = 0; i < values.size(); i++)
            sum += values[i] / complex(array.calibration[i]) *
                   std::polar(1.0, -two_pi * array.places[i] * sine);
        return std::norm(sum);
    };
    const double aperture = *std::max_element(array.places.begin(), array.places.end());
    const auto beams = int(std::ceil(beams_a_width * std::max(aperture, 1.0) * array.widest_sine));
    const double step = array.widest_sine / beams;
    double best = 0, highest = 0;
    for (int beam = -beams; beam <= beams; beam++)
        if (const double each = power(beam * step); each > highest)
            best = beam * step, highest = each;
    const double before = power(best - step), after = power(best + step);
    if (!(before + after < 2 * highest))
        return highest > 0 ? std::asin(best) : NAN;
    best += step / 2 * (before - after) / (before + after - 2 * highest);
    return std::asin(std::clamp(best, -1.0, 1.0));
}

bool share_a_cell(const detector_plan& plan, const detection& a, const detection& b)
{
    return std::abs(a.range - b.range) < plan.response.range_resolution * plan.range_step &&
           std::abs(std::remainder(a.theta - b.theta, two_pi)) < plan.response.doppler_resolution;
}

} // namespace

std::vector<fitted_detection> with_angles(const detector_plan& plan,
                                          const sample* const* maps,
                                          std::vector<fitted_detection> records)
{
    std::stable_sort(records.begin(), records.end(),
                     [](const auto& a, const auto& b) { return a.level_db > b.level_db; });
    const size_t channels = plan.array.places.size();
    std::vector<fitted_detection> targets;
    std::vector<bool> taken(records.size());
    for (size_t first = 0; first < records.size(); first++) {
        if (taken[first])
            continue;
        fitted_detection& target = targets.emplace_back(records[first]);
        snapshot values(channels);
        size_t found = 0;
        for (size_t i = first; i < records.size(); i++)
            if (auto& value = values[size_t(records[i].channel)];
                !taken[i] && value == 0.0 && share_a_cell(plan, target, records[i])) {
                value = records[i].amplitude;
                taken[i] = true;
                found++;
            }
        // Fitted amplitudes are free of other echoes' sidelobes, but a weak target lacks some.
        const size_t cell =
            size_t(target.doppler_bin) * plan.grid.range_bins + size_t(target.range_bin);
        for (size_t channel = 0; found < channels && channel < channels; channel++)
            values[channel] = maps[channel][cell];
        target.angle = strongest_beam(plan.array, values);
        target.channel = 0;
    }
    return targets;
}

} // namespace gr::pqradar
