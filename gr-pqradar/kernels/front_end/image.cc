// SPDX-License-Identifier: GPL-3.0-or-later
#include "image.h"

#include "stretch.h"

#include <Eigen/Core>

namespace gr::pqradar {
namespace {

constexpr double sigmas = 3; // noise passes it once in 8,000 CPIs
// Of the turns' energy, in the sum of their squares. With more, only one part of the image shows.
constexpr double most_flatness = 0.1;
// An echo at the image's Doppler gives neighbouring blocks the same error. So many count as one.
constexpr double alike = 4;
constexpr double most_inflation = 50; // of a variance, by fitting a second shape
constexpr double most_image = 0.07;   // -23 dB; what seems stronger is a mover

struct fit {
    image_estimate image;
    double scatter; // the power that it leaves in a block
};

fit least_squares(const Eigen::VectorXcd& shapes, const Eigen::VectorXcd& ripples)
{
    const auto image = shapes.dot(ripples) / shapes.squaredNorm();
    const double scatter = (ripples - image * shapes).squaredNorm() / double(shapes.size() - 1);
    return {{image, alike * scatter / shapes.squaredNorm()}, scatter};
}

} // namespace

bool image_average::add(const image_estimate& left)
{
    constexpr double memory = 0.9; // from CPI to CPI; it drifts with temperature and gain
    const auto whole = std::complex<double>(image()) + left.value;
    if (!(std::isnormal(left.variance) && std::abs(whole) < most_image))
        return false;
    const bool is_clear = std::norm(left.value) > sigmas * sigmas * left.variance;
    const double kept = is_clear ? 0 : memory;
    d_sum = kept * d_sum + whole / left.variance;
    d_weight = kept * d_weight + 1 / left.variance;
    return is_clear;
}

sample image_average::image() const
{
    return std::norm(d_sum) > sigmas * sigmas * d_weight ? sample(d_sum / d_weight) : 0;
}

image_turns::image_turns(const train& train, const path_estimate& path, size_t width)
    : d_by_pulse(
          oscillator(-2 * path.carrier * (double(train.pri_samples) + path.drift), train.pulses())),
      d_undone_in_pulse(oscillator(2 * path.carrier, width))
{
    for (sample& each : d_by_pulse)
        each *= sample(std::polar(1.0, -2 * path.carrier * path.delay));
}

image_turns image_turns::presummed(const presummer& presum) const
{
    image_turns thinned = *this;
    thinned.d_by_pulse.resize(presum.thinned().train.pulses());
    presum(d_by_pulse.data(), thinned.d_by_pulse.data(), 1);
    return thinned;
}

void image_turns::remove(sample image, sample* pulses, const simd::loops& loops) const
{
    const size_t width = d_undone_in_pulse.size();
    aligned_samples turned(width);
    for (size_t n = 0; n < d_by_pulse.size() && image != sample(); n++, pulses += width) {
        loops.multiply({}, floats(pulses), floats(d_undone_in_pulse.data()), floats(turned.data()),
                       width);
        loops.add_conjugate(as_factor(-image * d_by_pulse[n]), floats(turned.data()),
                            floats(pulses), floats(pulses), width);
    }
}

/// Least squares on Re departures[n, b] = Re(image·turns[n]·Σ conj(s)²·exp(-2iωk)), where the turns
/// are without each code's mean. Each block gives an estimate, and their scatter its variance.
image_estimate image_turns::measure(const still_mean& still,
                                    const probed_pulses& probed,
                                    const simd::loops& loops) const
{
    const train& train = still.train;
    const size_t blocks = still.blocks;
    // (codes, blocks), and scaled to equal noise: what is there, and what image and hum would give.
    Eigen::VectorXcd found = Eigen::VectorXcd::Zero(Eigen::Index(still.means.size() * blocks)),
                     of_image = found, of_hum = found;
    for (size_t code = 0; code < still.means.size(); code++) {
        std::complex<double> mean = 0, squares = 0;
        double total = 0, size = 0;
        for (size_t n = 0; n < train.pulses(); n++)
            if (still.code_of(n) == code) {
                mean += train.q[n] * std::complex<double>(d_by_pulse[n]);
                total += train.q[n];
            }
        aligned_samples ripples(blocks), turned(still.length());
        for (size_t n = 0; n < train.pulses(); n++)
            if (still.code_of(n) == code) {
                const auto turn = std::complex<double>(d_by_pulse[n]) - mean / total;
                size += train.q[n] * std::norm(turn);
                squares += train.q[n] * turn * turn;
                const auto weight = as_factor(train.q[n] * std::conj(turn));
                const float* const row = floats(&probed.departures[n * blocks]);
                float* const sums = floats(ripples.data());
                loops.accumulate(weight, row, sums, blocks);
                loops.add_conjugate(weight, row, sums, sums, blocks);
            }
        if (!(std::abs(squares) < most_flatness * size))
            continue;
        const sample* const scene = still.means[code].data();
        loops.multiply({}, floats(scene), floats(d_undone_in_pulse.data()), floats(turned.data()),
                       turned.size());
        for (size_t b = 0, k = 0; b < blocks; b++, k += still.block) {
            const auto [re, im] = loops.dot(floats(scene + k), floats(&turned[k]), still.block);
            const double energy = probed.energies[code][b].real(), noise = std::sqrt(energy * size);
            if (const auto i = Eigen::Index(code * blocks + b); noise > 0) {
                found[i] = std::complex<double>(ripples[b]) / noise;
                of_image[i] = std::complex<double>(re, -im) * size / noise;
                of_hum[i] = energy * size / noise;
            }
        }
    }
    // Hum or a near mover at the image's Doppler is fitted too, if the blocks show it.
    const auto without_hum = [&](const Eigen::VectorXcd& each) -> Eigen::VectorXcd {
        return each - of_hum.dot(each) / of_hum.squaredNorm() * of_hum;
    };
    const fit alone = least_squares(of_image, found),
              with_hum = least_squares(without_hum(of_image), without_hum(found));
    const double gain = (alone.scatter / with_hum.scatter - 1) * double(found.size());
    if (!(gain > alike * sigmas * sigmas))
        return alone.image;
    // An image that hardly turns within a pulse is too like hum. That fit then only gives the
    // doubt.
    const bool are_alike = with_hum.image.variance > most_inflation * alone.image.variance;
    return {are_alike ? alone.image.value : with_hum.image.value, with_hum.image.variance};
}

} // namespace gr::pqradar
