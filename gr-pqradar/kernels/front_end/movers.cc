// SPDX-License-Identifier: GPL-3.0-or-later
#include "movers.h"

namespace gr::pqradar {
namespace {

// An image is 20 dB down or more. What is stronger at the opposite speed is an echo.
constexpr float least_image_rejection = 100;
// A slow mover's own skirts reach the opposite speed. So only rows beyond the still echoes' lobe
// count, and only with this share of the highest.
constexpr float peak_share = 0.01f;
// A taper makes neighbouring rows alike, and half of the blocks hold little. So many cells count as
// one.
constexpr double alike = 5;

} // namespace

mover_spectrum::mover_spectrum(const probed_pulses& probed,
                               slow_time& doppler,
                               const simd::loops& loops)
    : near(doppler.rows_of(probed.near))
{
    const size_t blocks = doppler.columns;
    const double probe_energy = probed.mover_probe_energy;
    const sample* const spectrum = doppler.to_rows(probed.movers.data());
    const auto row_of = [&](size_t row) { return &spectrum[row * blocks]; };
    for (size_t row = 0; row < doppler.rows; row++)
        power.push_back(float(energy(loops, row_of(row), blocks) / probe_energy));

    // Least squares on row(-θ) = image·mirror_gain·conj(row(θ)).
    std::complex<double> product = 0;
    double strong = 0, variance = 0;
    const float least = peak_share * *std::max_element(power.begin(), power.end());
    for (size_t row = lobe_rows; row + lobe_rows <= doppler.rows; row++) {
        const size_t mirror = doppler.opposite(row);
        if (power[row] <= std::max(least, least_image_rejection * power[mirror]))
            continue;
        const auto [re, im] = loops.dot(floats(row_of(row)), floats(row_of(mirror)), blocks);
        product += std::complex<double>(re, im) / probe_energy;
        strong += power[row];
        variance += double(power[row]) * power[mirror] / double(blocks);
    }
    if (variance > 0)
        image = {product / (strong * probed.mirror_gain),
                 alike * variance / std::norm(strong * probed.mirror_gain)};
}

} // namespace gr::pqradar
