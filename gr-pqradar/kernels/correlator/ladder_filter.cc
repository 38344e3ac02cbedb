// SPDX-License-Identifier: GPL-3.0-or-later
#include "ladder.h"
#include "matched_filter.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

constexpr size_t max_shape_taps = 256; // beyond this the chip's FIR costs more than an FFT
constexpr size_t min_tile = 2048;      // outputs; a rail then stays in L1
constexpr size_t none = ~size_t{0};

/// A ladder cut into passes, which yields the output of one antenna or of two mates.
struct program {
    struct step {
        simd::ladder_pass pass;
        size_t reach = 0; ///< the sum of its delays
        bool ends_chain = true;
    };
    std::vector<step> steps;
    size_t antenna[2] = {none, none};
    simd::factor gain[2];
};

/// Whether these stages keep the promise of a streamed pass.
bool can_stream(const ladder::stage* stages, size_t count, size_t samples_per_chip)
{
    const bool rising = stages[0].delay < stages[1].delay;
    const size_t least = stages[rising ? 0 : count - 1].delay * samples_per_chip;
    for (size_t i = 0; i < count; i++) {
        const simd::factor weight = as_factor(stages[i].weight);
        if (stages[i].delay * samples_per_chip != least << (rising ? i : count - 1 - i) ||
            weight.im != 0 || (simd::is_plain(i, count) && weight.re != 1))
            return false;
    }
    return (least % simd_path().width == 0 || simd_path().width % least == 0) &&
           std::min(least, simd_path().width) << count <=
               simd::delay_line_vectors * simd_path().width;
}

/// How many of the `left` stages the next streamed pass should take; 0 if it cannot take any.
size_t stages_to_stream(const ladder::stage* stages, size_t left, size_t samples_per_chip)
{
    size_t best = 0;
    for (size_t count = simd::min_streamed_stages;
         count <= std::min<size_t>(left, simd::max_pass_stages); count++) {
        const bool leaves_a_stub = count < left && left - count < simd::min_streamed_stages;
        if (can_stream(stages, count, samples_per_chip) && !(best && leaves_a_stub))
            best = count;
    }
    return best;
}

/// `streams` allows streamed passes.
std::vector<program::step>
cut_into_passes(const ladder& whole, size_t samples_per_chip, bool streams)
{
    std::vector<program::step> steps;
    for (const auto& chain : whole.chains)
        for (size_t done = 0; done < chain.size();) {
            const size_t left = chain.size() - done;
            const size_t passes = (left + simd::max_any_stages - 1) / simd::max_any_stages;
            const size_t streamed =
                streams ? stages_to_stream(&chain[done], left, samples_per_chip) : 0;
            auto& [pass, reach, ends_chain] = steps.emplace_back();
            pass.streamed = streamed > 0;
            pass.stages = int(streamed ? streamed : (left + passes - 1) / passes);
            for (int i = 0; i < pass.stages; i++, done++) {
                pass.delay[i] = chain[done].delay * samples_per_chip;
                pass.weight[i] = as_factor(chain[done].weight);
                reach += pass.delay[i];
            }
            ends_chain = done == chain.size();
        }
    if (steps.empty()) // a code of one chip
        steps.emplace_back();
    return steps;
}

class ladder_filter : public matched_filter
{
public:
    ladder_filter(const train& train)
        : d_pri(train.pri_samples),
          d_reach((train.code_length - 1) * train.samples_per_chip),
          d_tile(std::max(min_tile, 8 * d_reach))
    {
    }

    /// False if the train does not suit a ladder.
    bool plan(const train& train, double doppler)
    {
        if (train.chip.size() > max_shape_taps)
            return false;
        auto shape = matched_taps(train, 0, 0, doppler).shape;
        const complex lone_tap = shape.size() == 1 ? shape[0] : 1;
        for (size_t code = 0; code < train.code_count(); code++) {
            std::vector<ladder> ladders;
            for (size_t antenna = 0; antenna < train.antennas; antenna++) {
                auto found = find_ladder(matched_taps(train, antenna, code, doppler).chips);
                if (!found)
                    return false;
                found->gain *= lone_tap;
                ladders.push_back(*found);
            }
            d_programs.push_back(pair_up(ladders, train.samples_per_chip));
        }
        if (shape.size() > 1) {
            std::transform(shape.begin(), shape.end(), std::back_inserter(d_shape), as_factor);
            d_real_shape = std::all_of(d_shape.begin(), d_shape.end(),
                                       [](simd::factor tap) { return tap.im == 0; });
            d_unshaped.assign(2, aligned_samples(d_tile + d_shape.size()));
        }
        d_a.resize(d_tile + d_reach + shape.size());
        d_b.resize(d_a.size());
        return true;
    }

