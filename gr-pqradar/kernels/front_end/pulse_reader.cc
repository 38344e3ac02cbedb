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
    const int64_t first = resamples ? start - delay_reach : start;
    const size_t length = resamples ? count + delay_tap_count : count;
    sample* const row = resamples ? d_row.data() : out;

    in.copy(first, length, row);
    d_spurs.cancel(in, start, first, row, length);
    if (image != sample())
        for (size_t k = 0; k < length; k++)
            row[k] -= image * std::conj(row[k]);
    if (d_carrier != 0)
        d_loops.multiply(as_factor(std::polar(1.0, -d_carrier * double(first))), floats(row),
                         floats(d_oscillator.data()), floats(row), length);
    if (!resamples)
        return;
    const auto band = !d_oversampled ? delay_band::whole
                      : drifts       ? delay_band::inner
                                     : delay_band::rough;
    const size_t zeros = band == delay_band::rough ? delay_reach - rough_reach : 0; // at each end
    d_loops.fir(fractional_delay(fraction, band).data() + zeros, delay_tap_count - 2 * zeros, true,
                floats(row + zeros), floats(out), exact);
    std::copy(row + delay_reach + exact, row + delay_reach + count, out + exact);
}

} // namespace gr::pqradar
