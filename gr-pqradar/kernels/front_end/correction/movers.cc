// SPDX-License-Identifier: GPL-3.0-or-later
#include "movers.h"

namespace gr::pqradar {
namespace {

constexpr float skirt_share = 0.1f; // of a near mover's power, a row further out
// The slope sees this share of what all blocks see of a near mover, and far less of any other.
constexpr double least_near_share = 0.001;
// The skirts of a mover over so many times the noise sink into that long before they do in the map.
constexpr double skirted_snr = 4;
constexpr double rounding_share = 1e-12; // a simulation may have no other noise

} // namespace

mover_spectrum::mover_spectrum(const readings& rows, const probes& still)
{
    const size_t count = rows.whole.rows;
    std::vector<float> slopes;
    for (size_t row = 0; row < count; row++) {
        any.push_back(
            float(energy(rows.movers[row], still.blocks) + rounding_share * still.still_energy));
        slopes.push_back(std::norm(rows.whole[row][readings::slope]));
    }
    noise = floor_of(any);
    const double limit = line_threshold * std::max(floor_of(slopes) / noise_median, noise);
    for (size_t row = 0; row < count; row++)
        if (!(slopes[row] > std::max(limit, least_near_share * any[row] * double(still.blocks))))
            slopes[row] = 0;
    for (size_t row = 0; row < count; row++) {
        near.push_back(near_allowance *
                       std::max(slopes[row], skirt_share * highest_about(slopes, row, 1)));
        const float beside = highest_about(any, row, 1);
        // The blocks' sum is matched to a mover within a few chips of any still echo.
        const float sum = std::norm(std::reduce(rows.movers[row], rows.movers[row] + still.blocks));
        all.push_back(near[row] + (sum > line_threshold * noise ? sum : 0) +
                      (beside > skirted_snr * noise ? beside : any[row]));
    }
}

} // namespace gr::pqradar
