// SPDX-License-Identifier: GPL-3.0-or-later
#include "outside_echoes.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

// A pattern must explain so much more energy than the target does, and so many noise powers more,
// since the best of many patterns gains that much by chance.
constexpr double advantage = 1.15, chance_gain = 5;
// The share of a column's other energy that it must explain too. A row may mix many patterns; a
// column holds one, and has so few cells that many patterns fit a part of it.
constexpr double column_share = 0.5;
// Something far stronger in a cut must not decide the test. So a row's cells are clipped to this
// much of the peak's power, and a column, whose neighbouring lobes are much alike, ends there.
constexpr float contrast = 4;

// In resolution cells, on each side of the peak.
constexpr double lobe_cells = 3;    // nearly all of a target's energy in range
constexpr size_t cut_cells = 6;     // of the cut in Doppler: 6 sidelobes or more
constexpr double source_cells = 32; // sidelobes from further away look no different

// Rows in which a target's range sidelobes stay under this share of their highest say little.
constexpr float telling_share = 0.1f;
constexpr double missing_sigmas = 2; // by so much they may fall short by chance

/// Patterns against the target, on one cut.
class likelihood_ratio
{
public:
    /// The energies of the fitted `target` and of the `cut`, which holds so many independent
    /// `cells` of that `noise`. A pattern must explain a `share` of the rest.
    likelihood_ratio(double target, double cut, double cells, double noise, double share = 0)
        : d_signal(cut - (cells - 1) * noise),
          d_to_beat(std::max(advantage * target + chance_gain * noise,
                             target + share * (d_signal - target)))
    {
    }

    /// Whether the cut holds too little else for any pattern to win.
    bool target_is_alone() const { return d_signal <= d_to_beat; }

    /// `match` is the pattern's inner product with the cut, and `there` its value at the peak.
    void offer(complex match, double energy, complex there)
    {
        if (std::norm(match) > d_to_beat * energy)
            d_power = std::max(d_power, std::norm(match * there / energy));
    }

    /// The most that a winning pattern puts at the peak.
    double amplitude() const { return std::sqrt(d_power); }

private:
    const double d_signal, d_to_beat;
    double d_power = 0;
};

} // namespace

outside_echoes::outside_echoes(const detector_plan& plan, const point_response& response)
    : d_plan(plan),
      d_response(response),
      d_length(plan.sidelobes.range_patterns.at(0).size()),
      d_size(fft::fast_size(2 * d_length)),
      d_forward(d_size, FFTW_FORWARD),
      d_backward(d_size, FFTW_BACKWARD),
      d_time(d_size),
      d_spectrum(d_size),
      d_product(d_size),
      d_telling_envelope(telling_share * *std::max_element(plan.sidelobes.side_envelope.begin(),
                                                           plan.sidelobes.side_envelope.end()))
{
    for (const auto& values : plan.sidelobes.range_patterns) {
        range_pattern& pattern =
            d_patterns.emplace_back(range_pattern{aligned_samples(d_size), {0}});
        for (size_t i = 0; i < d_length; i++) {
            d_time[d_length - 1 - i] = std::conj(values[i]) / float(d_size);
            pattern.energy.push_back(pattern.energy.back() + std::norm(values[i]));
        }
        d_forward(d_time, pattern.spectrum);
    }
}

double outside_echoes::amplitude(const residual& map, const fitted_echo& target, double noise)
{
    return std::max({along_column(map, target, noise), along_row(map, target, noise),
                     without_sidelobes(map, target)});
}

