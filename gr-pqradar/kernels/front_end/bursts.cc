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
// Each side of a gap is averaged over this share of its length. One pulse's noise, held over all of
// it, would gather at the speeds of people.
constexpr double side_share = 0.25;

/// The nearest pulse of the same code in that direction.
std::optional<size_t> neighbour(const train& train, size_t n, int direction)
{
    for (size_t other = n + size_t(direction); other < train.pulses(); other += size_t(direction))
        if (train.p[other] == train.p[n])
            return other;
    return {};
}

/// Sums over the clean pulses on one side of a gap, in one block.
struct gap_side {
    void add(const sample* block, double n, double doppler)
    {
        accumulate(1, block, samples.data(), samples.size());
        pulses++, places += n, phasors += doppler == 0 ? 1 : std::polar(1.0, doppler * n);
    }

    aligned_samples samples;
    double pulses = 0, places = 0;
    complex phasors = 0; // of an echo at that Doppler
};

/// Writes pulse n's block. Gives the energy of what an echo at θ is off by there, over θ⁴.
double
interpolate(const gap_side& earlier, const gap_side& later, double n, double doppler, sample* out)
{
    // A Doppler that makes both sides nearly alike would blow up the noise, and none gives 0/0.
    // The line is then straight, or level if the gap has only one side.
    constexpr double most_share = 1.5;
    const gap_side &from = earlier.pulses ? earlier : later, &to = later.pulses ? later : earlier;
    if (!from.pulses)
        return 0;
    const double before = n - from.places / from.pulses, after = to.places / to.pulses - n;
    const complex start = from.phasors / from.pulses;
    complex share = (std::polar(1.0, doppler * n) - start) / (to.phasors / to.pulses - start);
    if (!(std::abs(share) < most_share))
        share = &from == &to ? 0 : before / (before + after);
    const size_t count = from.samples.size();
    std::fill_n(out, count, 0);
    accumulate((1.0 - share) / from.pulses, from.samples.data(), out, count);
    accumulate(share / to.pulses, to.samples.data(), out, count);
    return std::pow(before * after / 2, 2) * double(count);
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

    // A mover's echo comes and goes too, but the neighbouring pulses have the same in another
    // phase. One is not enough, since two packets may share their preambles.
    const auto is_echo = [&](size_t n, size_t b) {
        const auto is_like = [&](std::optional<size_t> other) {
            return other && unexplained(gate(n) + b * block, scene.block(size_t(train.p[n]), b),
                                        gate(*other) + b * block,
                                        block) < residuals[n * blocks + b] * double(block) / 2;
        };
        for (int direction : {-1, 1})
            if (const auto next = neighbour(train, n, direction); is_like(next))
                return is_like(neighbour(train, n, -direction)) ||
                       is_like(neighbour(train, *next, direction));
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
            // One block that is no echo condemns its run.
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
    constexpr size_t longest_gap = 30; // pulses; a walker turns by 60° in so many of 100 µs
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
    double error = 0;
    std::vector<size_t> gap;
    for (size_t n = 0; n < d_train.pulses(); n++) {
        const auto before = hits(n) ? neighbour(d_train, n, -1) : std::nullopt;
        for (size_t b = 0; hits(n) && b < d_blocks && b * d_block < width; b++) {
            if (!at(n, b) || (before && at(*before, b))) // no gap begins here
                continue;
            std::optional<size_t> after = n;
            for (gap.clear(); after && at(*after, b); after = neighbour(d_train, *after, 1))
                gap.push_back(*after);
            const size_t count = std::min(b + 1 < d_blocks ? d_block : width, width - b * d_block);
            sample* const column = pulses + b * d_block;
            const auto side_from = [&](std::optional<size_t> m, int direction) {
                gap_side side{aligned_samples(count)};
                for (; m && !at(*m, b) && side.pulses < side_share * double(gap.size());
                     m = neighbour(d_train, *m, direction))
                    side.add(column + *m * width, double(*m), doppler);
                return side;
            };
            const gap_side earlier = side_from(before, -1), later = side_from(after, 1);
            for (size_t m : gap)
                error += interpolate(earlier, later, double(m), doppler, column + m * width);
        }
    }
    return error / double(d_train.pulses() * width);
}

} // namespace gr::pqradar
