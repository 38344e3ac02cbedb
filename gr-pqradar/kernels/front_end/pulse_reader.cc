// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_reader.h"

#include "kernels/fractional_delay.h"

namespace gr::pqradar {
namespace {

// A survey costs as much as reading 10⁵ samples, so short CPIs share one.
constexpr size_t samples_a_survey = 1 << 20;
// Over more pulses, drift could move a pulse into the quiet part.
constexpr size_t surveyed_pulses = 256;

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

void pulse_reader::begin(const stretch& in, size_t pulses)
{
    if (d_until_survey == 0) {
        d_spurs.survey(in, std::min(pulses, surveyed_pulses));
        d_until_survey = samples_a_survey;
    }
    d_until_survey -= std::min(d_until_survey, pulses * d_pri);
}

void pulse_reader::tune(double carrier)
{
    if (carrier != d_carrier)
        d_oscillator = oscillator(-carrier, d_row.size());
    d_carrier = carrier;
}

void pulse_reader::read(
    const stretch& in, size_t n, double delay, size_t exact, size_t count, sample* out)
{
    const auto [whole, fraction] = split_delay(-delay);
    const bool resamples = exact > 0 && (drifts || fraction > 0);
    const int64_t start = int64_t(n * d_pri) - whole;
    // So many samples on each side of the exact ones are read to move those.
    const bool is_rough = d_oversampled && !drifts;
    const auto reach = size_t(!resamples ? 0 : is_rough ? rough_reach : delay_reach);
    const int64_t first = start - int64_t(reach);
    const size_t turned = exact + 2 * reach;
    sample* const row = resamples ? d_row.data() : out;

    const size_t length = count + 2 * reach;
    const sample* heard = d_spurs.cancel(in, start, first, row, length);
    in.fetch_early(first + int64_t(d_pri), turned);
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
