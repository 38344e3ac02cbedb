// SPDX-License-Identifier: GPL-3.0-or-later
#include "range_response.h"

#include "kernels/correlator/matched_filter.h"
#include "kernels/fractional_delay.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

// Samples on each side. Further out a sinc is under -64 dB, and flat enough to count as noise.
constexpr size_t ideal_reach = 512;

} // namespace

double ideal_delay_tap(int64_t lag, double fraction)
{
    const double pi = two_pi / 2, x = double(lag) - fraction;
    return x == 0 ? 1 : (lag % 2 ? 1 : -1) * std::sin(pi * fraction) / (pi * x);
}

range_response::range_response(const detector_plan& plan, ringing kind)
    : d_plan(plan),
      d_ringing(kind),
      d_pri(plan.grid.train.pri_samples),
      d_reach(kind == ringing::ideal ? std::min(plan.grid.range_bins + delay_reach, ideal_reach)
                                     : delay_reach),
      d_turn(plan.grid.train.pulse_samples()),
      d_size(fft::fast_size(length())),
      d_forward(d_size, FFTW_FORWARD),
      d_backward(d_size, FFTW_BACKWARD),
      d_time(d_size),
      d_delay(d_size),
      d_product(d_size),
      d_echoes(plan.grid.train.code_count(), aligned_samples(d_size))
{
    const train& train = plan.grid.train;
    const size_t count = train.pulse_samples();
    const double clutter = plan.grid.clutter_theta / double(d_pri), middle = double(count - 1) / 2;
    for (size_t antenna = 0; antenna < train.antennas; antenna++) {
        const double scale = 1 / (mean_pulse_energy(train, antenna) * double(d_size));
        for (size_t code = 0; code < train.code_count(); code++) {
            const auto& pulse = d_pulses.emplace_back(train.pulse(antenna, code));
            for (size_t l = 0; l < count; l++)
                d_time[count - 1 - l] =
                    std::conj(pulse[l] * sample(std::polar(scale, clutter * (double(l) - middle))));
            for (size_t power = 0; power <= d_plan.band.terms; power++) {
                d_forward(d_time, d_filters.emplace_back(d_size));
                for (size_t l = 0; l < count; l++)
                    d_time[count - 1 - l] *= float((double(l) - middle) / double(d_pri));
            }
        }
    }
}

void range_response::set_echo(size_t antenna, double fraction, double theta)
{
    d_theta = theta;
    std::fill(d_time.begin(), d_time.end(), 0);
    if (d_ringing == ringing::ideal) {
        for (size_t i = 0; i < 2 * d_reach; i++)
            d_time[i] = float(ideal_delay_tap(int64_t(i + 1) - int64_t(d_reach), fraction));
    } else {
        const delay_taps taps = fractional_delay(fraction);
        std::transform(taps.rbegin(), taps.rend(), d_time.begin(), [](auto tap) { return tap.re; });
    }
    d_forward(d_time, d_delay);
    std::fill_n(d_time.begin(), 2 * d_reach, 0);

    const double doppler = theta / double(d_pri);
    const auto step = std::polar(1.0, doppler);
    auto turn = std::polar(1.0, -doppler * double(d_turn.size() - 1) / 2);
    for (size_t l = 0; l < d_turn.size(); l++, turn *= step)
        d_turn[l] = turn;
    for (size_t code = 0; code < d_echoes.size(); code++) {
        sample* const echo = d_echoes[code].data();
        multiply(1, d_pulses[antenna * d_echoes.size() + code].data(), d_turn.data(), d_time.data(),
                 d_turn.size());
        d_forward(d_time, d_echoes[code]);
        multiply(1, echo, d_delay.data(), echo, d_size);
    }
}

void range_response::correlate(size_t filter_antenna, const pulse_pairing& pairing, sample* out)
{
    const size_t terms = d_plan.band.terms, code = pairing.filter_code;
    const aligned_samples* const powers =
        &d_filters[(filter_antenna * d_echoes.size() + code) * (terms + 1)];
    const aligned_samples& filter = terms ? d_corrected = powers[0] : powers[0];
    for (size_t m = 1; m <= terms; m++) {
        const auto& weights = d_plan.band.weights[code * terms + m - 1];
        complex gain = 0;
        for (size_t i = 0; i < weights.size(); i++)
            gain += weights[i] *
                    std::polar(1.0, (d_theta - d_plan.grid.clutter_theta) * d_plan.band.offsets[i]);
        accumulate(gain, powers[m].data(), d_corrected.data(), d_size);
    }
    multiply(std::polar(1.0, d_theta * pairing.pris_later), d_echoes[pairing.sent_code].data(),
             filter.data(), d_product.data(), d_size);
    d_backward(d_product, d_time);
    std::copy_n(d_time.begin(), length(), out);
}

} // namespace gr::pqradar
