// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "range_response.h"
#include "residual.h"

#include <optional>

namespace gr::pqradar {

/// What the receiver makes of a unit echo: the sum over the pairings of codes of a Doppler
/// response times a correlation in range.
///
/// That takes in the delay between samples, Doppler inside the pulse, the notch, cross-talk
/// between antennas, and what reaches round into other PRIs.
class point_response
{
public:
    /// The correlations of one echo, (pairings, layers, length), of which [0] lies in `first`.
    struct footprint {
        position at;
        pqradar::ringing ringing;
        int64_t first;
        size_t length;
        aligned_samples correlations;
    };

    point_response(const detector_plan&);

    /// Near its peak the response is close to doppler_lobe·range_lobe, which is far cheaper.
    complex doppler_lobe(double theta, size_t row) const;
    void range_lobe(double column, stride columns, complex* out) const;

    void correlate(position, ringing, footprint&);
    /// The exact response in some cells of one row of the echo's own layer.
    void evaluate(const footprint&, size_t row, stride columns, complex* out) const;
    /// The same for columns side by side, and faster where they are many.
    void evaluate(const footprint&, size_t row, size_t first, size_t count, sample* out) const;
    /// Adds it, times `amplitude`, to every layer.
    void add(const footprint&, complex amplitude, residual&) const;

    /// The share of an echo's energy that the notch leaves; 1 without one.
    double notch_gain(double theta) const;
    /// In rad per PRI. An echo nearer than that to clutter_theta is inside the notch.
    double notch_reach() const { return d_notch_reach; }
    bool in_notch(double theta) const;
    /// The share of its amplitude that Doppler inside the pulse leaves.
    double in_pulse_gain(double theta) const;

private:
    struct overlap {
        size_t column, index, count; ///< the first in the map, and in a correlation
    };
    struct pass {
        size_t first, end; ///< pairings
        overlap gate;
    };
    overlap within_gate(const footprint&, int pris_later) const;
    void plan_notch();
    void interpolate(double angle, size_t pairings, complex* out) const;
    const complex* weights(double theta, size_t row, size_t pairings) const;

    const detector_plan& d_plan;
    const size_t d_own_pairings;
    const double d_points_a_radian;
    std::vector<double> d_row_thetas;
    range_response d_damped;
    std::optional<range_response> d_ideal; // made when first needed
    std::vector<complex> d_notch;          // (rows, pairings): a unit mean's share in the row
    double d_notch_reach = 0;

    mutable std::vector<complex> d_weights, d_means;
    mutable std::vector<simd::term> d_terms;
    mutable std::vector<pass> d_passes;
    mutable double d_means_theta = NAN;
};

} // namespace gr::pqradar
