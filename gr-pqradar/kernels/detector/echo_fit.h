// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "point_response.h"

#include <array>

namespace gr::pqradar {

/// A point target that explains a peak.
struct fitted_echo {
    cell peak;
    point_response::footprint response;
    complex amplitude;
    double height;         ///< the amplitude as the map shows it, after the notch and other losses
    double misfit;         ///< the largest amplitude that it leaves round its peak, less the noise
    double noise;          ///< the power of that in a cell
    bool on_trial = false; ///< whether it has yet to pass the threshold

    /// 3σ of its Doppler, in resolution cells.
    double doppler_error() const { return 1.5 * std::sqrt(noise) / height; }
};

/// Fits a point target to the cells within a resolution cell of a peak, by least squares.
class echo_fit
{
public:
    echo_fit(const detector_plan&, point_response&);

    /// Where the main lobe's shape puts the target. `noise` holds back steps that it could explain.
    position locate(const residual&, cell peak, double noise);
    /// The exact response at the position that `locate` has just given, with its amplitude.
    fitted_echo measure(cell peak, position, double noise);
    /// For an echo that has been removed: fits it again, now that its neighbours may be gone too.
    /// True if that has changed the residual.
    bool revise(fitted_echo&, residual&);
    /// Whether it has left the cells that it was fitted to, as when its peak is another's skirt.
    bool has_strayed(const fitted_echo&) const;

private:
    static constexpr size_t most_rows = 9, most_columns = 5;
    using patch = std::array<complex, most_rows * most_columns>; // (rows, columns)
    using side = std::array<complex, most_rows>;

    struct patch_axis {
        patch_axis(double resolution, size_t cells, size_t size);
        double reach() const { return double(step * aside); }
        size_t step, aside;
    };

    struct step {
        double theta, column; ///< towards the best fit
        double misfit;        ///< the energy left at present
        double gain;          ///< by how much the step should lower that
        complex amplitude;
    };

    void gather(const residual&, cell peak);
    size_t row(size_t i) const;
    void main_lobe(position, side& in_doppler, side& in_range) const;
    step gauss_newton(const patch&, position, double noise) const;
    position descend(const patch&, position, double noise) const;
    double misfit(const patch& left, double noise) const;
    void scale(fitted_echo&, patch& left, double noise) const;
    bool improves(const patch& left, fitted_echo&, position& better, double noise) const;
    void settle(fitted_echo&, position, ringing, double noise);
    ringing likelier_ringing(const fitted_echo&, const residual&, double noise) const;

    const detector_plan& d_plan;
    point_response& d_response;
    patch_axis d_row_axis, d_column_axis;
    complex d_nyquist_gain = 0; // of the main lobe; where it is 0, no delay rings for long

    stride d_rows{}, d_columns{};
    patch d_cells{};
    std::array<bool, most_rows * most_columns> d_present{};
};

} // namespace gr::pqradar
