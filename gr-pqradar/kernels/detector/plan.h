// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <cmath>
#include <optional>

namespace gr::pqradar {

/// Where a point target is.
struct position {
    size_t layer;  ///< the antenna that lights it, which is the map that holds its peak
    double theta;  ///< rad per PRI
    double column; ///< with its fraction, and perhaps outside the gate
};

/// Resolution cells from a peak to the end of its main lobe.
constexpr double unresolved_cells = 1.5;

/// Which cells estimate the noise, and the factors on that estimate. Powers throughout.
struct cfar_plan {
    size_t gap;           ///< columns from the cell under test to its nearest training cell
    size_t spacing;       ///< columns between training cells
    size_t count;         ///< training cells in a row, both sides together
    size_t row_spacing;   ///< rows between training rows
    size_t rows_aside;    ///< training rows on each side of the cell's own
    size_t peak_reach;    ///< columns on each side that a peak must stand above
    bool ordered;         ///< the upper quartile, rather than the mean
    double factor;        ///< threshold over estimate
    double least_to_pass; ///< in units of the noise; next to nothing weaker passes the threshold
};

/// The pulses in which the filter of one code meets one sent code.
struct pulse_pairing {
    size_t filter_code, sent_code;
    int pris_later; ///< the pulse that is met was sent so many PRIs after the filter's own
};

/// What a point target looks like. A Doppler table holds a function of the target's θ less the
/// row's, at `doppler_points` round the circle, with time counted from the middle pulse.
struct response_plan {
    std::vector<pulse_pairing> pairings; ///< those with pris_later == 0 first
    size_t doppler_points;               ///< a power of two
    std::vector<sample> doppler;         ///< (points, pairings made even): Σq·exp(i·n·θ)/Σq
    std::vector<sample> main_lobe;       ///< a still echo in its own row, centred
    double doppler_resolution;           ///< rad per PRI
    double range_resolution;             ///< samples
};

/// The first range patterns are the main lobe, on a sample and between two.
constexpr size_t main_lobe_patterns = 2;

/// Bounds and shapes of the lobes, for what the fitted response cannot take away.
struct sidelobe_plan {
    std::vector<float> main_envelope; ///< a Doppler table, for the target's own range
    std::vector<float> side_envelope; ///< a Doppler table, for its range sidelobes
    double code_sidelobe;             ///< the largest range sidelobe of a single pulse
    double unmodelled;                ///< the share of the range sidelobes that the response omits
    double end_weight;                ///< the share of Q in the first or the last pulse
    size_t pulse_samples;             ///< the real pulse's, which the response may omit too
    std::vector<std::vector<sample>> range_patterns;   ///< all equally long
    std::vector<std::vector<sample>> doppler_patterns; ///< Doppler tables
};

/// With a `target_band`, each code's filter is multiplied by a polynomial in τ. For an echo at φ
/// from clutter_theta, what multiplies τ^m is Σ weights·exp(i·φ·offsets), for m from 1 to `terms`.
struct band_plan {
    size_t terms;
    std::vector<double> offsets;              ///< pulses
    std::vector<std::vector<double>> weights; ///< (codes · terms, offsets)
    /// By how much the pulses differ from that, as a share of one pulse's sidelobes and of its main
    /// lobe, in even steps of |φ| up to π.
    std::vector<double> sidelobe_spread{0}, main_lobe_spread{0};
};

/// Rows of a cell's own column, and the weights on their powers.
using wind_estimate = std::vector<std::pair<size_t, double>>;

/// A linear array with an element a channel. Without elements, each channel has its own records.
struct array_plan {
    std::vector<double> places;      ///< wavelengths
    std::vector<sample> calibration; ///< each one's gain for a target straight ahead
    double widest_sine;              ///< beyond this, angles repeat
};

/// All that the detector is told. The package's `detection` modules work it out.
struct detector_plan {
    pqradar::grid grid;
    bool wraps;                ///< whether the last row lies next to the first
    double velocity_per_theta; ///< m/s per rad; NaN without a carrier
    double range_step;         ///< m
    cfar_plan cfar;
    response_plan response;
    sidelobe_plan sidelobes;
    band_plan band;
    array_plan array;
    std::vector<std::vector<wind_estimate>> wind; ///< by row
    std::optional<size_t> still_row; ///< at clutter_theta, if the map tells walkers from that

    /// Maps that are searched as one, since an echo in each leaves cross-talk in the others.
    size_t layers() const { return grid.train.antennas; }

    double theta_step() const { return grid.doppler_span / double(grid.doppler_bins); }
    /// Rows in a Doppler resolution cell.
    double rows_a_cell() const { return std::min(response.doppler_resolution / theta_step(), 1e6); }
    double theta(size_t row) const
    {
        return grid.doppler_center + theta_step() * (double(row) - double(grid.doppler_bins / 2));
    }
    /// In Doppler resolution cells.
    double cells_from_clutter(size_t row) const
    {
        return std::abs(theta(row) - grid.clutter_theta) / response.doppler_resolution;
    }
    /// Whether two places lie over a resolution cell apart in range, or so many in Doppler.
    bool resolves(position a, position b, double doppler_cells = 0.5) const
    {
        return a.layer != b.layer || std::abs(a.column - b.column) > response.range_resolution ||
               std::abs(std::remainder(a.theta - b.theta, two_pi)) >
                   doppler_cells * response.doppler_resolution;
    }
    /// Rad by which an echo turns against the filter, from one end of the pulse to the other.
    double turn_in_pulse(double theta) const
    {
        return std::abs(theta - grid.clutter_theta) * double(sidelobes.pulse_samples) /
               double(grid.train.pri_samples);
    }
    /// The entry of a Doppler table that is nearest to that angle.
    size_t doppler_index(double angle) const
    {
        const size_t points = response.doppler_points;
        return size_t(int64_t(std::floor(angle / two_pi * double(points) + 0.5))) & (points - 1);
    }
};

} // namespace gr::pqradar
