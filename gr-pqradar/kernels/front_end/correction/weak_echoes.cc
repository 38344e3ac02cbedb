// SPDX-License-Identifier: GPL-3.0-or-later
#include "weak_echoes.h"

#include "kernels/front_end/stretch.h"

namespace gr::pqradar {
namespace {

constexpr size_t trial_echoes = 32;
constexpr double most_taken = 0.3; // at a half, nothing is left across the still echoes' phasor
constexpr size_t cached_columns = 64;

/// Of some trial echoes within half a pulse of the direct path, in turn along and across a phasor.
double share_taken(const train& train, const probes& still, phase_smoother& smoother)
{
    const auto pulse = train.pulse(0, size_t(train.p[0]));
    aligned_samples echo(still.block * still.blocks), matches(still.blocks);
    double overlap = 0, taken = 0;
    for (size_t i = 0; i < trial_echoes; i++) {
        const size_t delay = pulse.size() * (i / 2 + 1) / trial_echoes;
        stretch{pulse.data(), pulse.size()}.copy(-int64_t(delay), echo.size(), echo.data());
        block_inners(still.mean(size_t(train.p[0])), echo.data(), still.block, still.blocks,
                     matches.data());
        scale(i % 2 ? complex(0, 1) : 1, matches.data(), still.blocks);
        // The phase runs straight between the blocks' middles, so each has 1/8 of its neighbours'.
        const auto& phases = smoother(0, matches.data());
        for (size_t b = 1; b + 1 < still.blocks; b++)
            taken += matches[b].imag() * (phases[b - 1] + 6 * phases[b] + phases[b + 1]) / 8;
        overlap += energy(pulse.data(), pulse.size() - delay);
    }
    return std::min(taken / overlap, most_taken);
}

/// A strong mover has lost nothing, since the phase was read from the opposite row.
void fade_strong_rows(table& rows)
{
    constexpr double noise_spread = 1.2; // of a row's power, over the median
    std::vector<double> powers;
    for (size_t row = 0; row < rows.rows; row++)
        powers.push_back(energy(rows[row], rows.width));
    const double noise = noise_spread * median(powers);
    for (size_t row = 0; row < rows.rows; row++)
        if (powers[row] > noise)
            scale(noise / powers[row], rows[row], rows.width);
}

} // namespace

void restore_weak_echoes(const train& train,
                         const probes& still,
                         phase_smoother& smoother,
                         slow_time& doppler,
                         const std::vector<sample*>& channels)
{
    const size_t length = train.pulse_samples(), width = train.pri_samples;
    const size_t middle = train.pulses() / 2 * width;
    const sample* const own = channels[0] + middle;
    const double taken = share_taken(train, still, smoother), size = energy(own, length);
    const complex rho = complex(std::inner_product(own, own + length, own, sample())) / size;
    const double determinant = std::pow(1 - taken, 2) - std::norm(taken * rho);
    std::vector<complex> likenesses; // of each channel's still echoes to those
    for (const sample* channel : channels)
        likenesses.push_back(inner(own, channel + middle, length) / size);

    table rows, moving(train.pulses(), length / std::max<size_t>(length / cached_columns, 1));
    for (size_t first = 0, strip = moving.width; first + strip <= length; first += strip) {
        for (size_t n = 0; n < moving.rows; n++)
            add(channels[0] + n * width + first, -1, still.mean(size_t(train.p[n])) + first,
                moving[n], strip);
        doppler.to_rows(moving, rows);
        fade_strong_rows(rows);
        doppler.to_pulses(rows, moving);
        for (size_t channel = 0; channel < channels.size(); channel++) {
            const complex direct = likenesses[channel] * ((1 - taken) / determinant - 1),
                          mirrored = -likenesses[channel] * taken * rho / determinant;
            for (size_t n = 0; n < moving.rows; n++) {
                accumulate(direct, moving[n], channels[channel] + n * width + first, strip);
                accumulate_conjugate(mirrored, moving[n], channels[channel] + n * width + first,
                                     strip);
            }
        }
    }
}

} // namespace gr::pqradar
