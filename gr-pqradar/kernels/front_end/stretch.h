// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <algorithm>

namespace gr::pqradar {

/// Blocks are short against a Wi-Fi packet, and long enough that their noise power is steady.
constexpr size_t longest_block = 32;

/// Received samples. What lies before and after them counts as silence.
struct stretch {
    const sample* data;
    size_t size;

    void copy(int64_t first, size_t count, sample* out) const
    {
        const int64_t end = first + int64_t(count);
        const int64_t from = std::clamp<int64_t>(0, first, end);
        const int64_t to = std::clamp<int64_t>(int64_t(size), from, end);
        std::fill(out, out + (from - first), 0);
        if (from < to)
            std::copy(data + from, data + to, out + (from - first));
        std::fill(out + (to - first), out + count, 0);
    }

    void fetch_early(int64_t first, size_t count) const
    {
        if (first >= 0 && size_t(first) + count <= size)
            pqradar::fetch_early(data + first, count);
    }

    /// The same without a copy, unless silence must be added in `spare`.
    const sample* view(int64_t first, size_t count, sample* spare) const
    {
        if (first >= 0 && size_t(first) + count <= size)
            return data + first;
        copy(first, count, spare);
        return spare;
    }
};

/// exp(i·frequency·k), with the frequency in rad a sample.
inline aligned_samples oscillator(double frequency, size_t count)
{
    aligned_samples samples(count);
    const auto step = std::polar(1.0, frequency);
    complex turn = 1;
    for (size_t k = 0; k < count; k++, turn *= step)
        samples[k] = sample(turn);
    return samples;
}

/// All of so many pulses; or else the `most` that are wanted, spread evenly. Equal steps would
/// alias some Doppler to zero, so these follow the golden ratio.
inline std::vector<size_t> some_pulses(size_t pulses, size_t most)
{
    std::vector<size_t> chosen(std::min(pulses, most));
    for (size_t i = 0; i < chosen.size(); i++) {
        const double place = std::fmod(0.618033988749895 * double(i), 1.0);
        chosen[i] = pulses <= most ? i : size_t(place * double(pulses));
    }
    return chosen;
}

/// Hann's taper at `place`, from 0 to `length`.
inline double hann(double place, double length)
{
    return std::pow(std::sin(two_pi / 2 * place / length), 2);
}

/// Where the parabola through three neighbouring values peaks, in steps from the middle one.
inline double parabola_peak(double before, double middle, double after)
{
    const double bend = 2 * middle - before - after;
    return bend > 0 ? std::clamp((after - before) / (2 * bend), -0.5, 0.5) : 0;
}

} // namespace gr::pqradar
