// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/doppler/column_fft.h"
#include "kernels/quantile.h"
#include "kernels/simd/arrays.h"

#include <map>
#include <numeric>

namespace gr::pqradar {

constexpr size_t lobe_rows = 4; ///< on each side of a peak, under a taper of 80 dB

/// From pulses to Doppler rows and back. The pulses are tapered by Q, so that an echo stays within
/// the rows that it has in the map. White noise has the same power in a row as in a pulse.
class slow_time
{
public:
    explicit slow_time(const train& train)
        : rows(column_fft::cheapest(train.pulses(), train.pulses() + train.pulses() / 10)),
          d_taper(train.q)
    {
        const double size =
            std::sqrt(std::inner_product(d_taper.begin(), d_taper.end(), d_taper.begin(), 0.0));
        for (double& weight : d_taper)
            weight /= size;
    }

    void to_rows(const table& pulses, table& out)
    {
        out.resize(rows, pulses.width);
        plans_for(pulses.width).forward(pulses[0], out[0]);
    }
    void to_pulses(const table& spectrum, table& out)
    {
        out.resize(d_taper.size(), spectrum.width);
        plans_for(spectrum.width).backward(spectrum[0], out[0]);
    }

    const size_t rows; ///< hardly more than pulses, or a lobe would spread

private:
    struct plans {
        column_fft forward, backward;
    };

    plans& plans_for(size_t width)
    {
        // Where Q has less than this of its peak, the way back fades rather than blow up rounding.
        constexpr double least_taper = 0.003;
        constexpr size_t most_plans = 12;
        if (const auto known = d_plans.find(width); known != d_plans.end())
            return known->second;
        if (d_plans.size() == most_plans)
            d_plans.clear();
        plans made{{rows, width}, {rows, width}};
        std::vector<column_fft::row> tapered(rows, {0, 0.0}), plain, untapered;
        for (size_t row = 0; row < rows; row++)
            plain.push_back({row});
        const auto reversed = made.backward.transform(plain);
        const double least = least_taper * *std::max_element(d_taper.begin(), d_taper.end());
        for (size_t n = 0; n < d_taper.size(); n++) {
            const double inverse = d_taper[n] / (d_taper[n] * d_taper[n] + least * least);
            tapered[n] = {n, d_taper[n]};
            untapered.push_back({reversed[(rows - n) % rows].index, inverse / double(rows)});
        }
        made.forward.finish(made.forward.transform(tapered));
        made.backward.finish(untapered);
        return d_plans.emplace(width, std::move(made)).first->second;
    }

    std::vector<double> d_taper;
    std::map<size_t, plans> d_plans; // by width
};

/// The largest within so many rows, round the circle.
inline float highest_about(const std::vector<float>& values, size_t row, size_t reach)
{
    float highest = 0;
    for (size_t other = row + reach * (values.size() - 1), i = 0; i <= 2 * reach; i++)
        highest = std::max(highest, values[(other + i) % values.size()]);
    return highest;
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

/// The mean power of noise in `value(row)`.
template <class Value>
double noise_in(size_t rows, Value value)
{
    std::vector<float> powers;
    for (size_t row = 0; row < rows; row++)
        powers.push_back(float(std::norm(value(row))));
    return floor_of(powers) / noise_median;
}

} // namespace gr::pqradar