/// A target brings range sidelobes of its own, in other rows. This is the part of the peak for
/// which they are missing.
double outside_echoes::without_sidelobes(const residual& map, const fitted_echo& target)
{
    // The cross-talk of the same target in another map could cancel them.
    for (cell other = {0, target.peak.row, target.peak.column}; other.layer < map.layers;
         other.layer++)
        if (other.layer != target.peak.layer &&
            map.power(other) > telling_share * map.power(target.peak))
            return 0;
    const double resolution = d_plan.response.range_resolution;
    const size_t peak = target.peak.column, reach = d_plan.grid.train.pulse_samples();
    const size_t first = peak - std::min(peak, reach),
                 count = std::min(peak + reach, map.columns) - first;
    const auto main_lobe = size_t(unresolved_cells * resolution);
    const size_t lobe_first = peak - std::min(peak - first, main_lobe) - first,
                 lobe_end = std::min(peak + main_lobe + 1 - first, count);
    const auto row_step = size_t(std::max(d_plan.rows_a_cell(), 1.0));
    const double theta = target.response.at.theta;

    complex match = 0;
    double energy = 0, variance = 0, highest_sidelobe = 0;
    for (size_t row = target.peak.row % row_step; row < map.rows; row += row_step) {
        const size_t index = d_plan.doppler_index(theta - d_plan.theta(row));
        // Nor do rows in which the main lobe's ringing, which filters change, could outweigh them.
        if (d_plan.sidelobes.side_envelope[index] <
            std::max(d_telling_envelope, d_plan.sidelobes.main_envelope[index]))
            continue;
        const sample* cells = map.values({target.peak.layer, row, first});
        const double power = (inner(cells, cells, lobe_first) +
                              inner(cells + lobe_end, cells + lobe_end, count - lobe_end))
                                 .real();
        d_response.evaluate(target.response, row, first, count, d_time.data());
        std::fill(d_time.data() + lobe_first, d_time.data() + lobe_end, 0);
        const complex row_match = inner(d_time.data(), cells, count);
        if (!std::isfinite(std::norm(row_match)))
            continue;
        highest_sidelobe = std::max<double>(highest_sidelobe, std::norm(cells[peak - first]));
        const double row_energy = inner(d_time.data(), d_time.data(), count).real();
        match += row_match;
        energy += row_energy;
        // All that is in those cells counts as interference, which is alike over a resolution cell.
        variance += row_energy * power / double(count) * resolution / 2;
    }
    const double amplitude = std::abs(target.amplitude), expected = amplitude * energy;
    const double missing = expected - (match * std::conj(target.amplitude)).real() / amplitude -
                           missing_sigmas * std::sqrt(variance);
    const double share = missing > 0 ? missing / expected : 0;
    // Doppler inside the pulse lets a little of a mover's sidelobes through into its own row.
    const double leak = highest_sidelobe > map.power(target.peak) ? d_plan.turn_in_pulse(theta) : 0;
    return share * target.height + leak * std::sqrt(highest_sidelobe);
}

double outside_echoes::along_row(const residual& map, const fitted_echo& target, double noise)
{
    const cell peak = target.peak;
    const float* powers = map.powers(peak.layer, peak.row);
    const auto value = [&](size_t column) {
        return residual::present(powers[column]) ? map.value({peak.layer, peak.row, column}) : 0;
    };
    const double resolution = d_plan.response.range_resolution;
    const stride near = map.columns_about(peak.column, 1, size_t(lobe_cells * resolution));
    d_lobe.resize(near.count);
    d_response.range_lobe(target.response.at.column, near, d_lobe.data());
    complex match = 0;
    double lobe_energy = 0, energy = 0;
    for (size_t k = 0; k < near.count; k++) {
        match += std::conj(d_lobe[k]) * complex(value(near.first + k));
        lobe_energy += residual::present(powers[near.first + k]) ? std::norm(d_lobe[k]) : 0;
    }
    const stride cut = map.columns_about(peak.column, 1, d_length / 2);
    const float limit = contrast * map.power(peak);
    for (size_t k = cut.first; k < cut.first + cut.count; k++)
        energy += residual::present(powers[k]) ? std::min(powers[k], limit) : 0;
    likelihood_ratio test(std::max<double>(std::norm(match) / lobe_energy, map.power(peak)), energy,
                          double(cut.count) / resolution, noise * resolution);
    if (test.target_is_alone())
        return 0;

    std::fill(d_time.begin(), d_time.end(), 0);
    for (size_t k = cut.first; k < cut.first + cut.count; k++)
        d_time[k - cut.first] = value(k) * (powers[k] > limit ? std::sqrt(limit / powers[k]) : 1);
    for (const auto& [first, end] : map.occupied)
        for (size_t k = std::max(first, cut.first); k < std::min(end, cut.first + cut.count); k++)
            if (std::abs(double(k) - double(peak.column)) > resolution)
                d_time[k - cut.first] = 0;
    d_forward(d_time, d_spectrum);
    const size_t place = peak.column - cut.first;
    for (size_t p = 0; p < d_patterns.size(); p++) {
        multiply(1, d_spectrum.data(), d_patterns[p].spectrum.data(), d_product.data(), d_size);
        d_backward(d_product, d_time);
        const auto& before = d_patterns[p].energy;
        for (size_t i = 0; i < d_length; i++) { // the pattern's value i lies on the peak
            if (p < main_lobe_patterns && std::abs(double(i) - double(d_length / 2)) < resolution)
                continue; // that is the target itself
            const double within =
                before[std::min(i + cut.count - place, d_length)] - before[i - std::min(i, place)];
            if (within > 1e-6 * before.back()) // a stretch that holds only rounding has no shape
                test.offer(d_time[place + d_length - 1 - i], within,
                           d_plan.sidelobes.range_patterns[p][i]);
        }
    }
    return test.amplitude();
}

