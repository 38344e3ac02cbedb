// SPDX-License-Identifier: GPL-3.0-or-later
// The stages from a radio's samples to records, on scenes whose truth is known.

#include "support.h"

#include "kernels/detector/detector.h"
#include "kernels/front_end/framer.h"
#include "kernels/front_end/stabilizer.h"
#include "kernels/map_maker.h"

namespace gr::pqradar {
namespace {

/// The codes in turn, under a Blackman taper.
train tapered_train(size_t pulses)
{
    train sent = make_train(64, pulses, 600, 2);
    sent.chip = {0.1, 0.45, 0.7, 0.45, 0.1};
    for (size_t n = 0; n < pulses; n++) {
        const double turn = two_pi * (double(n) + 0.5) / double(pulses);
        sent.p[n] = int(n % 2);
        sent.q[n] = 0.42 - 0.5 * std::cos(turn) + 0.08 * std::cos(2 * turn);
    }
    return sent;
}

/// One CPI, with noise 60 dB under full scale.
std::vector<sample> quiet_band(const train& sent)
{
    auto cpi = noise(sent.cpi_samples());
    for (sample& each : cpi)
        each *= 7.07e-4f;
    return cpi;
}

void add_echo(
    const train& sent, size_t delay, double theta, double amplitude, std::vector<sample>& cpi)
{
    for (size_t n = 0; n < sent.pulses(); n++) {
        size_t t = n * sent.pri_samples + delay;
        for (sample value : sent.pulse(0, size_t(sent.p[n])))
            cpi[t] +=
                value * sample(std::polar(amplitude, theta * double(t) / double(sent.pri_samples))),
                t++;
    }
}

std::vector<sample> map_of(const grid& cells, const std::vector<sample>& cpi)
{
    std::vector<sample> map(cells.map_cells());
    sample* out = map.data();
    map_maker{cells}(cpi.data(), &out);
    return map;
}

/// Σ weights[n]·exp(i·(n - N/2)·θ) round the circle.
std::vector<sample> doppler_table(const std::vector<double>& weights, size_t points)
{
    std::vector<sample> table(points);
    for (size_t i = 0; i < points; i++)
        for (size_t n = 0; n < weights.size(); n++)
            table[i] +=
                sample(std::polar(weights[n], two_pi * double(i) / double(points) *
                                                  (double(n) - double(weights.size() / 2))));
    return table;
}

/// What the Python package works out, here for a pair of codes with plain chips.
detector_plan plan_for(const grid& cells)
{
    constexpr size_t points = 512;
    const train& sent = cells.train;
    const size_t length = sent.pulse_samples();
    const double total = std::accumulate(sent.q.begin(), sent.q.end(), 0.0);
    std::vector<double> weights[2];
    for (size_t n = 0; n < sent.pulses(); n++)
        for (int code : {0, 1})
            weights[code].push_back(sent.p[n] == code ? sent.q[n] / total : 0);
    const auto first = doppler_table(weights[0], points),
               second = doppler_table(weights[1], points);

    detector_plan plan{cells, true, 1,  1, {3, 1, 32, 1, 0, 1, true, 25, 10}, {}, {},
                       {},    {},   {}, {}};
    plan.wind.resize(cells.doppler_bins);
    plan.response = {
        {{0, 0, 0}, {1, 1, 0}}, points, {}, std::vector<sample>(2 * length - 1), 0.34, 1};
    plan.response.main_lobe[length - 1] = 1;
    plan.sidelobes = {{}, {}, 0.21, 0, sent.q[0] / total, length, {}, {{}}};
    for (size_t i = 0; i < points; i++) {
        plan.response.doppler.insert(plan.response.doppler.end(), {first[i], second[i]});
        plan.sidelobes.main_envelope.push_back(std::abs(first[i] + second[i]) + 1e-3f);
        plan.sidelobes.side_envelope.push_back(std::abs(first[i] - second[i]) + 1e-3f);
        plan.sidelobes.doppler_patterns[0].push_back((first[i] + second[i]) / 0.233f); // |q|
    }
    std::vector<sample> peak(2 * length + 31);
    peak[length + 15] = 1;
    plan.sidelobes.range_patterns = {peak, peak};
    return plan;
}

} // namespace

void test_framer()
{
    const train sent = make_train(64, 8, 300, 1);
    auto stream = noise(77 + 10 * sent.cpi_samples());
    for (size_t n = 0; n < 80; n++)
        for (size_t l = 0; l < 64; l++)
            stream[77 + 300 * n + l] += sample(5.0 * sent.code(0, size_t(sent.p[n % 8]))[l]);
    stream.erase(stream.begin() + 8000, stream.begin() + 8001); // within the fourth CPI

    framer finder(sent, sent.pri_samples, 30);
    std::vector<size_t> starts;
    for (size_t at = 0; at + finder.samples_needed() <= stream.size();) {
        const auto step = finder.next(&stream[at], int64_t(at));
        if (step.whole)
            starts.push_back(at);
        at += step.samples;
    }
    expect(starts == std::vector<size_t>{77, 2477, 4877, 9676, 12076, 14476, 16876, 19276},
           "framer", starts.size());
}

/// Its map must be that of a perfect radio in a quiet band, to within the noise.
void test_stabilizer()
{
    const train sent = tapered_train(256);
    auto perfect = quiet_band(sent);
    add_echo(sent, 0, 0, 0.25, perfect);
    add_echo(sent, 30, 0, 0.02, perfect);
    add_echo(sent, 1, 0.3, 0.01, perfect); // beside the leakage
    add_echo(sent, 12, -0.5, 1e-4, perfect);

    auto heard = perfect;
    const auto kicks = noise(heard.size());
    double phase = 0;
    for (size_t t = 0; t < heard.size(); t++) {
        phase = 0.999 * phase + 8e-4 * kicks[t].real(); // 1° rms
        heard[t] *=
            sample(std::polar(1 + 0.003 * std::sin(2e-4 * double(t)), phase + 1e-3 * double(t)));
        heard[t] += sample(0.005f, 0) + sample(std::polar(0.02, 0.7 * double(t)));
        if (t % 7919 < 900)
            heard[t] += 0.3f * kicks[heard.size() - 1 - t];
    }
    std::vector<sample> mended(heard.size());
    const sample* in = heard.data();
    sample* out = mended.data();
    const radio_report report = stabilizer({sent, 0, sent.pri_samples})({in}, &out, {});
    expect(!report.obstacle && std::abs(report.path.carrier - 1e-3) < 1e-6, "carrier");
    expect(std::abs(report.path.blanked - 900.0 / 7919) < 0.02, "bursts");

    const grid cells{sent, 0, 40, 64, 1.5};
    const auto found = map_of(cells, mended), wanted = map_of(cells, perfect);
    double error = 0;
    for (size_t i = 0; i < found.size(); i++)
        error += std::pow(std::abs(found[i]) - std::abs(wanted[i]), 2) / double(found.size());
    expect(decibels(error) < -90, "stabilizer", size_t(-decibels(error)));
}

void test_detector()
{
    train sent = tapered_train(32);
    sent.chip = {1.0};
    sent.samples_per_chip = 1;
    const grid cells{sent, 0, 300, 64};
    auto cpi = quiet_band(sent);
    add_echo(sent, 100, 0, 0.3, cpi);
    add_echo(sent, 120, 0.7, 1e-3, cpi);
    const auto map = map_of(cells, cpi);
    const sample* maps = map.data();
    std::vector<detection> records;
    detector(std::make_shared<detector_plan>(plan_for(cells)))(&maps, 1, 0, 0, records);
    expect(records.size() == 2 && records[0].range_bin == 100 && records[1].range_bin == 120 &&
               std::abs(records[1].theta - 0.7) < 0.02 && std::abs(records[1].level_db + 60) < 1,
           "detector", records.size());
}

} // namespace gr::pqradar
