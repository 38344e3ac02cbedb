// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/doppler/column_fft.h"
#include "kernels/quantile.h"

#include <numeric>

namespace gr::pqradar {

constexpr size_t lobe_rows = 4; ///< on each side of a peak, under a taper of 80 dB

/// From pulses to Doppler rows and back, for some columns. The pulses are tapered by Q, so that an
/// echo stays within the rows that it has in the map.
class slow_time
{
public:
    slow_time(const train& train, size_t columns, const simd::loops& loops)
        : rows(column_fft::cheapest(train.pulses(), train.pulses() + train.pulses() / 10)),
          columns(columns),
          taper(taper_of(train)),
          d_forward(rows, columns, loops),
          d_backward(rows, columns, loops),
          d_single(rows, 1, loops),
          d_rows(rows * columns),
          d_pulses(taper.size() * columns)
    {
        // Where Q is less than this, the way back fades to 0 rather than blow up its rounding.
        constexpr double least_taper = 0.003;
        std::vector<column_fft::row> in(rows, {0, 0.0}), out;
        for (size_t n = 0; n < taper.size(); n++)
            in[n] = {n, taper[n]};
        d_forward.finish(d_forward.transform(in));
        d_single.finish(d_single.transform(in));
        for (size_t row = 0; row < rows; row++)
            in[row] = {row};
        const auto backwards = d_backward.transform(in);
        for (size_t n = 0; n < taper.size(); n++)
            out.push_back(
                {backwards[opposite(n)].index,
                 taper[n] / (taper[n] * taper[n] + least_taper * least_taper) / double(rows)});
        d_backward.finish(out);
    }

    /// (rows, columns), which the caller may change, until the next call.
    sample* to_rows(const sample* pulses)
    {
        d_forward(pulses, d_rows.data());
        return d_rows.data();
    }
    /// Those rows back to (pulses, columns), which last likewise.
    const sample* to_pulses()
    {
        d_backward(d_rows.data(), d_pulses.data());
        return d_pulses.data();
    }
    /// For a single column.
    aligned_samples rows_of(const aligned_samples& pulses)
    {
        aligned_samples spectrum(rows);
        d_single(pulses.data(), spectrum.data());
        return spectrum;
    }
    /// The power in a row, of noise that has unit power in each pulse.
    double noise_gain() const
    {
        return std::inner_product(taper.begin(), taper.end(), taper.begin(), 0.0);
    }
    /// The row of the opposite Doppler.
    size_t opposite(size_t row) const { return (rows - row) % rows; }

    const size_t rows, columns; ///< there are hardly more rows than pulses, or a lobe would spread
    const std::vector<float> taper; ///< by pulse, at most 1

private:
    static std::vector<float> taper_of(const train& train)
    {
        const double highest = *std::max_element(train.q.begin(), train.q.end());
        std::vector<float> taper;
        for (double weight : train.q)
            taper.push_back(float(weight / highest));
        return taper;
    }

    column_fft d_forward, d_backward, d_single;
    aligned_samples d_rows, d_pulses;
};

inline std::vector<float> powers_of(const aligned_samples& rows)
{
    std::vector<float> powers;
    for (sample each : rows)
        powers.push_back(std::norm(each));
    return powers;
}

/// The median of some rows' powers. Mended bursts raise that of the slow rows, where it matters
/// most, so theirs counts if it is higher.
inline double floor_of(const std::vector<float>& powers)
{
    constexpr size_t least_rows = 100; // on each side, so that echoes fill few of them
    const auto reach = std::ptrdiff_t(std::max(powers.size() / 16, least_rows));
    if (powers.size() < 2 * least_rows)
        return median(powers);
    std::vector<float> slow(powers.begin(), powers.begin() + reach);
    slow.insert(slow.end(), powers.end() - reach, powers.end());
    return std::max(median(powers), median(slow));
}

} // namespace gr::pqradar
