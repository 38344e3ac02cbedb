// SPDX-License-Identifier: GPL-3.0-or-later
#include "map_maker.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

constexpr size_t most_widened_cells = 1 << 26; // twice as many are still a valid grid

/// What is left to do before the chip's filter, if that is better done last; else the whole grid.
grid first_part(grid whole)
{
    const size_t taps = whole.train.chip.size();
    if (whole.target_band == 0 && 2 * whole.doppler_bins <= whole.train.pulses() && taps > 1 &&
        taps <= whole.range_bins && whole.correlator_cells() <= most_widened_cells) {
        whole.range_bins += taps - 1;
        whole.train.chip = {1.0};
    }
    return whole;
}

} // namespace

map_maker::map_maker(const grid& grid, size_t stride)
    : d_range_bins(grid.range_bins),
      d_stride(stride ? stride : grid.train.pri_samples),
      d_grid(first_part(grid.checked())),
      d_correlator(d_grid, d_stride),
      d_transform(d_grid),
      d_correlations(grid.train.antennas * d_grid.correlator_cells()),
      d_rows(grid.train.antennas)
{
    if (d_grid.range_bins == d_range_bins)
        return;
    d_unshaped.resize(d_grid.map_cells());
    const double doppler = grid.clutter_theta / double(grid.train.pri_samples);
    for (size_t a = 0; a < grid.train.antennas; a++) {
        const double scale = mean_pulse_energy(d_grid.train, a) / mean_pulse_energy(grid.train, a);
        auto& taps = d_chip_taps.emplace_back();
        for (const auto& tap : matched_taps(grid.train, a, 0, doppler).shape)
            taps.push_back(as_factor(scale * tap));
    }
}

void map_maker::correlate(size_t first, size_t end, const sample* samples)
{
    const size_t pulses = d_grid.train.pulses(), bins = d_grid.range_bins;
    for (size_t n = first; n < end; n++) {
        for (size_t a = 0; a < d_rows.size(); a++)
            d_rows[a] = &d_correlations[(a * pulses + n) * bins];
        d_correlator.pulse(n, samples + (n - first) * d_stride, d_rows.data());
    }
}

void map_maker::operator()(const sample* samples, sample* const* maps, size_t done)
{
    const size_t pulses = d_grid.train.pulses(), bins = d_grid.range_bins;
    correlate(done, pulses, samples);
    for (size_t a = 0; a < d_rows.size(); a++) {
        d_transform(&d_correlations[a * pulses * bins],
                    d_chip_taps.empty() ? maps[a] : d_unshaped.data());
        if (d_chip_taps.empty())
            continue;
        const auto& taps = d_chip_taps[a];
        const bool real =
            std::all_of(taps.begin(), taps.end(), [](auto tap) { return tap.im == 0; });
        for (size_t row = 0; row < d_grid.doppler_bins; row++)
            simd_path().fir(taps.data(), taps.size(), real, floats(&d_unshaped[row * bins]),
                            floats(maps[a] + row * d_range_bins), d_range_bins);
    }
}

} // namespace gr::pqradar
