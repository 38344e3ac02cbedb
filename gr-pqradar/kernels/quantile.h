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

} // namespace gr::pqradar
