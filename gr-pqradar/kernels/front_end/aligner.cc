// SPDX-License-Identifier: GPL-3.0-or-later
#include "aligner.h"

#include "kernels/fractional_delay.h"

#include <utility>

namespace gr::pqradar {

static_assert(delay_tap_count <= spur_canceller::margin);

aligner::aligner(const train& train)
    : spurs(train),
      d_pri(train.pri_samples),
      d_pulses(train.pulses()),
      d_oversampled(train.samples_per_chip > 1),
      d_row(d_pri + delay_tap_count)
{
}

void aligner::read(
    const stretch& in, const path_estimate& path, size_t n, size_t width, sample* out)
{
    const bool drifts = path.drift != 0, resamples = drifts || std::abs(path.delay) > least_delay;
    const auto [whole, fraction] =
        split_delay(resamples ? -path.delay - path.drift * double(n) : 0);
    const auto band = !d_oversampled ? delay_band::whole
                      : drifts       ? delay_band::inner
                                     : delay_band::rough;
    // The resampling reads so many samples on each side.
    const auto reach = size_t(!resamples                  ? 0
                              : band == delay_band::rough ? rough_reach
                                                          : delay_reach);
    const int64_t start = int64_t(n * d_pri) - whole, first = start - int64_t(reach);
    const size_t length = width + 2 * reach;

    sample* const row = resamples ? d_row.data() : out;
    const sample* heard = spurs.cancel(in, n, start, first, row, length);
    in.fetch_early(first + 2 * int64_t(d_pri), length);
    if (path.carrier != 0) {
        if (std::exchange(d_carrier, path.carrier) != path.carrier)
            d_oscillator = oscillator(-path.carrier, d_row.size());
        multiply(std::polar(1.0, -path.carrier * double(first)), heard, d_oscillator.data(), row,
                 length);
        heard = row;
    }
    if (resamples)
        simd_path().fir(fractional_delay(fraction, band).data() + delay_reach - reach, 2 * reach,
                        true, floats(heard), floats(out), width);
    else if (heard != out)
        std::copy_n(heard, width, out);
}

void aligner::read_cpi(const sample* cpi, const path_estimate& path, size_t width, sample* out)
{
    const stretch in{cpi, d_pulses * d_pri};
    spurs.begin(in, d_pulses);
    for (size_t n = 0; n < d_pulses; n++)
        read(in, path, n, width, out + n * width);
}

} // namespace gr::pqradar
