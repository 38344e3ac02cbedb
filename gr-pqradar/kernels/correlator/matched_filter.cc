// SPDX-License-Identifier: GPL-3.0-or-later
#include "matched_filter.h"

namespace gr::pqradar {

double mean_pulse_energy(const train& train, size_t antenna)
{
    std::vector<double> weights(train.code_count());
    for (size_t n = 0; n < train.pulses(); n++)
        weights[size_t(train.p[n])] += train.q[n];
    double energy = 0, total = 0;
    for (size_t code = 0; code < weights.size(); total += weights[code++])
        for (complex value : train.pulse(antenna, code))
            energy += weights[code] * std::norm(value);
    return energy / total;
}

filter_taps matched_taps(const train& train, size_t antenna, size_t code, double doppler)
{
    const double energy = mean_pulse_energy(train, antenna);
    const auto* chips = train.code(antenna, code);
    const double per_chip = doppler * double(train.samples_per_chip);
    filter_taps taps;
    for (size_t l = 0; l < train.code_length; l++)
        taps.chips.push_back(std::conj(chips[l]) * std::polar(1 / energy, -per_chip * double(l)));
    for (size_t l = 0; l < train.chip.size(); l++)
        taps.shape.push_back(std::conj(train.chip[l]) * std::polar(1.0, -doppler * double(l)));
    return taps;
}

std::unique_ptr<matched_filter>
make_matched_filter(const train& train, double doppler, size_t count)
{
    auto filter = make_ladder_filter(train, doppler);
    return filter ? std::move(filter) : make_fft_filter(train, doppler, count);
}

} // namespace gr::pqradar
