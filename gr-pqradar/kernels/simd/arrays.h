// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Arithmetic on arrays of samples, by the inner loops that suit this CPU. All may work in place.

#include "dispatch.h"

namespace gr::pqradar {

using complex = std::complex<double>;

/// Rows of samples, such as a pulse each.
struct table {
    explicit table(size_t rows = 0, size_t width = 0) { resize(rows, width); }

    void resize(size_t new_rows, size_t new_width)
    {
        cells.resize((rows = new_rows) * (width = new_width));
    }
    sample* operator[](size_t row) { return cells.data() + row * width; }
    const sample* operator[](size_t row) const { return cells.data() + row * width; }

    size_t rows, width;
    aligned_samples cells;
};

/// Σ conj(a[k])·b[k]
inline complex inner(const sample* a, const sample* b, size_t count)
{
    const auto [re, im] = simd_path().inner(floats(a), floats(b), count);
    return {re, im};
}

/// Σ a[k]·b[k]
inline complex dot(const sample* a, const sample* b, size_t count)
{
    const auto [re, im] = simd_path().dot(floats(a), floats(b), count);
    return {re, im};
}

/// `inner` over each of `blocks` runs of `length` samples.
inline void
block_inners(const sample* a, const sample* b, size_t length, size_t blocks, sample* out)
{
    simd_path().block_inners(floats(a), floats(b), length, blocks, floats(out));
}

/// Σ |x[k]|²
inline double energy(const sample* x, size_t count)
{
    return inner(x, x, count).real();
}

/// out = gain·a·b
inline void multiply(complex gain, const sample* a, const sample* b, sample* out, size_t count)
{
    simd_path().multiply(as_factor(gain), floats(a), floats(b), floats(out), count);
}

/// out = base + gain·in
inline void add(const sample* base, complex gain, const sample* in, sample* out, size_t count)
{
    simd_path().add(as_factor(gain), floats(in), floats(base), floats(out), count);
}

/// sum += gain·in
inline void accumulate(complex gain, const sample* in, sample* sum, size_t count)
{
    add(sum, gain, in, sum, count);
}

/// sum += gain·conj(in)
inline void accumulate_conjugate(complex gain, const sample* in, sample* sum, size_t count)
{
    simd_path().add_conjugate(as_factor(gain), floats(in), floats(sum), floats(sum), count);
}

/// x *= gain
inline void scale(complex gain, sample* x, size_t count)
{
    accumulate(gain - 1.0, x, x, count);
}

} // namespace gr::pqradar
