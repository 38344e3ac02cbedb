// SPDX-License-Identifier: GPL-3.0-or-later
#include "fractional_delay.h"

#include <cmath>

namespace gr::pqradar {
namespace {

constexpr size_t table_steps = 512;

double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; k < 40; k++)
        sum += term *= x * x / (4 * k * k);
    return sum;
}

using tap_table = std::vector<std::array<float, delay_tap_count>>;

/// `cutoff` is a share of the sample rate.
tap_table make_table(double cutoff, int64_t reach = delay_reach)
{
    constexpr double beta = 10; // with less, the window's ends would pass for echoes
    tap_table rows(table_steps + 1);
    for (size_t step = 0; step <= table_steps; step++)
        for (size_t t = 0; t < delay_tap_count; t++)
            rows[step][t] = float(windowed_sinc(
                double(t) - delay_reach + double(step) / table_steps, cutoff, double(reach), beta));
    return rows;
}

} // namespace

double windowed_sinc(double x, double cutoff, double reach, double beta)
{
    const double sinc = x == 0 ? 2 * cutoff : std::sin(two_pi * cutoff * x) / (two_pi / 2 * x);
    const double inside = 1 - std::pow(x / reach, 2);
    return inside < 0 ? 0 : sinc * bessel_i0(beta * std::sqrt(inside)) / bessel_i0(beta);
}

delay_taps fractional_delay(double fraction, delay_band band)
{
    static const tap_table tables[] = {make_table(0.5), make_table(0.42),
                                       make_table(0.5, rough_reach)};
    const tap_table& rows = tables[size_t(band)];
    const size_t step = size_t(fraction * table_steps);
    const float between = float(fraction * table_steps - double(step));
    delay_taps taps;
    for (size_t t = 0; t < delay_tap_count; t++)
        taps[t].re = rows[step][t] + between * (rows[step + 1][t] - rows[step][t]);
    return taps;
}

} // namespace gr::pqradar
