// SPDX-License-Identifier: GPL-3.0-or-later
#include "scene.h"

#include "kernels/fractional_delay.h"
#include "noise_stream.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <functional>
#include <stdexcept>

namespace gr::pqradar {
namespace {

bool silent(const sample* in, size_t count)
{
    static const std::array<sample, scene::max_stretch + delay_tap_count> zeros{};
    return std::memcmp(in, zeros.data(), count * sizeof(sample)) == 0;
}

} // namespace

scene::scene(const train& train, size_t receivers, uint64_t seed)
    : d_receivers(receivers),
      d_cpi_samples(train.checked().cpi_samples()),
      d_seed(seed),
      d_carrier(train.carrier / train.sample_rate),
      d_history(train.antennas),
      d_delayed(max_stretch),
      d_gain(max_stretch)
{
    restart();
}

void scene::check(const std::vector<reflector>& echoes) const
{
    for (const reflector& each : echoes)
        if (!(each.delay >= 0 && each.delay <= max_delay && std::abs(each.delay_rate) <= 0.01) ||
            !std::isfinite(each.doppler) || each.gains.size() != d_receivers * d_history.size())
            throw std::invalid_argument("an echo needs a delay from 0 to 2^24 samples, a delay "
                                        "rate within ±0.01, and receivers x antennas gains");
}

void scene::restart()
{
    d_time = d_epoch = 0;
    skip_to_next_cpi();
}

void scene::skip_to_next_cpi()
{
    const auto cpi = int64_t(d_cpi_samples);
    d_time = d_received = d_oldest = (d_time + cpi - 1) / cpi * cpi;
    for (auto& history : d_history)
        history.clear();
}

size_t scene::full_stretch() const
{
    return std::min(max_stretch, d_cpi_samples - size_t(d_time) % d_cpi_samples);
}

size_t scene::missing() const
{
    return size_t(
        std::max<int64_t>(0, d_time + int64_t(full_stretch()) + delay_reach - d_received));
}

/// Slides the history along, keeping what the farthest echo needs and at least a CPI, so that a
/// target that is moved finds the pulses it should return.
void scene::make_room(size_t count)
{
    constexpr size_t margin = max_stretch + delay_tap_count;
    if (size_t(d_received - d_oldest) + count + margin <= d_history[0].size())
        return;
    double farthest = std::min(double(d_cpi_samples), double(1 << 20));
    for (const reflector& each : d_echoes)
        if (const double delay = each.delay_at(double(d_time - d_epoch)); delay <= max_delay)
            farthest = std::max(farthest, delay);
    for (const still_response& each : d_still)
        farthest = std::max(farthest, double(each.longest_delay));
    if (d_next_echoes)
        for (const reflector& each : *d_next_echoes)
            farthest = std::max(farthest, each.delay);

    const int64_t oldest = d_time - int64_t(farthest) - int64_t(margin);
    const int64_t kept = std::max(oldest, d_oldest);
    for (auto& history : d_history) {
        history.resize(std::max(history.size(), 2 * size_t(farthest) + 64 * margin));
        sample* const to = history.data() + (kept - oldest);
        std::memmove(to, history.data() + (kept - d_oldest),
                     size_t(d_received - kept) * sizeof(sample));
        std::fill(history.data(), to, 0);
        std::fill(to + (d_received - kept), history.data() + history.size(), 0);
    }
    d_oldest = oldest;
}

void scene::push(const sample* const* in, size_t count)
{
    make_room(count);
    for (size_t a = 0; a < d_history.size(); a++)
        std::copy_n(in[a], count, &d_history[a][size_t(d_received - d_oldest)]);
    d_received += int64_t(count);
}

void scene::start_cpi()
{
    d_noise_power = d_next_noise_power;
    if (!d_next_echoes)
        return;
    d_echoes = std::move(*d_next_echoes);
    d_still = still_responses(d_echoes, d_receivers, d_history.size(), delay_tap_count);
    d_echoes.erase(
        std::remove_if(d_echoes.begin(), d_echoes.end(), std::mem_fn(&reflector::is_still)),
        d_echoes.end());
    d_next_echoes.reset();
    d_epoch = d_time;
    d_ramps.assign(d_echoes.size(), aligned_samples(max_stretch));
    for (size_t i = 0; i < d_echoes.size(); i++)
        for (size_t t = 0; t < max_stretch; t++)
            d_ramps[i][t] = std::polar(1.0, two_pi * d_echoes[i].doppler * double(t));
}

void scene::add_still(const still_response& part, sample* const* out, size_t count)
{
    const int64_t first = d_time - part.longest_delay - d_oldest;
    if (first < 0)
        return;
    const sample* in = &d_history[part.antenna][size_t(first)];
    if (silent(in, count + part.taps.size() - 1))
        return;
    simd_path().fir(part.taps.data(), part.taps.size(), false, floats(in), floats(d_delayed.data()),
                    count);
    accumulate(1, d_delayed.data(), out[part.receiver], count);
}

/// Multiplies d_delayed by the echo's gain and by the carrier's phase over its added delay. They go
/// in a straight line through the stretch, since steps would be spurs.
void scene::follow_series(const reflector& each, size_t count)
{
    const auto gain_after = [&](size_t samples) {
        const double age = double(d_time - d_epoch) + double(samples);
        const double phase = -two_pi * d_carrier * each.added_delay(age);
        return sample(each.gain_at(age) * std::polar(1.0, phase));
    };
    const sample first = gain_after(0), slope = (gain_after(count) - first) / float(count);
    for (int t = 0; t < int(count); t++)
        d_gain[size_t(t)] = first + slope * float(t);
    multiply(1, d_delayed.data(), d_gain.data(), d_delayed.data(), count);
}

void scene::add_echo(size_t index, sample* const* out, size_t count)
{
    const reflector& each = d_echoes[index];
    const double age = double(d_time - d_epoch);
    const double delay = each.delay_at(age + double(count - 1) / 2);
    // A target that has reached the radar is gone; one that has only just reached it is at zero.
    if (delay < -0.5 || delay > max_delay)
        return;
    const double whole = std::floor(std::max(delay, 0.0) + whole_delay_slack);
    const double fraction = std::max(delay - whole, 0.0);
    const int64_t first = d_time - int64_t(whole) - delay_reach - d_oldest;
    if (first < 0)
        return;

    const size_t antennas = d_history.size();
    for (size_t a = 0; a < antennas; a++) {
        const sample* in = &d_history[a][size_t(first)];
        if (silent(in, count + delay_tap_count))
            continue;
        const sample* delayed = in + delay_reach;
        if (fraction > whole_delay_slack) {
            simd_path().fir(fractional_delay(fraction).data(), delay_tap_count, true, floats(in),
                            floats(d_delayed.data()), count);
            delayed = d_delayed.data();
        }
        const auto phase = std::polar(1.0, two_pi * std::fmod(each.doppler * age, 1.0));
        multiply(phase, delayed, d_ramps[index].data(), d_delayed.data(), count);
        if (each.has_series() || each.spreads_from > 0)
            follow_series(each, count);
        for (size_t r = 0; r < d_receivers; r++)
            accumulate(each.gains[r * antennas + a], d_delayed.data(), out[r], count);
    }
}

void scene::render(sample* const* out)
{
    if (size_t(d_time) % d_cpi_samples == 0)
        start_cpi();
    const size_t count = stretch();
    for (size_t r = 0; r < d_receivers; r++)
        if (d_noise_power > 0)
            simd_path().noise(noise_stream(d_seed, r) + uint64_t(d_time), float(d_noise_power),
                              floats(out[r]), count);
        else
            std::fill_n(out[r], count, 0);
    for (const still_response& part : d_still)
        add_still(part, out, count);
    for (size_t i = 0; i < d_echoes.size(); i++)
        add_echo(i, out, count);
    d_time += int64_t(count);
}

} // namespace gr::pqradar
