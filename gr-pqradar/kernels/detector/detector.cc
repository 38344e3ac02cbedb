// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include "angle.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

// Each round takes the peaks within 20 dB. Removing an echo uncovers targets 10 dB or more under
// it, and the sidelobes of those must wait for a round in which they are listed themselves.
constexpr float round_depth = 1e-2f;
// 7 span the dynamic range; the rest are for echoes whose fits keep disturbing each other.
constexpr int most_rounds = 24;

// Noise gives peaks up to 15 dB, and their sidelobes drown in it. After so many echoes such a peak
// is left in the map, or a high `pfa` would cost rows × false alarms and eat into the noise.
constexpr double faint_snr = 32;
constexpr size_t most_faint_echoes = 64;
// The highest lobes of a weaker echo than this, 13 dB down, are too low to have covered a target.
constexpr double covering_snr = 100;
// Range resolution cells on each side of an echo that its misfit may fill.
constexpr double occupied_cells = 4;
// Targets in a row mask each other, and in a short gate one masks itself. So a peak that fails the
// threshold is removed on trial if it is within 10 dB of the highest and 20 dB over the floor. It
// gives a record if it passes once the others are gone too.
constexpr double trial_share = 0.1, trial_snr = 100;
constexpr size_t most_trials = 48; // bounds the time spent on clutter that is no set of points

// Doppler resolution cells. Nearer to still clutter, little is left when that has been cleaned.
constexpr double still_cells = 1.25;

// The synchronizer leaves the direct path up to 0.6 of a sample before the first column.
constexpr double gate_slack = 0.75;
// Fits that disturb each other settle by 10 dB or more in each pass over them.
constexpr int most_revision_passes = 3;

} // namespace

detector::detector(std::shared_ptr<const detector_plan> plan)
    : d_shared_plan(std::move(plan)),
      d_plan(*d_shared_plan),
      d_map(d_plan),
      d_peaks(d_plan),
      d_response(d_plan),
      d_fit(d_plan, d_response),
      d_expected(d_plan, d_map, d_peaks, d_removed, d_response)
{
}

void detector::operator()(const sample* const* maps,
                          size_t channels,
                          uint64_t cpi,
                          double start,
                          std::vector<detection>& out)
{
    d_records.clear();
    const train& train = d_plan.grid.train;
    for (size_t channel = 0; channel < channels; channel += d_map.layers) {
        const auto first = std::ptrdiff_t(d_records.size());
        d_map.load(maps + channel);
        d_removed.clear();
        d_left_in_map.clear();
        d_peaks.begin(d_map);
        search();
        if (d_plan.still_row) {
            clean_still_clutter(*d_plan.still_row);
            search();
        }
        std::stable_sort(d_records.begin() + first, d_records.end(),
                         [](const auto& a, const auto& b) { return a.level_db > b.level_db; });
        for (auto each = d_records.begin() + first; each != d_records.end(); ++each) {
            each->cpi = int64_t(cpi);
            each->channel += int64_t(channel);
            each->time = start + double(train.cpi_samples()) / train.sample_rate / 2;
        }
    }
    if (!d_plan.array.places.empty())
        d_records = with_angles(d_plan, maps, std::move(d_records));
    out.insert(out.end(), d_records.begin(), d_records.end());
}

void detector::search()
{
    const size_t recorded = d_removed.size();
    d_dismissed.clear();
    d_trials_left = most_trials;
    float lowest = INFINITY; // of the powers that a round takes
    for (int round = 0; round < most_rounds; round++) {
        lowest = std::max(std::min(lowest, d_peaks.highest()) * round_depth, d_peaks.rounding());
        const bool last = d_peaks.exhausts(lowest);
        const size_t changes = d_changes, known = d_removed.size();
        for (const peak& each : d_peaks.above(d_map, lowest))
            if (d_map.power(each.at) > lowest && d_peaks.is_peak(d_map, each.at))
                examine(each.at);
        const size_t before_revising = d_changes;
        if (before_revising != changes)
            revise();
        const bool uncovered =
            d_changes != before_revising ||
            std::any_of(d_removed.begin() + std::ptrdiff_t(known), d_removed.end(),
                        [](const fitted_echo& echo) {
                            return echo.height * echo.height > covering_snr * echo.noise;
                        });
        if (last && !uncovered)
            break;
        if (d_changes != changes)
            d_peaks.survey(d_map);
    }
    for (size_t i = recorded; i < d_removed.size(); i++)
        record(d_removed[i]);
}

/// Walls lie too densely to be fitted one by one, and their lobes cover a slow walker. But they all
/// have one shape in Doppler, so their own row says what to take from the others.
void detector::clean_still_clutter(size_t still_row)
{
    const double theta = d_plan.grid.clutter_theta;
    const complex height = d_response.doppler_lobe(theta, still_row);
    aligned_samples clutter(d_map.columns);
    for (size_t layer = 0; layer < d_map.layers; layer++) {
        for (size_t k = 0; k < d_map.columns; k++) {
            const cell at{layer, still_row, k};
            clutter[k] = residual::present(d_map.power(at)) ? d_map.value(at) : 0;
        }
        for (size_t row = 0; row < d_map.rows; row++) {
            const simd::term lobe{as_factor(-d_response.doppler_lobe(theta, row) / height),
                                  floats(clutter.data())};
            d_map.add({layer, row, 0}, &lobe, 1, d_map.columns);
        }
    }
    d_map.changed = {{0, d_map.columns}};
    d_map.without_still_clutter = true;
    revise();
    d_peaks.survey(d_map);
}

