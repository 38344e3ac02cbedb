// SPDX-License-Identifier: GPL-3.0-or-later
#include "line_fit.h"

namespace gr::pqradar {
namespace {

struct point {
    double x = 0, y = 0, weight = 0;
};

/// Each is a sum of some pulses, and is unwrapped against the recent ones. The weights have a Hann
/// taper, which keeps out the swing that a mover beside the direct path gives.
std::vector<point> unwrapped(const std::vector<complex>& phasors, double turn)
{
    const size_t step = std::clamp<size_t>(phasors.size() / 32, 1, 16);
    const aligned_samples unturned = oscillator(-turn, phasors.size());
    std::vector<point> points(phasors.size() / step);
    complex recent = 1e-30;
    double recent_phase = 0;
    for (size_t i = 0; i < points.size(); i++) {
        complex sum = 0;
        for (size_t n = i * step; n < (i + 1) * step; n++)
            sum += phasors[n] * complex(unturned[n]);
        points[i] = {double(i * step) + double(step - 1) / 2,
                     recent_phase + std::arg(sum * std::conj(recent)),
                     std::sqrt(std::norm(sum)) * hann(double(i) + 0.5, double(points.size()))};
        const complex next = recent / 2.0 + sum;
        recent_phase += std::arg(next * std::conj(recent));
        recent = next;
    }
    return points;
}

} // namespace

line fit_phases(const std::vector<complex>& phasors)
{
    complex turns = 0;
    for (size_t n = 1; n < phasors.size(); n++)
        turns += phasors[n] * std::conj(phasors[n - 1]);
    const auto points = unwrapped(phasors, std::arg(turns));
    double total = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    for (const point& each : points)
        total += each.weight;
    for (const point& each : points) {
        x += each.weight * each.x / total;
        y += each.weight * each.y / total;
    }
    for (const point& each : points) {
        xx += each.weight * (each.x - x) * (each.x - x);
        xy += each.weight * (each.x - x) * (each.y - y);
        yy += each.weight * (each.y - y) * (each.y - y);
    }
    const double slope = xy / xx, left = std::max(yy - slope * xy, 0.0);
    return {y - slope * x, slope + std::arg(turns), x, points.back().x - points[0].x,
            std::sqrt(left / (double(points.size()) - 2) / xx)};
}

} // namespace gr::pqradar
