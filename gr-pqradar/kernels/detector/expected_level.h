// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "outside_echoes.h"
#include "peaks.h"

namespace gr::pqradar {

/// The CFAR statistic of some training powers, which it may reorder: their upper quartile if
/// `ordered`, and otherwise their mean. The threshold is calibrated with this same function.
float noise_statistic(float* powers, size_t count, bool ordered);

/// The power that a cell is expected to have with no target in it.
struct level {
    double noise;         ///< what is random, as a CFAR statistic: noise, or clutter's spread
    double artefacts = 0; ///< the most that other echoes make there: sidelobes, ringing, images
};

/// The one place for all that is not a target. It reads the residual map, and the echoes that have
/// been removed from it. Powers throughout.
class expected_level
{
public:
    expected_level(const detector_plan&,
                   const residual&,
                   const peak_finder&,
                   const std::vector<fitted_echo>& removed,
                   const point_response&);

    /// The statistic of the cell's training cells. Infinite if `power` is plainly too little to
    /// pass, which spares most cells the sorting.
    double training_noise(cell, double power);
    /// The mean noise of the cell's row, from far more cells.
    double row_noise(cell) const;
    /// The noise in the quietest part of the row.
    double floor(cell) const;
    /// What phase noise and wind have spread from still clutter into the cell.
    double clutter_spread(cell, double row_noise);

    /// What the fits to the removed echoes may have left in the cell.
    double model_error(cell) const;
    /// What may be ringing at a fitted peak, or the sidelobe of an echo outside the map.
    double sidelobes(const fitted_echo&, double row_noise);
    /// What a receiver's copies of other echoes may have at that one.
    double copies(const fitted_echo&) const;

private:
    double ridge(cell, double row_noise);
    double wind(cell, double row_noise) const;
    double sideband(const fitted_echo&, const fitted_echo& near_mover) const;

    const detector_plan& d_plan;
    const residual& d_map;
    const peak_finder& d_peaks;
    const std::vector<fitted_echo>& d_removed;
    const point_response& d_response;
    outside_echoes d_outside;
    std::vector<float> d_training;
};

} // namespace gr::pqradar