double detector::threshold(level expected) const
{
    return d_plan.cfar.factor * expected.noise + expected.artefacts;
}

/// The expected level is built up from its cheapest parts, which most peaks already fail.
void detector::examine(cell at)
{
    const cell_key key{at.column, at.row, at.layer};
    if (d_dismissed.count(key) || d_left_in_map.count(key) ||
        (d_map.without_still_clutter && d_plan.cells_from_clutter(at.row) < still_cells))
        return;
    const double power = d_map.power(at);
    level expected{d_expected.training_noise(at, power)};
    const bool on_trial =
        power <= threshold(expected) && d_trials_left && power > trial_share * d_peaks.highest();
    if (on_trial)
        expected.noise = trial_snr * d_expected.floor(at) / d_plan.cfar.factor;
    if (power <= threshold(expected) || d_response.in_notch(d_plan.theta(at.row)))
        return;

    const double noise = d_expected.row_noise(at);
    expected.noise = std::max(expected.noise, d_expected.clutter_spread(at, noise));
    expected.artefacts = d_expected.model_error(at);
    if (power <= threshold(expected))
        return;

    d_trials_left -= on_trial;
    fitted_echo echo = d_fit.measure(at, d_fit.locate(d_map, at, noise), noise);
    echo.on_trial = on_trial;
    // One inside the notch gives no record, but its lobes have to go.
    const bool has_place =
        (in_map(echo) && !d_fit.has_strayed(echo)) || d_response.in_notch(echo.response.at.theta);
    if (has_place)
        expected.artefacts += d_expected.sidelobes(echo, noise);
    if (!has_place || power <= threshold(expected)) {
        d_dismissed.insert(key);
    } else if (d_removed.size() >= most_faint_echoes && power < faint_snr * noise) {
        d_left_in_map.insert(key);
        record(echo);
    } else {
        clean(std::move(echo));
    }
}

void detector::clean(fitted_echo echo)
{
    const size_t column = echo.peak.column;
    d_response.add(echo.response, -echo.amplitude, d_map);
    note_change(column);
    const auto reach = size_t(occupied_cells * d_plan.response.range_resolution);
    d_map.occupied.push_back({column - std::min(column, reach), column + reach + 1});
    echo.noise = d_expected.row_noise(echo.peak); // its own lobes may have passed for noise
    d_removed.push_back(std::move(echo));
}

/// A fit is off, and its misfit too large, for as long as a neighbour is still in the map.
void detector::revise()
{
    for (int pass = 0; pass < most_revision_passes; pass++) {
        const size_t changes = d_changes;
        for (fitted_echo& echo : d_removed)
            if (d_fit.revise(echo, d_map))
                note_change(echo.peak.column);
        if (d_changes == changes)
            break;
    }
}

/// Peaks that were dismissed within reach of it may look different now.
void detector::note_change(size_t column)
{
    const size_t reach = 2 * d_plan.sidelobes.pulse_samples;
    d_dismissed.erase(d_dismissed.lower_bound({column - std::min(column, reach), 0, 0}),
                      d_dismissed.lower_bound({column + reach, 0, 0}));
    d_changes++;
}

bool detector::in_map(const fitted_echo& echo) const
{
    const position at = echo.response.at;
    const double slack = 0.5 + std::min(echo.doppler_error(), 0.25) * d_plan.rows_a_cell();
    const double row = (at.theta - d_plan.theta(0)) / d_plan.theta_step();
    return at.column > -gate_slack && at.column < double(d_map.columns - 1) + gate_slack &&
           (d_plan.wraps || (row >= -slack && row <= double(d_map.rows - 1) + slack)) &&
           !d_response.in_notch(at.theta);
}

/// A copy is judged only now, since its lobes must be removed like those of any echo.
void detector::record(const fitted_echo& echo)
{
    const double power = echo.height * echo.height;
    const double noise = echo.on_trial ? d_expected.training_noise(echo.peak, power) : 0;
    if (!in_map(echo) || power <= threshold({noise, d_expected.copies(echo)}))
        return;
    const position at = echo.response.at;
    fitted_detection& made = d_records.emplace_back();
    made.amplitude = echo.amplitude;
    made.angle = NAN;
    made.channel = int64_t(at.layer);
    made.range_bin = int64_t(echo.peak.column);
    made.doppler_bin = int64_t(echo.peak.row);
    made.range = (double(d_plan.grid.range_start) + at.column) * d_plan.range_step;
    made.velocity = at.theta * d_plan.velocity_per_theta;
    made.theta = at.theta;
    made.snr_db = 10 * std::log10(power / d_expected.row_noise(echo.peak));
    made.level_db = 10 * std::log10(std::norm(echo.amplitude));
}

} // namespace gr::pqradar
