// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo_fit.h"

namespace gr::pqradar {

/// The sidelobes of echoes that CLEAN cannot remove, since they lie outside the gate or the
/// Doppler span. They are known only by their shapes.
///
/// Along a peak's row and along its column, every pattern that sidelobes can make is tried at
/// every shift. One that explains more of that cut than a target does (a generalized likelihood
/// ratio test) says how much of the peak is sidelobe.
class outside_echoes
{
public:
    outside_echoes(const detector_plan&, const point_response&);

    /// What they put into the peak's cell. `target` is the best fit to the peak, and `noise` the
    /// power in a cell.
    double amplitude(const residual&, const fitted_echo& target, double noise);

private:
    double along_row(const residual&, const fitted_echo&, double noise);
    double along_column(const residual&, const fitted_echo&, double noise) const;
    double without_sidelobes(const residual&, const fitted_echo&);

    struct range_pattern {
        aligned_samples spectrum;   // of its conjugate reverse
        std::vector<double> energy; // of the values before each index
    };

    const detector_plan& d_plan;
    const point_response& d_response;
    const size_t d_length, d_size;
    const fft d_forward, d_backward;
    std::vector<range_pattern> d_patterns;
    aligned_samples d_time, d_spectrum, d_product;
    const float d_telling_envelope;
    std::vector<complex> d_lobe;
};

} // namespace gr::pqradar
