// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Inner products. Part of loops.cc.

#include "vector.h"

namespace gr::pqradar::simd {
namespace {

template <class V>
PQRADAR_INLINE V swapped(V v)
{
    return permute<~size_t{0}, 1>(v, lanes<V>{});
}

/// The sum of a vector's samples.
PQRADAR_INLINE narrow folded(wide v)
{
    using two = float __attribute__((vector_size(16)));
    two sum{v[0], v[1], v[2], v[3]};
    UNROLLED
    for (size_t i = 4; i < 2 * samples<wide>; i += 4)
        sum += two{v[i], v[i + 1], v[i + 2], v[i + 3]};
    return narrow{sum[0] + sum[2], sum[1] + sum[3]};
}

/// The four real products are summed apart, in `Sums` vectors each, and put together at the end.
template <size_t Sums, bool Conjugate>
PQRADAR_INLINE factor dot_as(const float* a, const float* b, size_t count)
{
    constexpr size_t width = samples<wide>;
    wide straight[Sums] = {}, crossed[Sums] = {};
    const auto add = [&](size_t k, size_t i) INLINED {
        const wide x = load<wide>(a, k), y = load<wide>(b, k);
        straight[i] += x * y;
        crossed[i] += x * swapped(y);
    };
    size_t k = 0;
    for (; k + Sums * width <= count; k += Sums * width) {
        UNROLLED
        for (size_t i = 0; i < Sums; i++)
            add(k + i * width, i);
    }
    for (; k + width <= count; k += width)
        add(k, 0);
    UNROLLED
    for (size_t i = 1; i < Sums; i++)
        straight[0] += straight[i], crossed[0] += crossed[i];
    // (re·re, im·im) and (re·im, im·re)
    narrow same = folded(straight[0]), other = folded(crossed[0]);
    for (; k < count; k++) {
        same += load<narrow>(a, k) * load<narrow>(b, k);
        other += load<narrow>(a, k) * swapped(load<narrow>(b, k));
    }
    return Conjugate ? factor{same[0] + same[1], other[0] - other[1]}
                     : factor{same[0] - same[1], other[0] + other[1]};
}

template <bool Conjugate>
factor dot(const float* a, const float* b, size_t count)
{
    return dot_as<4, Conjugate>(a, b, count); // sums enough to hide their latency
}

void block_inners(const float* a, const float* b, size_t length, size_t blocks, float* out)
{
    for (size_t i = 0; i < blocks; i++) {
        const factor sum = dot_as<1, true>(a + 2 * i * length, b + 2 * i * length, length);
        store(out, i, narrow{sum.re, sum.im});
    }
}

} // namespace
} // namespace gr::pqradar::simd