    void apply(size_t code, float gain, const sample* in, sample* const* out, size_t count) override
    {
        for (size_t first = 0; first < count; first += d_tile) {
            const size_t outputs = std::min(d_tile, count - first);
            for (const program& each : d_programs[code]) {
                float* to[2] = {};
                const size_t used = each.antenna[1] == none ? 1 : 2;
                for (size_t i = 0; i < used; i++)
                    to[i] = floats(d_shape.empty() ? out[each.antenna[i]] + first
                                                   : d_unshaped[i].data());
                // The chip's filter comes second, since the ladder gives fewer samples than it
                // takes.
                run(each, gain, floats(in + first), to[0], to[1],
                    outputs + std::max<size_t>(d_shape.size(), 1) - 1);
                for (size_t i = 0; i < used && !d_shape.empty(); i++)
                    simd_path().fir(d_shape.data(), d_shape.size(), d_real_shape, to[i],
                                    floats(out[each.antenna[i]] + first), outputs);
            }
        }
    }

private:
    std::vector<program> pair_up(std::vector<ladder>& ladders, size_t samples_per_chip) const
    {
        std::vector<program> programs;
        std::vector<bool> served(ladders.size());
        for (size_t a = 0; a < ladders.size(); a++) {
            if (served[a])
                continue;
            program& next = programs.emplace_back();
            next.antenna[0] = a;
            next.gain[0] = as_factor(ladders[a].gain);
            for (size_t b = a + 1; b < ladders.size() && next.antenna[1] == none; b++)
                if (!served[b] && make_mates(ladders[a], ladders[b])) {
                    served[b] = true;
                    next.antenna[1] = b;
                    next.gain[1] = as_factor(ladders[b].gain);
                }
            const bool real = next.gain[0].im == 0 && next.gain[1].im == 0;
            next.steps = cut_into_passes(ladders[a], samples_per_chip, real);
        }
        return programs;
    }

    void
    run(const program& each, float gain, const float* a, float* out, float* mate, size_t outputs)
    {
        const auto& steps = each.steps;
        const size_t ahead = std::max<size_t>(outputs, 256);
        const simd::lookahead next{outputs < d_tile ? d_pri : ahead, d_shape.empty() ? ahead : 0};
        const float* b = a;
        size_t count = outputs + d_reach;
        for (size_t i = 0; i + 1 < steps.size(); i++) {
            const auto& step = steps[i];
            float* next_a = floats(d_a.data());
            float* next_b = step.ends_chain ? nullptr : floats(d_b.data());
            count -= step.reach;
            simd_path().ladder(step.pass, {a, b, next_a, next_b, {i == 0 ? next.in : 0, 0}}, count);
            a = next_a;
            b = next_b ? next_b : next_a;
        }
        simd::ladder_pass last = steps.back().pass;
        for (int i = 0; i < 2; i++)
            last.gain[i] = {each.gain[i].re * gain, each.gain[i].im * gain};
        simd_path().ladder(last, {a, b, out, mate, {steps.size() == 1 ? next.in : 0, next.out}},
                           outputs);
    }

    const size_t d_pri, d_reach, d_tile;
    std::vector<std::vector<program>> d_programs; // by code
    std::vector<simd::factor> d_shape;
    bool d_real_shape = true;
    aligned_samples d_a, d_b;
    std::vector<aligned_samples> d_unshaped; // for the two outputs of a program
};

} // namespace

std::unique_ptr<matched_filter> make_ladder_filter(const train& train, double doppler)
{
    auto filter = std::make_unique<ladder_filter>(train);
    return filter->plan(train, doppler) ? std::move(filter) : nullptr;
}

} // namespace gr::pqradar
