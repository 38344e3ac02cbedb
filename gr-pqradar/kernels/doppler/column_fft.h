// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

/// Transforms down the columns of a row-major array, planned as a list of butterflies on whole
/// rows.
///
/// Neighbouring columns sit in neighbouring vector lanes, so nothing is transposed or shuffled.
class column_fft
{
public:
    /// One row of the input or the result: where it is, and a factor that it is still owed.
    struct row {
        size_t index;
        complex factor = 1;
    };

    /// Of the multiples of `step` in that range that have no prime factor above 7; 0 if none has.
    static size_t cheapest(size_t least, size_t most, size_t step = 1);
    /// Vector operations for one column of a transform, roughly.
    static double cost(size_t size);

    column_fft(size_t size, size_t columns);

    /// Plans a forward DFT of `size` rows of the input.
    std::vector<row> transform(const std::vector<row>&);
    /// Ends the plan: these rows of its result become the output.
    void finish(const std::vector<row>&);

    void operator()(const sample* in, sample* out);

private:
    struct pass {
        size_t radix;
        bool twiddled = false;
        std::vector<simd::leg> legs = {};
    };

    /// A row on its way through the plan: it is read at `offset` and written to scratch row `slot`.
    struct value {
        size_t offset, slot;
        complex factor;
    };
    std::vector<value> plan(std::vector<value>, size_t pass_index);

    size_t d_columns, d_tile;
    std::vector<pass> d_passes;
    aligned_samples d_scratch; // (size, tile)
};

} // namespace gr::pqradar
