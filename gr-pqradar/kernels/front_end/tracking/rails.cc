// SPDX-License-Identifier: GPL-3.0-or-later
#include "rails.h"

#include <array>

namespace gr::pqradar {
namespace {

// Of full scale. The coarsest converter has 8 bits, so its steps are 1/128 and it ends at 0.992.
constexpr float rail_tolerance = 0.01f;
constexpr float just_within = 0.98f; // which takes in its next step
constexpr size_t least_clipped = 8;  // values; fewer may share an extreme by chance
constexpr float least_count = 4;     // a smaller whole number may be a simulation's amplitude

/// The least size of I or Q other than 0, and the largest.
std::array<float, 2> extremes_of(const std::vector<stretch>& stretches)
{
    float least = INFINITY, peak = 0;
    for (const auto& [samples, size] : stretches)
        for (const float* each = floats(samples); each < floats(samples + size); each++) {
            least = *each == 0 ? least : std::min(least, std::abs(*each));
            peak = std::max(peak, std::abs(*each));
        }
    return {least, peak};
}

double unclipped_full_scale(float peak)
{
    if (peak >= least_count && std::fmod(peak, 0.5f) == 0) // unsigned counts may end in a half
        for (int bits : {8, 12, 14, 16, 24, 32})
            if (const double scale = std::ldexp(1, bits - 1); peak <= scale)
                return scale;
    return 1;
}

/// 0 unless the extremes are the rails of that full scale.
double share_at_rails(const std::vector<stretch>& stretches, float scale)
{
    std::vector<float> values; // I and Q in turn
    for (const auto& [samples, size] : stretches)
        values.insert(values.end(), floats(samples), floats(samples + size));
    const auto extremes = std::minmax_element(values.begin(), values.end());
    const float lowest = *extremes.first, highest = *extremes.second;
    const auto at_rail = [&](float x) {
        return (x == lowest || x == highest) && std::abs(x) >= (1 - rail_tolerance) * scale;
    };
    size_t on = 0, within = 0, zeros = 0, clipped = 0;
    float step = lowest == -highest ? scale : std::abs(lowest + highest);
    for (size_t i = 0; i < values.size(); i++) {
        const float x = values[i];
        on += at_rail(x);
        within += !at_rail(x) && std::abs(x) >= just_within * scale;
        zeros += x == 0;
        step = x == 0 ? step : std::min(step, std::abs(x));
        clipped += i % 2 && (at_rail(values[i - 1]) || at_rail(x));
    }
    // A few counts of a weak signal also pile up, as does a simulation without noise.
    const bool coarse = step > rail_tolerance * scale;
    const bool noiseless = lowest == -highest && 2 * zeros > values.size();
    if (coarse || noiseless || on < std::max(least_clipped, within))
        return 0;
    return 2 * double(clipped) / double(values.size());
}

} // namespace

double rails::survey(const std::vector<stretch>& stretches)
{
    const auto [least, peak] = extremes_of(stretches);
    if (!std::isnormal(peak))
        return 0;
    d_step = least;
    if (peak > (1 + rail_tolerance) * d_full_scale)
        d_full_scale = unclipped_full_scale(peak);
    const float scale = std::exp2(std::round(std::log2(peak)));
    const double share =
        std::abs(peak / scale - 1) < rail_tolerance ? share_at_rails(stretches, scale) : 0;
    if (share > 0)
        d_full_scale = scale;
    return share;
}

} // namespace gr::pqradar
