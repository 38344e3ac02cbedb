// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

/// The inner loops. loops.cc is compiled once for each instruction set.
///
/// Pointers are to interleaved complex floats with no alignment; counts and offsets are in samples.
/// Nothing here may use the standard library's templates: the linker could then pick a copy
/// compiled for instructions that the CPU lacks.
namespace gr::pqradar::simd {

struct factor {
    float re = 1, im = 0;
};

/// How many samples further on a later call will read and write. Fetching those early hides the
/// wait for lines that another core holds, which would otherwise take longer than the arithmetic.
struct lookahead {
    size_t in = 0, out = 0;
};

constexpr int max_any_stages = 3, min_streamed_stages = 3, max_pass_stages = 10;
constexpr size_t delay_line_vectors = 256; ///< of a streamed pass; they must stay in the L1 cache

/// Whether that stage of a streamed pass must have the weight 1, as the usual codes' inner stages
/// do. Those are plain additions, which some CPUs do beside their multiplications.
static constexpr bool is_plain(size_t stage, size_t stages)
{
    return stages > 3 && stage > 0 && stage + 1 < stages && stage <= 3;
}

/// Consecutive ladder stages (A, B)[k] <- A[k] ± weight·B[k + delay], done in one pass.
struct ladder_pass {
    int stages = 0;
    size_t delay[max_pass_stages] = {};
    factor weight[max_pass_stages];
    factor gain[2]; ///< on the outputs A and B
    /// Promises real factors, and delays that double or halve and fit
    /// `delay_line_vectors`, the least of them a multiple or a divisor of a vector's width.
    bool streamed = false;
};

/// The outputs may be the inputs. `out_b` is null when only A is wanted.
struct ladder_io {
    const float *a, *b;
    float *out_a, *out_b;
    lookahead next;
};

/// One input and output of a small DFT across rows.
struct leg {
    size_t from; ///< offset of the row read
    size_t to;   ///< offset of the row written, or `unused`
    factor twiddle;
    static constexpr size_t unused = ~size_t{0};
};

constexpr size_t samples_a_line = 8, most_butterfly_columns = 512;

struct term {
    factor gain;
    const float* in;
};

constexpr size_t combine_rows = 4;

/// out[j][k] = Σ weights[n][j]·in[n][k] for j < out_rows <= combine_rows, rows `stride` apart.
struct combination {
    const factor* weights; ///< (in_rows, combine_rows)
    bool real;             ///< promises that of every weight
    size_t in_rows, out_rows, stride;
};

constexpr size_t max_terms = 4; ///< powers of τ in an `expansion`; enough for any duty

struct neighbour {
    std::ptrdiff_t offset;
    factor weight[max_terms];
};

/// The polynomial in[k] + Σ τ^m·Σ weight[m - 1]·in[k + offset], for m from 1 to `terms`.
struct expansion {
    const neighbour* neighbours;
    size_t count, terms;
    bool real;      ///< promises that of every weight
    const float* u; ///< real values, each twice
    size_t stride;
};

struct loops {
    const char* name;
    size_t width; ///< samples in a vector

    void (*ladder)(const ladder_pass&, const ladder_io&, size_t count);

    /// out[k] = Σ taps[t]·in[k + t]; `real` promises that no tap has an imaginary part.
    void (*fir)(
        const factor* taps, size_t tap_count, bool real, const float* in, float* out, size_t count);

    /// out[m·stride + k] is the coefficient of (τ - u[k])^m.
    void (*expand)(const expansion&, const float* in, float* out, size_t count);

    /// sum[k] = sum[k]·x[k] + coefficient[k], where `x` holds real values, each twice.
    void (*horner_step)(const float* x, const float* coefficient, float* sum, size_t count);

    /// DFTs of `radix` (1, 2, 3, 4, 5, 7, 8 or 16) legs each, down every column. May work in place.
    /// `columns` is a multiple of `width`, or less than it.
    void (*butterflies)(size_t radix,
                        bool twiddled,
                        const leg* legs,
                        size_t leg_count,
                        const float* in,
                        float* out,
                        size_t columns,
                        lookahead);

    void (*combine)(const combination&, const float* in, float* out, size_t columns);

    /// out[k] = gain·a[k]·b[k]. May work in place.
    void (*multiply)(factor gain, const float* a, const float* b, float* out, size_t count);

    /// out[k] = base[k] + gain·in[k], and the same with conj(in[k]). May work in place.
    void (*add)(factor gain, const float* in, const float* base, float* out, size_t count);
    void (*add_conjugate)(factor, const float* in, const float* base, float* out, size_t count);

    /// Multiplies run r of `length` samples by a straight line from knots[r] to knots[r + 1].
    void (*ramps)(const float* knots, size_t length, size_t runs, float* x);

    /// Σ a[k]·b[k]
    factor (*dot)(const float* a, const float* b, size_t count);

    /// Σ conj(a[k])·b[k]
    factor (*inner)(const float* a, const float* b, size_t count);

    /// The same over each of `blocks` runs of `length` samples.
    void (*block_inners)(const float* a, const float* b, size_t length, size_t blocks, float* out);

    /// out[k] = base[k] + Σ terms[t].gain·terms[t].in[k], and the real power[k] = |out[k]|², or
    /// infinity where that is not finite. `base` may be `out`, or null.
    void (*sum_with_power)(const term* terms,
                           size_t term_count,
                           const float* base,
                           float* out,
                           float* power,
                           size_t count);

    /// The mean of the real values up to `limit`; NaN if there is none.
    float (*mean_up_to)(float limit, const float* in, size_t count);

    /// The sum and the largest of each of `blocks` runs of `length` real values.
    void (*sums_and_maxima)(
        const float* in, size_t length, size_t blocks, float* sums, float* maxima);

    /// Samples first, first + 1, ... of one endless complex Gaussian sequence of that power.
    void (*noise)(uint64_t first, float power, float* out, size_t count);
};

} // namespace gr::pqradar::simd
