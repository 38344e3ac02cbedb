// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stretch.h"

namespace gr::pqradar {

struct line {
    double first = 0, slope = 0;
    double middle = 0, length = 0; ///< of the x that it was fitted to
    double slope_error = 0;        ///< σ, by the points' own scatter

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

struct line_point {
    double x, y, weight;
};

/// Each point is a sum of so many pulses, over which a known carrier holds its phase.
inline size_t pulses_a_point(size_t pulses)
{
    return std::clamp<size_t>(pulses / 32, 1, 16);
}

/// Weighted least squares, under a Hann taper, which keeps out the swing that a mover beside the
/// direct path gives.
inline line fit_line(std::vector<line_point> points)
{
    const auto count = double(points.size());
    double total = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    for (size_t i = 0; i < points.size(); i++) {
        line_point& point = points[i];
        point.weight *= hann(double(i) + 0.5, count);
        total += point.weight;
        x += point.weight * point.x;
        y += point.weight * point.y;
    }
    x /= total;
    y /= total;
    for (const line_point& point : points) {
        xx += point.weight * (point.x - x) * (point.x - x);
        xy += point.weight * (point.x - x) * (point.y - y);
        yy += point.weight * (point.y - y) * (point.y - y);
    }
    const double slope = xy / xx,
                 error = std::sqrt(std::max(yy - slope * xy, 0.0) / (count - 2) / xx);
    return {y - slope * x, slope, x, points.back().x - points[0].x, error};
}

} // namespace gr::pqradar
