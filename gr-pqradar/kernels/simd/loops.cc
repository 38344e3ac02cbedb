// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each instruction set, with PQRADAR_PATH naming it.

#include "in_pulse_loops.h"
#include "inner_loops.h"
#include "ladder_loops.h"
#include "noise_loop.h"

#define QUOTED(name) #name
#define NAME_OF(name) QUOTED(name)

namespace gr::pqradar::simd {
namespace {

/// Taps a vector's width apart read the same input vectors, one place on, so they share the loads.
template <size_t Taps, bool Complex, class V, size_t Count>
PQRADAR_INLINE void add_taps(const factor* taps, const float* in, V (&sum)[Count])
{
    UNROLLED
    for (size_t place = 0; place + 1 < Count + Taps; place++) {
        const V x = load<V>(in, place * samples<V>);
        UNROLLED
        for (size_t t = 0; t < Taps; t++)
            if (place - t < Count)
                sum[place - t] += times<Complex>(x, taps[t * samples<V>]);
    }
}

/// `Count` output vectors at once.
template <size_t Count, bool Complex, class V>
PQRADAR_INLINE void fir_vectors(const factor* taps, size_t tap_count, const float* in, float* out)
{
    constexpr size_t width = samples<V>, most = Complex ? 2 : 4; // what the registers hold
    V sum[Count] = {};
    for (size_t phase = 0; phase < width; phase++) {
        size_t tap = phase;
        for (; tap + (most - 1) * width < tap_count; tap += most * width)
            add_taps<most, Complex>(taps + tap, in + 2 * tap, sum);
        for (; tap < tap_count; tap += width)
            add_taps<1, Complex>(taps + tap, in + 2 * tap, sum);
    }
    UNROLLED
    for (size_t i = 0; i < Count; i++)
        store(out, i * width, sum[i]);
}

template <size_t Count, bool Complex, class V>
void fir_as(const factor* taps, size_t tap_count, const float* in, float* out, size_t count)
{
    constexpr size_t step = Count * samples<V>;
    if constexpr (step > 1)
        if (count < step)
            return fir_as<1, Complex, narrow>(taps, tap_count, in, out, count);
    for (size_t k = 0; k < count; k += step) {
        const size_t first = k + step <= count ? k : count - step;
        UNROLLED
        for (size_t i = 0; i < step; i += 8)
            prefetch<false>(in, first + i + count);
        fir_vectors<Count, Complex, V>(taps, tap_count, in + 2 * first, out + 2 * first);
    }
}

void fir(const factor* taps, size_t tap_count, bool real, const float* in, float* out, size_t count)
{
    constexpr size_t vectors = 8; // sums enough to hide their latency
    const auto run = real ? fir_as<vectors, false, wide> : fir_as<vectors, true, wide>;
    run(taps, tap_count, in, out, count);
}

/// v·exp(-2πi·turn/Radix); the compiler folds the angle once the caller's loop is unrolled.
template <size_t Radix, class V>
PQRADAR_INLINE V rotate(V v, size_t turn)
{
    if (turn == 0)
        return v;
    if (4 * turn == Radix)
        return -times_i(v);
    const double angle = -6.283185307179586 * double(turn) / Radix;
    return times(v, {float(__builtin_cos(angle)), float(__builtin_sin(angle))});
}

template <size_t Radix, size_t Stride, class V>
PQRADAR_INLINE void dft(const V* in, V* out)
{
    if constexpr (Radix % 2) {
        UNROLLED
        for (size_t k = 0; k < Radix; k++) {
            out[k] = in[0];
            UNROLLED
            for (size_t n = 1; n < Radix; n++)
                out[k] += rotate<Radix>(in[n * Stride], n * k % Radix);
        }
    } else {
        constexpr size_t half = Radix / 2;
        dft<half, 2 * Stride>(in, out);
        dft<half, 2 * Stride>(in + Stride, out + half);
        UNROLLED
        for (size_t k = 0; k < half; k++) {
            const V even = out[k], odd = rotate<Radix>(out[k + half], k);
            out[k] = even + odd;
            out[k + half] = even - odd;
        }
    }
}

template <bool Write, class Row, size_t Count>
PQRADAR_INLINE void prefetch_rows(const Row (&rows)[Count], size_t k, size_t ahead)
{
    if (ahead == 0)
        return;
    UNROLLED
    for (size_t r = 0; r < Count; r++)
        prefetch<Write>(rows[r], k + ahead);
}

template <size_t Radix, bool Twiddled, class V>
void butterflies_as(
    const leg* legs, size_t leg_count, const float* in, float* out, size_t columns, lookahead next)
{
    float dump[2 * most_butterfly_columns];
    for (const leg* end = legs + leg_count; legs != end; legs += Radix) {
        // Local copies, which the stores cannot change.
        const float* from[Radix];
        float* to[Radix];
        factor twiddles[Radix];
        UNROLLED
        for (size_t r = 0; r < Radix; r++) {
            from[r] = in + 2 * legs[r].from;
            to[r] = legs[r].to == leg::unused ? dump : out + 2 * legs[r].to;
            twiddles[r] = legs[r].twiddle;
        }
        for (size_t k = 0; k < columns; k += samples<V>) {
            if (k % samples_a_line == 0) {
                prefetch_rows<false>(from, k, next.in);
                prefetch_rows<true>(to, k, next.out);
            }
            V x[Radix], y[Radix];
            UNROLLED
            for (size_t r = 0; r < Radix; r++)
                x[r] = Twiddled ? times(load<V>(from[r], k), twiddles[r]) : load<V>(from[r], k);
            dft<Radix, 1>(x, y);
            UNROLLED
            for (size_t r = 0; r < Radix; r++)
                store(to[r], k, y[r]);
        }
    }
}

template <size_t... Radices>
void butterflies(size_t radix,
                 bool twiddled,
                 const leg* legs,
                 size_t leg_count,
                 const float* in,
                 float* out,
                 size_t columns,
                 lookahead next)
{
    constexpr size_t radices[] = {Radices...};
    constexpr decltype(&butterflies_as<1, true, wide>) runs[][3] = {
        {butterflies_as<Radices, false, wide>, butterflies_as<Radices, true, wide>,
         butterflies_as<Radices, true, narrow>}...};
    for (size_t i = 0; i < sizeof...(Radices); i++)
        if (radices[i] == radix)
            runs[i][columns < samples<wide> ? 2 : twiddled](legs, leg_count, in, out, columns,
                                                            next);
}

/// `Count` vectors of each output row at once, so that each weight is fetched once for them all.
template <size_t Count, bool Complex, class V>
void combine_as(const combination& given, const float* in, float* out, size_t columns)
{
    constexpr size_t rows_a_sum = 128; // one running sum of a long CPI would round at -70 dB
    constexpr size_t step = Count * samples<V>;
    if constexpr (step > 1)
        if (columns < step)
            return combine_as<1, Complex, narrow>(given, in, out, columns);
    const auto [weights, real, in_rows, out_rows, stride] = given;
    for (size_t done = 0; done < columns; done += step) {
        const size_t k = done + step <= columns ? done : columns - step;
        V total[combine_rows * Count] = {};
        for (size_t first = 0; first < in_rows; first += rows_a_sum) {
            V re[combine_rows * Count] = {}, im[combine_rows * Count] = {};
            for (size_t n = first; n < in_rows && n < first + rows_a_sum; n++) {
                UNROLLED
                for (size_t i = 0; i < combine_rows * Count; i++) {
                    const V x = load<V>(in, n * stride + k + i % Count * samples<V>);
                    re[i] += x * weights[n * combine_rows + i / Count].re;
                    if constexpr (Complex)
                        im[i] += x * weights[n * combine_rows + i / Count].im;
                }
            }
            UNROLLED
            for (size_t i = 0; i < combine_rows * Count; i++)
                total[i] += Complex ? re[i] + times_i(im[i]) : re[i];
        }
        UNROLLED
        for (size_t j = 0; j < combine_rows; j++) {
            UNROLLED
            for (size_t i = 0; i < Count; i++)
                if (j < out_rows)
                    store(out, j * stride + k + i * samples<V>, total[j * Count + i]);
        }
    }
}

void combine(const combination& plan, const float* in, float* out, size_t columns)
{
    constexpr size_t vectors = sizeof(wide) == 64 ? 2 : 1; // what the registers hold
    (plan.real ? combine_as<2 * vectors, false, wide>
               : combine_as<vectors, true, wide>)(plan, in, out, columns);
}

void multiply(factor gain, const float* a, const float* b, float* out, size_t count)
{
    sweep(
        count,
        [&](auto v, size_t k) INLINED {
            return times(product(load<decltype(v)>(a, k), load<decltype(v)>(b, k)), gain);
        },
        [&](size_t k, auto result) INLINED { store(out, k, result); });
}

template <bool Conjugate>
void add(factor gain, const float* in, const float* base, float* out, size_t count)
{
    sweep(
        count,
        [&](auto v, size_t k) INLINED {
            using V = decltype(v);
            const V x = Conjugate ? -minus_plus<V>(lanes<V>{}) * load<V>(in, k) : load<V>(in, k);
            return load<V>(base, k) + times(x, gain);
        },
        [&](size_t k, auto result) INLINED { store(out, k, result); });
}

template <class V, size_t... I>
void ramps_as(const float* knots, size_t length, size_t runs, float* x, std::index_sequence<I...>)
{
    const V first_places = (V{float(I / 2)...} + 0.5f) / float(length);
    const float step = float(samples<V>) / float(length);
    for (; runs > 0; runs--, knots += 2, x += 2 * length) {
        const V from = repeated<V>(knots), change = repeated<V>(knots + 2) - from;
        V places = first_places;
        for (size_t k = 0; k < length; k += samples<V>, places += step)
            store(x, k, product(from + places * change, load<V>(x, k)));
    }
}

void ramps(const float* knots, size_t length, size_t runs, float* x)
{
    length % samples<wide> ? ramps_as<narrow>(knots, length, runs, x, lanes<narrow>{})
                           : ramps_as<wide>(knots, length, runs, x, lanes<wide>{});
}

template <class V, size_t... I>
PQRADAR_INLINE void store_power(float* to, V value, std::index_sequence<I...>)
{
    const V squares = value * value;
    V sums = squares + permute<~size_t{0}, 1>(squares, lanes<V>{});
    sums = sums < __builtin_inff() ? sums : __builtin_inff();
    const V packed{sums[2 * I % sizeof...(I)]...};
    __builtin_memcpy(to, &packed, sizeof packed / 2);
}

/// With `Terms` 0 their number is `term_count`.
template <size_t Terms>
void sum_with_power_of(
    const term* given, size_t term_count, const float* base, float* out, float* power, size_t count)
{
    term own[Terms + 1]; // a copy, which the stores cannot change
    for (size_t t = 0; t < Terms; t++)
        own[t] = given[t];
    const term* terms = Terms ? own : given;
    sweep(
        count,
        [&](auto v, size_t k) INLINED {
            using V = decltype(v);
            V sum = base ? load<V>(base, k) : V{};
            for (size_t t = 0; t < (Terms ? Terms : term_count); t++)
                sum += times(load<V>(terms[t].in, k), terms[t].gain);
            return sum;
        },
        [&](size_t k, auto sum) INLINED {
            store(out, k, sum);
            store_power(power + k, sum, lanes<decltype(sum)>{});
        });
}

void sum_with_power(
    const term* terms, size_t term_count, const float* base, float* out, float* power, size_t count)
{
    const auto run = term_count == 1   ? sum_with_power_of<1>
                     : term_count == 2 ? sum_with_power_of<2>
                                       : sum_with_power_of<0>;
    run(terms, term_count, base, out, power, count);
}

float mean_up_to(float limit, const float* in, size_t count)
{
    constexpr size_t width = 2 * samples<wide>;
    wide sums = {}, counts = {};
    size_t k = 0;
    for (; k + width <= count; k += width) {
        const wide values = load<wide>(in + k, 0);
        sums += values <= limit ? values : 0;
        counts += values <= limit ? wide{} + 1 : 0;
    }
    float sum = 0, taken = 0;
    for (; k < count; k++) {
        sum += in[k] <= limit ? in[k] : 0;
        taken += in[k] <= limit;
    }
    for (size_t i = 0; i < width; i++)
        sum += sums[i], taken += counts[i];
    return sum / taken;
}

void sums_and_maxima(const float* in, size_t length, size_t blocks, float* sums, float* maxima)
{
    using quad = float __attribute__((vector_size(16))); // the runs are too short for more
    for (size_t block = 0; block < blocks; block++, in += length) {
        quad sum = {}, most = {};
        size_t k = 0;
        for (; k + 4 <= length; k += 4) {
            const quad values = load<quad>(in + k, 0);
            sum += values;
            most = values > most ? values : most;
        }
        for (; k < length; k++) {
            sum[0] += in[k];
            most[0] = in[k] > most[0] ? in[k] : most[0];
        }
        const quad swapped = {most[2], most[3], most[0], most[1]};
        most = swapped > most ? swapped : most;
        sums[block] = (sum[0] + sum[2]) + (sum[1] + sum[3]);
        maxima[block] = most[0] > most[1] ? most[0] : most[1];
    }
}

} // namespace

extern const loops PQRADAR_PATH;
const loops PQRADAR_PATH = {NAME_OF(PQRADAR_PATH),
                            samples<wide>,
                            ladder,
                            fir,
                            expand,
                            horner_step,
                            butterflies<1, 2, 3, 4, 5, 7, 8, 16>,
                            combine,
                            multiply,
                            add<false>,
                            add<true>,
                            ramps,
                            dot<false>,
                            dot<true>,
                            block_inners,
                            sum_with_power,
                            mean_up_to,
                            sums_and_maxima,
                            noise};

} // namespace gr::pqradar::simd
