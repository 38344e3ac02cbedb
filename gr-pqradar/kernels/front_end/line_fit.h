// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stretch.h"

#include <cmath>

namespace gr::pqradar {

struct line {
    double first = 0, slope = 0;

    double at(double x) const { return first + slope * x; }
};

struct line_point {
    double x, y, weight;
};

/// Weighted least squares, under a Hann taper, which keeps out the swing that a mover beside the
/// direct path gives. `usual` is the slope unless the points refute it by 5σ of their own scatter,
/// and by `least_change` from end to end.
inline line fit_line(std::vector<line_point> points, double usual, double least_change)
{
    constexpr double sigmas = 5;
    const auto count = double(points.size());
    double total = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    for (size_t i = 0; i < points.size(); i++) {
        line_point& point = points[i];
        point.weight *= hann(double(i) + 0.5, count);
        total += point.weight;
        x += point.weight * point.x;
        y += point.weight * point.y;
    }
    if (!(total > 0))
        return {0, usual};
    x /= total;
    y /= total;
    for (const line_point& point : points) {
        xx += point.weight * (point.x - x) * (point.x - x);
        xy += point.weight * (point.x - x) * (point.y - y);
        yy += point.weight * (point.y - y) * (point.y - y);
    }
    const double slope = xy / xx, change = std::abs(slope - usual);
    const double error = std::sqrt(std::max(yy - slope * xy, 0.0) / (count - 2) / xx);
    const bool clear =
        change > sigmas * error && change * (points.back().x - points[0].x) > least_change;
    return {y - (clear ? slope : usual) * x, clear ? slope : usual};
}

} // namespace gr::pqradar
