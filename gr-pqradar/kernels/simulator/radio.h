// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <array>

namespace gr::pqradar {

/// In the order in which they act. Times are in samples, and full scale is 1.
struct radio_faults {
    double latency = 0;
    double clock_offset = 0;   ///< by how much the transmitter's clock is fast, as a share
    double carrier_offset = 0; ///< rad a sample
    double phase_noise = 0;    ///< rad rms
    double phase_memory = 0;   ///< the correlation of that from one sample to the next
    double hum = 0;            ///< the depth of the gain's ripple
    double hum_frequency = 0;  ///< rad a sample
    std::array<double, 4> low_pass_b{1}, low_pass_a{1};
    complex image = 0, dc = 0;
    double compression = 0; ///< a sample x becomes x / √(1 + compression·|x|²)
    double noise_power = 0;
    double step = 0; ///< of the converter, which also clips; 0 for none
    uint64_t seed = 0;
};

/// A receiver with those faults. Its channels share the oscillator and the clock.
///
/// Output comes in stretches at fixed places, so it does not depend on how the input is cut.
class radio
{
public:
    /// Samples over which the delay is held. At 5 ppm that leaves spurs under -100 dB.
    static constexpr size_t max_stretch = 48;

    radio(const radio_faults&, size_t channels);

    void restart();
    /// Takes input, one array a channel.
    void push(const sample* const* in, size_t count);
    /// The length of the next stretch; 0 if that needs more input. Once the input has `ended`,
    /// what follows it counts as silence.
    size_t stretch(bool ended) const;
    void render(sample* const* out, size_t count);

private:
    struct channel {
        std::vector<sample> input; // from d_oldest on
        std::array<complex, 3> filter{};
    };

    double delay_at(double time) const;
    void update_oscillator(size_t count);
    void receive(size_t index, sample* samples, size_t count);

    const radio_faults d_faults;
    std::vector<channel> d_channels;
    int64_t d_time = 0, d_received = 0, d_oldest = 0;
    double d_phase_noise = 0;
    std::array<sample, max_stretch> d_gains, d_noise;
};

} // namespace gr::pqradar
