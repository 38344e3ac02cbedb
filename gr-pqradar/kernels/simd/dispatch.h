// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loops.h"

#include <gnuradio/pqradar/radar.h>

#include <new>
#include <string>

namespace gr::pqradar {

/// The SIMD paths that this CPU can run, widest first.
std::vector<const simd::loops*> simd_paths();

/// The widest path, or the one that the environment variable PQRADAR_SIMD names.
const simd::loops& simd_path();
/// For tests: takes the path of that name from now on. Kernels that have been made must not run on.
void use_simd_path(const std::string& name);

constexpr double two_pi = 6.283185307179586;

inline const float* floats(const sample* samples)
{
    return reinterpret_cast<const float*>(samples);
}

inline float* floats(sample* samples)
{
    return reinterpret_cast<float*>(samples);
}

/// An imaginary part that is only rounding is dropped, since real factors take the faster loops.
inline simd::factor as_factor(std::complex<double> value)
{
    const bool real = std::abs(value.imag()) < 1e-9 * std::abs(value.real());
    return {float(value.real()), real ? 0.0f : float(value.imag())};
}

/// Asks for samples that will soon be needed. The CPU's own guess ends at each page and each gap.
inline void fetch_early(const sample* first, size_t count)
{
    for (size_t k = 0; k < count; k += 8)
        __builtin_prefetch(first + k, 0, 2);
    asm volatile(""); // or GCC drops the call, as one without an effect
}

template <class T>
struct cache_line_allocator {
    using value_type = T;
    cache_line_allocator() = default;
    template <class U>
    cache_line_allocator(const cache_line_allocator<U>&)
    {
    }
    T* allocate(size_t n) { return static_cast<T*>(operator new(n * sizeof(T), line)); }
    void deallocate(T* memory, size_t) { operator delete(memory, line); }
    bool operator==(const cache_line_allocator&) const { return true; }
    bool operator!=(const cache_line_allocator&) const { return false; }
    static constexpr std::align_val_t line{64};
};

using aligned_samples = std::vector<sample, cache_line_allocator<sample>>;

/// So many samples, rounded up to whole cache lines.
constexpr size_t whole_lines(size_t count)
{
    return (count + 7) / 8 * 8;
}

} // namespace gr::pqradar
