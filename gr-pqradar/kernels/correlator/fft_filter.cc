// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/simd/fft.h"
#include "matched_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::pqradar {
namespace {

/// The size that gives `count` outputs with the least work. FFTW's estimated plans are good for
/// powers of two and for five times those.
size_t transform_size(size_t taps, size_t count)
{
    const auto work = [&](size_t size) {
        const size_t segments = (count + size - taps) / (size - taps + 1);
        const double out_of_cache = size > 2048 ? 1.4 : 1;
        return double(segments) * (double(size) * std::log2(size) * out_of_cache + 200);
    };
    size_t best = 0;
    for (size_t power = 16; !best || power < std::min(2 * (taps + count), 64 * taps); power *= 2)
        for (size_t size : {power, power / 4 * 5})
            if (size >= taps && (!best || work(size) < work(best)))
                best = size;
    return best;
}

/// Overlap-save correlation. The antennas share the forward transform.
class fft_filter : public matched_filter
{
public:
    fft_filter(const train& train, double doppler, size_t count)
        : d_taps(train.pulse_samples()),
          d_size(transform_size(d_taps, count)),
          d_forward(d_size, FFTW_FORWARD),
          d_backward(d_size, FFTW_BACKWARD),
          d_time(d_size),
          d_spectrum(d_size),
          d_product(d_size),
          d_responses(train.code_count())
    {
        for (size_t code = 0; code < train.code_count(); code++)
            for (size_t antenna = 0; antenna < train.antennas; antenna++) {
                const auto [chips, shape] = matched_taps(train, antenna, code, doppler);
                std::fill(d_time.begin(), d_time.end(), 0);
                for (size_t l = 0; l < chips.size(); l++)
                    for (size_t tap = 0; tap < shape.size(); tap++)
                        d_time[l * train.samples_per_chip + tap] += sample(chips[l] * shape[tap]);
                // The backward transform reverses the taps, turning convolution into correlation.
                d_backward(d_time, d_responses[code].emplace_back(d_size));
            }
    }

    void apply(size_t code, float gain, const sample* in, sample* const* out, size_t count) override
    {
        const size_t step = d_size - d_taps + 1;
        for (size_t first = 0; first < count; first += step) {
            const size_t outputs = std::min(step, count - first);
            std::fill(std::copy_n(in + first, outputs + d_taps - 1, d_time.begin()), d_time.end(),
                      0);
            d_forward(d_time, d_spectrum);
            for (size_t antenna = 0; antenna < d_responses[code].size(); antenna++) {
                multiply(gain / float(d_size), d_spectrum.data(), d_responses[code][antenna].data(),
                         d_product.data(), d_size);
                d_backward(d_product, d_time);
                std::copy_n(d_time.begin(), outputs, out[antenna] + first);
            }
        }
    }

private:
    const size_t d_taps, d_size;
    const fft d_forward, d_backward;
    aligned_samples d_time, d_spectrum, d_product;
    std::vector<std::vector<aligned_samples>> d_responses; // (code, antenna, frequency)
};

} // namespace

std::unique_ptr<matched_filter> make_fft_filter(const train& train, double doppler, size_t count)
{
    return std::make_unique<fft_filter>(train, doppler, count);
}

} // namespace gr::pqradar
