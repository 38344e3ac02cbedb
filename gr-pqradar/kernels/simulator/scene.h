// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "still_response.h"

#include <cstdint>
#include <optional>

namespace gr::pqradar {

/// Point targets and noise: rx(t) = Σ gain(t)·exp(2πi·doppler·t)·tx(t - delay(t)) + noise.
///
/// Output comes in stretches at fixed places in the stream, so it does not depend on how the input
/// is cut. Phase and delay are computed from the sample count each time, so they cannot drift.
class scene
{
public:
    static constexpr size_t max_stretch = 256; ///< samples over which a delay is held constant
    static constexpr double max_delay = 1 << 24;

    scene(const train&, size_t receivers, uint64_t seed);

    /// Throws std::invalid_argument unless `set_echoes` can take these.
    void check(const std::vector<reflector>&) const;
    /// Both take effect when the next CPI starts.
    void set_echoes(std::vector<reflector> echoes) { d_next_echoes = std::move(echoes); }
    void set_noise_power(double power) { d_next_noise_power = power; }

    /// Back to time zero.
    void restart();
    /// Forgets the input so far, while the targets move on.
    void skip_to_next_cpi();

    /// Input samples that the next stretch still needs; the interpolator looks a little ahead.
    size_t missing() const;
    /// Input samples that have no output yet.
    size_t pending() const { return size_t(d_received - d_time); }
    /// Takes count <= missing() samples an antenna.
    void push(const sample* const* in, size_t count);

    /// The length of the next stretch, given the input so far.
    size_t stretch() const { return std::min(full_stretch(), pending()); }
    /// Writes it, one array a receiver. Input that has not come counts as silence.
    void render(sample* const* out);

private:
    size_t full_stretch() const;
    void start_cpi();
    void make_room(size_t count);
    void add_still(const still_response&, sample* const* out, size_t count);
    void follow_series(const reflector&, size_t count);
    void add_echo(size_t index, sample* const* out, size_t count);

    const size_t d_receivers, d_cpi_samples;
    const uint64_t d_seed;
    const double d_carrier; // cycles per sample

    std::vector<reflector> d_echoes; // those that move
    std::vector<still_response> d_still;
    std::optional<std::vector<reflector>> d_next_echoes;
    std::vector<aligned_samples> d_ramps; // each echo's Doppler phase over one stretch
    double d_noise_power = 0, d_next_noise_power = 0;

    // Times in samples: the next output and input, d_history[a][0], and the echoes' zero.
    int64_t d_time = 0, d_received = 0, d_oldest = 0, d_epoch = 0;
    std::vector<std::vector<sample>> d_history; // by antenna; zero from d_received on
    aligned_samples d_delayed, d_gain;          // one echo, over one stretch
};

} // namespace gr::pqradar
