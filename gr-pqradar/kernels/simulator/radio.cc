// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio.h"

#include "kernels/fractional_delay.h"
#include "noise_stream.h"

namespace gr::pqradar {
namespace {

// Apart from the simulator's, which may have the same seed.
constexpr uint64_t phase_stream = 1000, first_noise_stream = 1001;
// A filter's state that has decayed so far is set to 0, since denormal numbers are very slow.
constexpr double negligible = 1e-30;
// Samples that are delayed for each stretch. With fewer, the widest SIMD loop would not run.
constexpr size_t delayed_count = 64;
static_assert(delayed_count >= radio::max_stretch);

} // namespace

radio::radio(const radio_faults& faults, size_t channels) : d_faults(faults), d_channels(channels)
{
    restart();
}

void radio::restart()
{
    d_channels.assign(d_channels.size(), {});
    d_time = d_received = d_oldest = 0;
    simd_path().noise(noise_stream(d_faults.seed, phase_stream) - 1, 2, floats(d_noise.data()), 1);
    d_phase_noise = d_faults.phase_noise * d_noise[0].real();
}

double radio::delay_at(double time) const
{
    return d_faults.latency - d_faults.clock_offset * time;
}

void radio::push(const sample* const* in, size_t count)
{
    const int64_t needed = d_time - int64_t(delay_at(double(d_time))) - 2 * delay_reach;
    const int64_t stale = std::clamp(needed, d_oldest, d_received) - d_oldest;
    const bool slides = 2 * stale > d_received - d_oldest;
    for (size_t i = 0; i < d_channels.size(); i++) {
        auto& input = d_channels[i].input;
        input.erase(input.begin(), input.begin() + (slides ? stale : 0));
        input.insert(input.end(), in[i], in[i] + count);
    }
    d_oldest += slides ? stale : 0;
    d_received += int64_t(count);
}

size_t radio::stretch(bool ended) const
{
    const int64_t reached = d_time - split_delay(delay_at(double(d_time))).whole;
    if (ended)
        return size_t(std::clamp<int64_t>(d_received - reached, 0, max_stretch));
    return reached + int64_t(max_stretch) + delay_reach + 1 <= d_received ? max_stretch : 0;
}

/// The complex gain that all channels share, for each sample of the stretch.
void radio::update_oscillator(size_t count)
{
    const radio_faults& faults = d_faults;
    const double kick =
        faults.phase_noise * std::sqrt(1 - faults.phase_memory * faults.phase_memory);
    simd_path().noise(noise_stream(faults.seed, phase_stream) + uint64_t(d_time), 2,
                      floats(d_noise.data()), count);
    const double carrier = std::remainder(faults.carrier_offset * double(d_time), two_pi);
    const double hum_phase = faults.hum_frequency * double(d_time);
    const double hum = std::sin(hum_phase),
                 hum_end = std::sin(hum_phase + faults.hum_frequency * max_stretch);
    for (size_t t = 0; t < count; t++) {
        d_phase_noise = faults.phase_memory * d_phase_noise + kick * d_noise[t].real();
        d_gains[t] =
            std::polar(float(1 + faults.hum * (hum + (hum_end - hum) * double(t) / max_stretch)),
                       float(carrier + faults.carrier_offset * double(t) + d_phase_noise));
    }
}

/// From the mixer to the converter.
void radio::receive(size_t index, sample* samples, size_t count)
{
    const radio_faults& faults = d_faults;
    const auto &b = faults.low_pass_b, &a = faults.low_pass_a;
    auto state = d_channels[index].filter;
    simd_path().noise(noise_stream(faults.seed, first_noise_stream + index) + uint64_t(d_time),
                      float(faults.noise_power), floats(d_noise.data()), count);
    const double levels = faults.step > 0 ? 1 / faults.step : 0;
    const auto convert = [&](double value) {
        return std::clamp(std::rint(value * levels), -levels, levels - 1) * faults.step;
    };
    for (size_t t = 0; t < count; t++) {
        const complex in = samples[t] * d_gains[t];
        auto value = b[0] * in + state[0];
        state = {b[1] * in - a[1] * value + state[1], b[2] * in - a[2] * value + state[2],
                 b[3] * in - a[3] * value};
        value += faults.image * std::conj(value) + faults.dc;
        if (faults.compression > 0)
            value /= std::sqrt(1 + faults.compression * std::norm(value));
        value += d_noise[t];
        samples[t] = faults.step > 0
                         ? sample(float(convert(value.real())), float(convert(value.imag())))
                         : sample(value);
    }
    for (auto& each : state) // nor may a NaN stay in it for ever
        each = std::norm(each) > negligible && std::isfinite(std::norm(each)) ? each : 0;
    d_channels[index].filter = state;
}

void radio::render(sample* const* out, size_t count)
{
    update_oscillator(count);
    const auto [whole, fraction] = split_delay(delay_at(double(d_time) + (max_stretch - 1) / 2.0));
    const delay_taps taps = fractional_delay(fraction);
    const int64_t first = d_time - whole - delay_reach;
    for (size_t i = 0; i < d_channels.size(); i++) {
        std::array<sample, delayed_count + delay_tap_count> window{};
        std::array<sample, delayed_count> delayed;
        const int64_t from = std::max(first, d_oldest),
                      to = std::min(first + int64_t(window.size()), d_received);
        if (from < to)
            std::copy_n(&d_channels[i].input[size_t(from - d_oldest)], to - from,
                        &window[size_t(from - first)]);
        const bool is_whole = fraction <= whole_delay_slack;
        if (!is_whole)
            simd_path().fir(taps.data(), taps.size(), true, floats(window.data()),
                            floats(delayed.data()), delayed_count);
        std::copy_n(is_whole ? &window[delay_reach] : delayed.data(), count, out[i]);
        receive(i, out[i], count);
    }
    d_time += int64_t(count);
}

} // namespace gr::pqradar
