// SPDX-License-Identifier: GPL-3.0-or-later
#include "hum.h"

namespace gr::pqradar {
namespace {

constexpr size_t least_rows = 64;     // in fewer, a line is not told from a mover's sidelobes
constexpr double skirt_threshold = 2; // a line's skirts are known to be there, so they need little
// In power: the most that a gain's probe sees of a far mover, against the blocks' probes.
constexpr double far_share = 0.1;
// And what is left of a near one that has been cancelled, as its range changes within the CPI.
constexpr double shape_error = 0.003;
constexpr double twice_sigma = 4; // in power

struct measured {
    complex value;
    double variance;

    bool operator<(const measured& other) const { return variance < other.variance; }
};

/// Reads the radio's fault in one row, in the way that the movers there disturb least.
class fault_reader
{
public:
    fault_reader(const table& rows, const mover_spectrum& movers, const probes& still)
        : d_rows(rows), d_movers(movers), d_still(still)
    {
    }

    measured operator()(size_t row) const
    {
        const double excess = std::max(d_movers.all[row] - 2 * d_movers.noise, 0.0);
        const double in_gain = far_share * excess * double(d_still.blocks);
        const double in_leakage = far_share * d_movers.any[row] + d_movers.near[row];
        const measured plain = std::min(
            measured{at(row, readings::gain), d_of_gain + in_gain / d_still.still_energy},
            measured{at(row, readings::leakage), d_of_leakage + in_leakage / d_still.still_energy});
        return d_movers.near[row] == 0 ? plain : std::min(plain, beside_near_mover(row));
    }

private:
    complex at(size_t row, size_t column) const { return d_rows[row % d_rows.rows][column]; }
    double noise_of(size_t column) const
    {
        const auto apart = [&](size_t row) { return at(row, column) - at(row, readings::gain); };
        return d_of_gain + noise_in(d_rows.rows, apart);
    }

    /// Such a mover has the same shape in the slope, so their ratio at its peak cancels it, and any
    /// fault that is there too. Or else the walls tell, unless they show the mover themselves.
    measured beside_near_mover(size_t row) const
    {
        const auto slope = [&](size_t own) { return at(own, readings::slope); };
        size_t peak = row;
        for (size_t i = 0, other = row + d_rows.rows - lobe_rows; i <= 2 * lobe_rows; i++, other++)
            peak = std::norm(slope(other)) > std::norm(slope(peak)) ? other % d_rows.rows : peak;
        const double of_peak = std::norm(slope(row) / slope(peak));
        const double fault_at_peak = std::norm(at(d_rows.rows - peak, readings::gain)) + usual;

        const complex leakage = at(row, readings::leakage), walls = at(row, readings::walls);
        const complex ratio = at(peak, readings::leakage) / slope(peak);
        const double left =
            std::norm(ratio) * (d_movers.noise + shape_error * std::norm(slope(row)));
        const measured cancelled{leakage - ratio * slope(row),
                                 d_of_leakage + left + of_peak * fault_at_peak};

        const double in_walls =
            std::norm(at(peak, readings::walls)) - line_threshold * fault_at_peak;
        const bool differ = std::norm(walls - leakage) > twice_sigma * d_of_walls;
        return std::min(cancelled,
                        {differ ? walls : leakage, d_of_walls + of_peak * std::max(in_walls, 0.0)});
    }

    const table& d_rows;
    const mover_spectrum& d_movers;
    const probes& d_still;
    const double d_of_gain = d_movers.noise / d_still.still_energy; // variances, without movers
    const double d_of_leakage = noise_of(readings::leakage), d_of_walls = noise_of(readings::walls);

public:
    /// The power of the faults in most rows, which is that of phase noise.
    const double usual =
        noise_in(d_rows.rows, [this](size_t row) { return at(row, readings::gain); });
};

} // namespace

std::vector<complex>
amplitude_lines(const table& rows, const mover_spectrum& movers, const probes& still)
{
    const size_t count = rows.rows;
    std::vector<complex> lines(count);
    if (count < least_rows)
        return lines;
    const fault_reader fault_in(rows, movers, still);
    std::vector<float> evidence(count); // powers over their variances
    for (size_t row = 0; row <= count / 2; row++) {
        const size_t mirror = (count - row) % count;
        const measured own = fault_in(row), other = fault_in(mirror);
        lines[mirror] = std::conj(lines[row] = (own.value + std::conj(other.value)) / 2.0);
        // A mover that the probes have missed still has one side only.
        const double power = std::norm(lines[row]),
                     weaker = std::min(std::norm(own.value), std::norm(other.value));
        if (power < line_threshold * (weaker + fault_in.usual))
            evidence[row] = evidence[mirror] = float(4 * power / (own.variance + other.variance));
    }
    for (size_t row = 0; row < count; row++)
        if (!(evidence[row] > skirt_threshold &&
              highest_about(evidence, row, lobe_rows) > line_threshold))
            lines[row] = 0;
    return lines;
}

} // namespace gr::pqradar
