// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_reader.h"

#include "kernels/fractional_delay.h"

namespace gr::pqradar {
namespace {

static_assert(delay_tap_count <= spur_canceller::margin);

} // namespace

pulse_reader::pulse_reader(const train& train, const simd::loops& loops)
    : d_loops(loops),
      d_pri(train.pri_samples),
      d_oversampled(train.samples_per_chip > 1),
      d_spurs(train, loops),
      d_row(d_pri + delay_tap_count)
{
}

void pulse_reader::tune(double carrier, bool drifts)
{
    if (carrier != d_carrier)
        d_oscillator = oscillator(-carrier, d_row.size());
    d_carrier = carrier;
    d_drifts = drifts;
}

void pulse_reader::read(
    const stretch& in, size_t n, double delay, size_t exact, size_t count, sample* out)
{
    const auto [whole, fraction] = split_delay(-delay);
    const bool resamples = exact > 0 && (d_drifts || fraction > 0);
    const int64_t start = int64_t(n * d_pri) - whole;
    // So many samples on each side of the exact ones are read to move those.
    const bool is_rough = d_oversampled && !d_drifts;
    const auto reach = size_t(!resamples ? 0 : is_rough ? rough_reach : delay_reach);
    const int64_t first = start - int64_t(reach);
    const size_t turned = exact + 2 * reach;
    sample* const row = resamples ? d_row.data() : out;

    const size_t length = count + 2 * reach;
    const sample* heard = d_spurs.cancel(in, n, start, first, row, length);
    in.fetch_early(first + 2 * int64_t(d_pri), length);
    if (heard + reach != out)
        std::copy(heard + reach + exact, heard + reach + count, out + exact);
    if (d_carrier != 0) {
        d_loops.multiply(as_factor(std::polar(1.0, -d_carrier * double(first))), floats(heard),
                         floats(d_oscillator.data()), floats(row), turned);
        heard = row;
    }
    const auto band = is_rough        ? delay_band::rough
                      : d_oversampled ? delay_band::inner
                                      : delay_band::whole;
    if (resamples)
        d_loops.fir(fractional_delay(fraction, band).data() + delay_reach - reach, 2 * reach, true,
                    floats(heard), floats(out), exact);
    else if (heard != out)
        std::copy_n(heard, exact, out);
}

} // namespace gr::pqradar
