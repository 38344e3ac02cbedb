// SPDX-License-Identifier: GPL-3.0-or-later
#include "column_fft.h"

#include <algorithm>
#include <cmath>

namespace gr::pqradar {
namespace {

/// Radices that multiply to `size`, or to as much of it as they can.
std::vector<size_t> radices_of(size_t size)
{
    std::vector<size_t> radices;
    for (size_t radix : {16, 8, 4, 2, 7, 5, 3})
        for (; size % radix == 0 && !(radix == 16 && size % 64 == 32);
             size /= radix) // 8·4, not 16·2
            radices.push_back(radix);
    return radices.empty() ? std::vector<size_t>{1} : radices;
}

bool is_one(complex factor)
{
    return std::abs(factor - 1.0) < 1e-9;
}

bool is_supported(size_t size)
{
    for (size_t radix : radices_of(size))
        size /= radix;
    return size == 1;
}

} // namespace

size_t column_fft::cheapest(size_t least, size_t most, size_t step)
{
    size_t best = 0;
    for (size_t size = (least + step - 1) / step * step; size <= most; size += step)
        if (is_supported(size) && (!best || cost(size) < cost(best)))
            best = size;
    return best;
}

double column_fft::cost(size_t size)
{
    double per_point = 0;
    for (size_t radix : radices_of(size))
        per_point += 4 + (radix % 2 ? 2.0 * double(radix) : 1.5 * std::log2(radix));
    return per_point * double(size);
}

column_fft::column_fft(size_t size, size_t columns)
    : d_columns(columns),
      // Whole cache lines. Between passes a tile should stay in L1.
      d_tile(std::min<size_t>((columns + 7) / 8,
                              radices_of(size).size() == 1 ? simd::most_butterfly_columns / 8
                                                           : std::max<size_t>(512 / size / 8, 2)) *
             8),
      d_scratch(size * d_tile)
{
}

std::vector<column_fft::row> column_fft::transform(const std::vector<row>& rows)
{
    std::vector<value> values;
    for (const row& each : rows)
        values.push_back({each.index * d_columns, values.size(), each.factor});
    for (size_t radix : radices_of(rows.size()))
        d_passes.push_back({radix});
    std::vector<row> result;
    for (const value& each : plan(values, d_passes.size() - 1))
        result.push_back({each.slot});
    return result;
}

/// Decimation in time, in place: each butterfly overwrites the slots it reads.
std::vector<column_fft::value> column_fft::plan(std::vector<value> values, size_t pass_index)
{
    const size_t size = values.size(), radix = d_passes[pass_index].radix, part = size / radix;
    std::vector<std::vector<value>> parts(radix);
    for (size_t n = 0; n < size; n++)
        parts[n % radix].push_back(values[n]);
    if (part > 1)
        for (auto& each : parts)
            each = plan(each, pass_index - 1);

    pass& current = d_passes[pass_index];
    for (size_t k = 0; k < part; k++)
        for (size_t r = 0; r < radix; r++) {
            const auto [offset, slot, factor] = parts[r][k];
            const auto twiddle = factor * std::polar(1.0, -two_pi * double(r * k) / double(size));
            current.legs.push_back({offset, slot * d_tile, as_factor(twiddle)});
            current.twiddled |= !is_one(twiddle);
            values[k + r * part] = {slot * d_tile, slot, 1};
        }
    return values;
}

void column_fft::finish(const std::vector<row>& rows)
{
    std::vector<size_t> destination(d_scratch.size() / d_tile, simd::leg::unused);
    pass scaling{1, true};
    bool plain = true;
    for (size_t j = 0; j < rows.size(); j++) {
        plain &= is_one(rows[j].factor) && destination[rows[j].index] == simd::leg::unused;
        destination[rows[j].index] = j * d_columns;
        scaling.legs.push_back({rows[j].index * d_tile, j * d_columns, as_factor(rows[j].factor)});
    }
    if (plain) // then the last butterflies can write the output themselves
        for (simd::leg& each : d_passes.back().legs)
            each.to = destination[each.to / d_tile];
    else
        d_passes.push_back(scaling);
}

void column_fft::operator()(const sample* in, sample* out)
{
    const size_t vector = d_columns < simd_path().width ? 1 : simd_path().width;
    // Columns that are fetched early. The CPU foresees the reading of long rows by itself.
    const simd::lookahead next{d_tile < 64 ? d_tile : 0, std::min<size_t>(d_tile, 64)};
    for (size_t done = 0; done < d_columns;) {
        // Whole vectors only: the last one steps back over columns already done.
        const size_t width = std::max(vector, std::min(d_tile, d_columns - done) / vector * vector);
        const size_t first = std::min(done, d_columns - width);
        for (const pass& each : d_passes)
            simd_path().butterflies(
                each.radix, each.twiddled, each.legs.data(), each.legs.size(),
                floats(&each == &d_passes.front() ? in + first : d_scratch.data()),
                floats(&each == &d_passes.back() ? out + first : d_scratch.data()), width,
                {&each == &d_passes.front() ? next.in : 0,
                 &each == &d_passes.back() ? next.out : 0});
        done += width;
    }
}

} // namespace gr::pqradar
