// SPDX-License-Identifier: GPL-3.0-or-later
// The noise estimate is Rohling's ordered statistic (IEEE Trans. AES 19, 1983), or a censored mean.
#include "expected_level.h"

#include "kernels/quantile.h"
#include "model_error.h"

#include <algorithm>
#include <numeric>

namespace gr::pqradar {
namespace {

// The upper quartile of noise power, over its mean.
constexpr float quartile_share = 1.386f;
// A mean this far over the upper quartile is that of an echo among the cells, not of the noise.
constexpr float censoring_factor = 4;

constexpr double clutter_lobe_cells = 2; // in Doppler; a taper's main lobe has ended there

// Columns on each side for the row's noise, which is then known to 0.2 dB.
constexpr size_t row_noise_columns = 512;
// Cells over 5 times the mean are left out as echoes. That lowers the mean of noise to 0.966.
constexpr float outlier_factor = 5, mean_without_outliers = 0.966f;
constexpr int row_noise_rounds = 3; // from a guess that is 4 times too low, this ends within 2%

// Doppler resolution cells on each side. Their median ignores a target spread over 30.
constexpr size_t ridge_cells = 32;
// With fewer, a target's own Doppler sidelobes would pass for a ridge.
constexpr size_t least_ridge_cells = 24;
// An estimate from a column counts only so far over the row's noise. The median of a ridge's cells
// gets there by chance once in 2,000 times.
constexpr float over_noise = 2.5f;

// In power. Uncalibrated mixers mirror at -25 dB or less, and a fit may be 3 dB off.
constexpr double image_share = 0.0063;
// A radio's gain wanders by up to -45 dB at one Doppler, mostly through hum; a fit adds its error.
constexpr double sideband_share = 1e-4;
constexpr double image_cells = 1; // in Doppler; the stabilizer may mirror a mover's skirts too

size_t quartile_rank(size_t count)
{
    return 3 * (count - 1) / 4;
}

float at_rank(float* values, size_t count, size_t rank)
{
    std::nth_element(values, values + rank, values + count);
    return values[rank];
}

} // namespace

float noise_statistic(float* powers, size_t count, bool ordered)
{
    const float mean = std::accumulate(powers, powers + count, 0.0f) / float(count);
    const float quartile = at_rank(powers, count, quartile_rank(count));
    return ordered ? quartile : std::min(mean, censoring_factor * quartile);
}

expected_level::expected_level(const detector_plan& plan,
                               const residual& map,
                               const peak_finder& peaks,
                               const std::vector<fitted_echo>& removed,
                               const point_response& response)
    : d_plan(plan),
      d_map(map),
      d_peaks(peaks),
      d_removed(removed),
      d_response(response),
      d_outside(plan, response),
      d_training(std::max(plan.cfar.count * (2 * plan.cfar.rows_aside + 1), 2 * ridge_cells + 1))
{
}

double expected_level::training_noise(cell at, double power)
{
    const cfar_plan& window = d_plan.cfar;
    // At an edge the window slides inwards, and keeps its size.
    const auto room = [&](size_t columns) {
        return columns < window.gap ? 0 : (columns - window.gap) / window.spacing + 1;
    };
    const size_t after = std::min(room(d_map.columns - 1 - at.column),
                                  window.count - std::min(room(at.column), window.count / 2));
    const size_t before = std::min(room(at.column), window.count - after);

    const auto quiet_enough = float(power / window.factor);
    const auto quietest = float(floor(at));
    const stride rows = d_map.rows_about(at.row, window.row_spacing, window.rows_aside);
    // The factor holds for a whole window, and half of one is the least that it is trusted with.
    size_t count = 0, quiet = 0, spare = rows.count * window.count / 2;
    for (size_t i = 0; i < rows.count; i++) {
        const size_t row = (rows.first + i * rows.step) % d_map.rows;
        const float* powers = d_map.powers(at.layer, row);
        const bool is_nearer_clutter =
            d_plan.cells_from_clutter(row) <
            std::min(d_plan.cells_from_clutter(at.row), clutter_lobe_cells);
        for (size_t k = 0; k < before + after; k++) {
            const size_t column = k < before
                                      ? at.column - window.gap - k * window.spacing
                                      : at.column + window.gap + (k - before) * window.spacing;
            const float training = powers[column];
            // Walls in a slower row, and trees at another range, say nothing of this cell's noise.
            if (training > outlier_factor * quietest && spare &&
                (is_nearer_clutter ||
                 training < window.factor * wind({at.layer, row, column}, quietest))) {
                spare--;
            } else if (residual::present(training)) {
                d_training[count++] = training;
                quiet += training < quiet_enough;
            }
        }
    }
    if (2 * count < rows.count * window.count || (window.ordered && quiet <= quartile_rank(count)))
        return INFINITY;
    return std::max(noise_statistic(d_training.data(), count, window.ordered), d_peaks.rounding());
}

double expected_level::floor(cell at) const
{
    return std::max(peak_finder::noise_over_floor * d_peaks.floor(at.layer, at.row),
                    d_peaks.rounding());
}

double expected_level::row_noise(cell at) const
{
    const stride columns = d_map.columns_about(at.column, 1, row_noise_columns);
    const float* powers = d_map.powers(at.layer, at.row) + columns.first;
    auto noise = float(floor(at));
    for (int round = 0; round < row_noise_rounds; round++)
        if (const float mean =
                simd_path().mean_up_to(outlier_factor * noise, powers, columns.count);
            mean >= 0)
            noise = mean / mean_without_outliers;
    return std::max(noise, d_peaks.rounding());
}

double expected_level::clutter_spread(cell at, double row_noise)
{
    return std::max(ridge(at, row_noise), wind(at, row_noise));
}

/// Phase noise makes the column of a strong echo loud at most Dopplers.
double expected_level::ridge(cell at, double row_noise)
{
    const auto step = size_t(std::max(1.0, std::round(d_plan.rows_a_cell())));
    const stride rows = d_map.rows_about(at.row, step, ridge_cells);
    if (rows.count < least_ridge_cells)
        return 0;
    size_t count = 0;
    for (size_t i = 0; i < rows.count; i++) {
        d_training[count] =
            d_map.power({at.layer, (rows.first + i * rows.step) % d_map.rows, at.column});
        count += residual::present(d_training[count]);
    }
    if (count < least_ridge_cells)
        return 0;
    const double noise = at_rank(d_training.data(), count, count / 2) / noise_median;
    return noise < over_noise * row_noise ? 0 : noise * (d_plan.cfar.ordered ? quartile_share : 1);
}

/// Wind is no more than the least of its estimates, each a weighted sum over the cell's column.
double expected_level::wind(cell at, double row_noise) const
{
    double least = d_plan.wind[at.row].empty() ? 0 : INFINITY;
    for (const wind_estimate& estimate : d_plan.wind[at.row]) {
        double sum = 0;
        for (const auto& [row, weight] : estimate)
            if (const float power = d_map.power({at.layer, row, at.column});
                residual::present(power))
                sum += weight * (power - over_noise * row_noise);
        least = std::min(least, sum);
        if (d_map.without_still_clutter) // only the first, from the mirrored rows, still holds
            break;
    }
    return least;
}

double expected_level::model_error(cell at) const
{
    double power = 0;
    for (const fitted_echo& echo : d_removed)
        power += std::pow(left_by_fit(d_plan, echo, at), 2);
    return power;
}

double expected_level::sidelobes(const fitted_echo& fit, double row_noise)
{
    // The very sidelobes in question may fill most of the row, and so pass for its noise.
    double amplitude = d_outside.amplitude(d_map, fit, std::min(row_noise, floor(fit.peak)));
    for (const fitted_echo& source : d_removed)
        amplitude =
            std::max(amplitude, ringing_at(d_plan, d_response, d_map, fit, source, row_noise));
    return std::pow(misfit_factor * amplitude, 2);
}

/// Hum at the Doppler of a mover beside the direct path cannot be told from that mover, so some of
/// it is left in. At the mover's own range the two multiply again and again.
double expected_level::sideband(const fitted_echo& echo, const fitted_echo& mover) const
{
    const position from = mover.response.at;
    const double resolution = d_plan.response.range_resolution;
    if (&echo == &mover || !d_plan.still_row || echo.peak.layer != from.layer ||
        d_plan.cells_from_clutter(mover.peak.row) < 1 ||
        double(d_plan.grid.range_start) + from.column > unresolved_cells * resolution ||
        std::abs(echo.response.at.column - from.column) >= resolution)
        return 0;
    const double leakage = d_map.given_power({from.layer, *d_plan.still_row, mover.peak.column});
    return sideband_share * std::min(leakage, mover.height * mover.height);
}

double expected_level::copies(const fitted_echo& echo) const
{
    double images = 0, sidebands = 0;
    for (const fitted_echo& source : d_removed) {
        position mirror = source.response.at;
        mirror.theta = -mirror.theta;
        // A still echo's image is part of that echo.
        if (!d_plan.resolves(mirror, echo.response.at, image_cells) &&
            d_plan.resolves(mirror, source.response.at))
            images += image_share * source.height * source.height;
        sidebands = std::max(sidebands, sideband(echo, source));
    }
    return images + sidebands;
}

} // namespace gr::pqradar