double
outside_echoes::along_column(const residual& map, const fitted_echo& target, double noise) const
{
    const cell peak = target.peak;
    const double rows_a_cell = d_plan.rows_a_cell();
    const auto step =
        size_t(std::clamp(std::min(rows_a_cell, double(map.rows) / cut_cells) / 2, 1.0, 1e6));
    const auto aside =
        size_t(std::clamp(cut_cells * rows_a_cell / double(step), 1.0, 4.0 * cut_cells));
    const stride rows = map.rows_about(peak.row, step, aside);
    const auto cell_of = [&](size_t i) {
        return cell{peak.layer, (rows.first + i * step) % map.rows, peak.column};
    };
    const auto belongs = [&](size_t i) {
        const float power = map.power(cell_of(i));
        return !residual::present(power) || power < contrast * map.power(peak);
    };
    const size_t middle = (peak.row + map.rows - rows.first) % map.rows / step;
    size_t first = middle, end = middle + 1;
    while (first > 0 && belongs(first - 1))
        first--;
    while (end < rows.count && belongs(end))
        end++;
    const auto unresolved = [&](size_t apart) {
        return double(apart * step) < unresolved_cells * rows_a_cell;
    };
    if ((first > 0 && unresolved(middle - first + 1)) ||
        (end < rows.count && unresolved(end - middle)))
        return target.height; // it is the next lobe of something higher

    complex cells[8 * cut_cells + 1], match = 0;
    size_t offsets[std::size(cells)], count = 0;
    double lobe_energy = 0, energy = 0;
    for (size_t i = first; i < end; i++) {
        const cell at = cell_of(i);
        if (!residual::present(map.power(at)))
            continue;
        const complex lobe = d_response.doppler_lobe(target.response.at.theta, at.row);
        offsets[count] = d_plan.doppler_index(d_plan.theta(peak.row) - d_plan.theta(at.row));
        cells[count++] = map.value(at);
        match += std::conj(lobe) * complex(map.value(at));
        lobe_energy += std::norm(lobe);
        energy += map.power(at);
    }
    // So many cells share their noise.
    const double alike = std::clamp(rows_a_cell / double(step), 1.0, double(count));
    likelihood_ratio test(std::max<double>(std::norm(match) / lobe_energy, map.power(peak)), energy,
                          double(count) / alike, noise * alike, column_share);
    if (test.target_is_alone())
        return 0;

    const size_t points = d_plan.response.doppler_points;
    const double turns = 2 * source_cells * d_plan.response.doppler_resolution / two_pi;
    const auto shifts = size_t(std::min(turns, 1.0) * double(points));
    const size_t shift_step = std::max<size_t>(1, points / (8 * d_plan.grid.train.pulses()));
    for (const std::vector<sample>& pattern : d_plan.sidelobes.doppler_patterns)
        for (size_t n = 0; n < shifts; n += shift_step) {
            const size_t shift = n - shifts / 2;
            complex along = 0;
            double within = 0;
            for (size_t i = 0; i < count; i++) {
                const complex value = pattern[(shift + offsets[i]) & (points - 1)];
                along += std::conj(value) * cells[i];
                within += std::norm(value);
            }
            test.offer(along, within, pattern[shift & (points - 1)]);
        }
    return test.amplitude();
}

} // namespace gr::pqradar
