// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts.h"

#include "kernels/quantile.h"

#include <numeric>
#include <optional>

namespace gr::pqradar {
namespace {

// Of its usual residual. Noise passes it in under one block of 10⁵.
constexpr float burst_threshold = 3.3f;
constexpr size_t surveyed_pulses = 64;

/// The nearest pulse of the same code in that direction.
std::optional<size_t> neighbour(const train& train, size_t n, int direction)
{
    for (size_t other = n + size_t(direction); other < train.pulses(); other += size_t(direction))
        if (train.p[other] == train.p[n])
            return other;
    return {};
}

/// Of two pulses, so many before and after a gap. Where that Doppler would make them nearly alike,
/// the weights would blow up the noise; the interpolation is then linear, as it is for no Doppler.
complex share_of_later(double before, double after, double doppler)
{
    constexpr double most_share = 1.5;
    if (!(before > 0 && after > 0)) // there is only one
        return 0;
    const auto earlier = std::polar(1.0, -doppler * before),
               later = std::polar(1.0, doppler * after);
    const auto share = (1.0 - earlier) / (later - earlier);
    return std::abs(share) < most_share ? share : before / (before + after);
}

/// The energy of y that no sum of a and b explains.
double unexplained(const sample* y, const sample* a, const sample* b, size_t count)
{
    const double of_a = energy(a, count) + std::numeric_limits<float>::min();
    const auto shared = inner(a, b, count), in_a = inner(a, y, count);
    const auto in_rest = inner(b, y, count) - std::conj(shared) * in_a / of_a;
    const double of_b = energy(b, count), of_rest = of_b - std::norm(shared) / of_a;
    constexpr double rounding_share = 1e-6;
    return energy(y, count) - std::norm(in_a) / of_a -
           std::norm(in_rest) / (of_rest + rounding_share * of_b);
}

} // namespace

void find_bursts(const train& train,
                 const std::function<const sample*(size_t)>& gate,
                 const float* residuals,
                 const still_scene& scene,
                 path_estimate& estimate)
{
    const size_t pulses = train.pulses(), pri = train.pri_samples;
    const size_t block = block_samples(train), blocks = scene.blocks(),
                 all_blocks = blocks_in(train, pri);
    std::vector<float> surveyed; // [pulse][block]
    for (size_t n : some_pulses(pulses, surveyed_pulses))
        surveyed.insert(surveyed.end(), residuals + n * blocks, residuals + (n + 1) * blocks);
    const size_t rows = surveyed.size() / blocks;
    sort_columns(rows, blocks, [&](size_t row) { return &surveyed[row * blocks]; });
    const float* const usual = &surveyed[rows / 4 * blocks]; // the lower quartile

    // A mover's echo comes and goes too, but a neighbouring pulse has the same in another phase.
    const auto is_echo = [&](size_t n, size_t b) {
        for (int direction : {-1, 1})
            if (const auto next = neighbour(train, n, direction);
                next && unexplained(gate(n) + b * block, scene.block(size_t(train.p[n]), b),
                                    gate(*next) + b * block,
                                    block) < residuals[n * blocks + b] * double(block) / 2)
                return true;
        return false;
    };
    const auto start_of = [&](size_t index) {
        return uint32_t(index / all_blocks * pri + index % all_blocks * block);
    };
    auto& bursts = estimate.bursts;
    const auto trips = [&](size_t n, size_t b) {
        return b < blocks && residuals[n * blocks + b] > burst_threshold * usual[b];
    };
    for (size_t n = 0; n < pulses; n++)
        for (size_t b = 0; b < blocks; b++) {
            // Two packets may share their preambles, so one block that is no echo condemns its run.
            const size_t first = n * all_blocks + b;
            bool is_burst = false;
            for (; trips(n, b); b++)
                is_burst = is_burst || !is_echo(n, b);
            if (!is_burst)
                continue;
            // A burst may begin or end in a block without tripping it, so one is added each way.
            const size_t end = std::min(n * all_blocks + b + 1, pulses * all_blocks);
            if (bursts.empty() || start_of(first - 1) > bursts.back().end)
                bursts.push_back({start_of(first - (first > 0)), 0});
            bursts.back().end = start_of(end);
        }
    const size_t watched = start_of(blocks); // samples of a PRI
    const auto watched_before = [&](size_t k) {
        return k / pri * watched + std::min(k % pri, watched);
    };
    for (const auto [first, end] : bursts)
        estimate.blanked +=
            double(watched_before(end) - watched_before(first)) / double(pulses * watched);
}

burst_mask::burst_mask(const train& train, const std::vector<burst>& bursts)
    : d_train(train),
      d_block(block_samples(train)),
      d_blocks(blocks_in(train, train.pri_samples)),
      d_marks(train.pulses() * d_blocks),
      d_hit(train.pulses())
{
    const size_t pri = train.pri_samples;
    const auto index_of = [&](size_t k) {
        return k / pri * d_blocks + std::min(k % pri / d_block, d_blocks - 1);
    };
    for (const auto [first, end] : bursts)
        for (size_t i = index_of(first); i <= index_of(end - 1) && i < d_marks.size(); i++)
            d_marks[i] = d_hit[i / d_blocks] = true;
}

double burst_mask::bridged_share() const
{
    constexpr size_t longest_gap = 50; // pulses; a walker turns by 100° in so many of 100 µs
    const size_t middle = std::min(d_train.pulse_samples() / 2 / d_block, d_blocks - 1);
    const auto q = d_train.q.begin();
    double lost = 0;
    for (size_t first = 0, end = 0; first < d_train.pulses(); first = ++end) {
        while (end < d_train.pulses() && at(end, middle))
            end++;
        if (end - first > longest_gap)
            lost += std::accumulate(q + std::ptrdiff_t(first), q + std::ptrdiff_t(end), 0.0);
    }
    return std::max(1 - lost / std::accumulate(q, d_train.q.end(), 0.0), 1e-3);
}

double burst_mask::mend(sample* pulses, size_t width, double doppler) const
{
    const auto nearest_clean = [&](size_t n, size_t b, int direction) {
        std::optional<size_t> other = n;
        do
            other = neighbour(d_train, *other, direction);
        while (other && at(*other, b));
        return other;
    };
    double error = 0;
    for (size_t n = 0; n < d_train.pulses(); n++)
        for (size_t b = 0; hits(n) && b < d_blocks && b * d_block < width; b++) {
            if (!at(n, b))
                continue;
            const auto before = nearest_clean(n, b, -1), after = nearest_clean(n, b, 1);
            if (!before && !after)
                continue;
            const size_t from = before ? *before : *after, to = after.value_or(from);
            const auto share =
                share_of_later(double(n) - double(from), double(to) - double(n), doppler);
            const size_t count = std::min(b + 1 < d_blocks ? d_block : width, width - b * d_block);
            sample* const column = pulses + b * d_block;
            std::fill_n(column + n * width, count, 0);
            accumulate(1.0 - share, column + from * width, column + n * width, count);
            accumulate(share, column + to * width, column + n * width, count);
            error += std::pow((double(n) - double(from)) * (double(to) - double(n)) / 2, 2) *
                     double(count);
        }
    return error / double(d_train.pulses() * width);
}

} // namespace gr::pqradar
