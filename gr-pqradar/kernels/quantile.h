// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <vector>

namespace gr::pqradar {

/// The median of noise power over its mean.
constexpr double noise_median = 0.693;

/// The value that has this share of the others below it.
template <class T>
T quantile(std::vector<T> values, double share)
{
    const auto place = values.begin() + std::ptrdiff_t(share * double(values.size()));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

/// Of two middle values, the upper.
template <class T>
T median(std::vector<T> values)
{
    return quantile(std::move(values), 0.5);
}

/// What is usual for a power to which bursts may add for most of the time.
template <class T>
T lower_quartile(std::vector<T> values)
{
    return quantile(std::move(values), 0.25);
}

/// A power that is over so many times the usual holds a burst.
constexpr double burst_factor = 2;

/// The mean of those powers that hold no burst, of which there is one in 200 at least.
inline double quiet_mean(const std::vector<double>& powers)
{
    constexpr int rounds = 3; // the quietest may have half of the mean
    double mean = quantile(powers, 0.005);
    for (int round = 0; round < rounds; round++) {
        double sum = 0, count = 0;
        for (double each : powers)
            if (each <= burst_factor * mean)
                sum += each, count++;
        mean = sum / count;
    }
    return mean;
}

/// Sorts each column of `count` rows, where `row(n)` gives the `width` floats of one. An odd-even
/// transposition sort does all columns side by side, with no branch.
template <class Row>
void sort_columns(size_t count, size_t width, Row row)
{
    for (size_t pass = 0; pass < count; pass++)
        for (size_t n = pass % 2; n + 1 < count; n += 2) {
            float* __restrict const low = row(n);
            float* __restrict const high = row(n + 1);
            for (size_t k = 0; k < width; k++) {
                const float a = low[k], b = high[k];
                low[k] = a < b ? a : b;
                high[k] = a > b ? a : b;
            }
        }
}

} // namespace gr::pqradar
