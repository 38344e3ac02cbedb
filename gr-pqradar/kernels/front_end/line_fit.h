// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stretch.h"

namespace gr::pqradar {

struct line {
    double first = 0, slope = 0;
    double middle = 0, length = 0; ///< of the x that it was fitted to
    double slope_error = 0;        ///< σ, by the points' own scatter

    /// With one that is known exactly.
    line operator+(line other) const
    {
        return {first + other.first, slope + other.slope, middle, length, slope_error};
    }
    /// A level line, unless this one rises or falls by 5σ, and by `least_change` from end to end.
    line or_level(double least_change) const
    {
        const bool is_clear = std::abs(slope) > std::max(5 * slope_error, least_change / length);
        return is_clear ? *this : line{first + slope * middle};
    }
};

/// Through the phases of one phasor a pulse, whose size is its weight.
line fit_phases(const std::vector<complex>&);

} // namespace gr::pqradar
