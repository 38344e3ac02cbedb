// SPDX-License-Identifier: GPL-3.0-or-later
#include "image.h"

#include "kernels/front_end/stretch.h"

namespace gr::pqradar {
namespace {

// A taper makes neighbouring rows alike, and an echo neighbouring blocks. So many count as one.
constexpr double alike = 5;
constexpr double most_image = 0.07; // -23 dB; what seems stronger is a mover
// A slow mover's own skirts reach the opposite speed, so rows count from this share of the highest.
constexpr float peak_share = 0.01f;
// Of the turns' energy, in their mean or in that of their squares. With more, the image is partly
// in the still echoes, or only one part of it shows.
constexpr double most_flatness = 0.1;
// Of what the whole pulses know. With less, what the blocks have in common outweighs their scatter.
constexpr double least_block_share = 0.02;

} // namespace

/// Least squares on row(-θ) = image·mirror_gain·conj(row(θ)).
image_estimate
image_of_movers(const readings& rows, const mover_spectrum& movers, const probes& still)
{
    const auto& powers = movers.any;
    const float least = peak_share * *std::max_element(powers.begin(), powers.end());
    complex product = 0;
    double strong = 0, variance = 0;
    for (size_t row = lobe_rows; row + lobe_rows <= powers.size(); row++) {
        const size_t mirror = powers.size() - row;
        if (powers[row] <= least || powers[mirror] > 2 * most_image * most_image * powers[row])
            continue;
        product += dot(rows.movers[row], rows.movers[mirror], still.blocks);
        strong += powers[row];
        variance += alike * powers[row] * powers[mirror] / double(still.blocks);
    }
    const complex gain = strong * still.mirror_gain;
    return {std::conj(gain) * product / variance, std::norm(gain) / variance};
}

bool image_average::add(const image_estimate& left)
{
    constexpr double memory = 0.9; // from CPI to CPI; it drifts with temperature and gain
    const complex whole = image() + left.value();
    if (!(std::isnormal(left.weight) && std::abs(whole) < most_image))
        return false;
    const double kept = left.differs_from(0) ? 0 : memory;
    d_average = {kept * d_average.sum + whole * left.weight, kept * d_average.weight + left.weight};
    return kept == 0;
}

image_turns::image_turns(const train& train, const path_estimate& path, size_t width)
    : d_by_pulse(
          oscillator(-2 * path.carrier * (double(train.pri_samples) + path.drift), train.pulses())),
      d_undone_in_pulse(oscillator(2 * path.carrier, width))
{
    scale(std::polar(1.0, -2 * path.carrier * path.delay), d_by_pulse.data(), train.pulses());
}

image_turns image_turns::presummed(const presummer& presum) const
{
    image_turns thinned = *this;
    thinned.d_by_pulse.resize(presum.thinned().train.pulses());
    presum(d_by_pulse.data(), thinned.d_by_pulse.data(), 1);
    return thinned;
}

void image_turns::remove(complex image, sample* pulses) const
{
    const size_t width = d_undone_in_pulse.size();
    aligned_samples turned(width);
    for (size_t n = 0; n < d_by_pulse.size() && image != 0.0; n++, pulses += width) {
        multiply(1, pulses, d_undone_in_pulse.data(), turned.data(), width);
        accumulate_conjugate(-image * complex(d_by_pulse[n]), turned.data(), pulses, width);
    }
}

/// The pulses are summed at the image's Doppler and at the opposite one. Each block's amplitude
/// then gives an estimate, and their scatter its variance.
image_estimate
image_turns::measure(const train& train, const sample* pulses, const probes& still) const
{
    const size_t width = d_undone_in_pulse.size();
    image_estimate by_blocks, by_pulses; // for noise of unit power
    double squares = 0, count = 0, near = 0;
    for (size_t code = 0; code < train.code_count(); code++) {
        const sample* const scene = still.mean(code);
        aligned_samples own(scene, scene + width), mirror = own, shape = own, moving(width);
        complex mean = 0, doubled = 0;
        double total = 0;
        for (size_t n = 0; n < train.pulses(); n++)
            total += size_t(train.p[n]) == code ? train.q[n] : 0;
        for (size_t n = 0; n < train.pulses(); n++)
            if (size_t(train.p[n]) == code) {
                const complex turn = d_by_pulse[n], weight = train.q[n] / total * turn;
                add(pulses + n * width, -1, scene, moving.data(), width);
                accumulate(std::conj(weight), moving.data(), own.data(), width);
                accumulate(weight, moving.data(), mirror.data(), width);
                mean += weight, doubled += weight * turn;
            }
        if (!(total > 0 && std::max(std::abs(doubled), std::norm(mean)) < most_flatness))
            continue;
        multiply(1, scene, d_undone_in_pulse.data(), moving.data(), width);
        accumulate_conjugate(1, moving.data(), shape.data(), width);
        readings read;
        still.resize(read, 3);
        still.read(code, own.data(), read, 0);
        still.read(code, mirror.data(), read, 1);
        still.read(code, shape.data(), read, 2);

        const auto include = [&](image_estimate& fit, const table& of, size_t column, double size) {
            const complex ripple = of[0][column] + std::conj(of[1][column]), wanted = of[2][column];
            fit.sum += std::conj(wanted) * ripple * size;
            fit.weight += std::norm(wanted) * size;
            return std::norm(ripple) * size;
        };
        include(by_pulses, read.whole, readings::gain, still.still_energy);
        near +=
            std::norm(read.whole[0][readings::slope]) + std::norm(read.whole[1][readings::slope]);
        for (size_t b = 0; b < still.blocks; b++)
            if (const double size = still.energies[code][b].real(); size > 0)
                squares += include(by_blocks, read.within, b, 1 / size), count++;
    }
    const double noise = alike * (squares - std::norm(by_blocks.sum) / by_blocks.weight) / count;
    const bool blocks_tell = by_blocks.weight > least_block_share * by_pulses.weight;
    const double disturbed = near > noise ? noise + near_allowance * near : noise;
    by_blocks = {by_blocks.sum / noise, by_blocks.weight / noise};
    // Whole pulses say most of an image that hardly turns within them, but hum may be at its speed.
    if (by_blocks.differs_from(by_pulses.value()))
        return blocks_tell ? by_blocks : image_estimate{};
    return {by_blocks.sum + by_pulses.sum / disturbed,
            by_blocks.weight + by_pulses.weight / disturbed};
}

} // namespace gr::pqradar
