// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels without GNU Radio or Python, so that they can also run under an emulator.
// Every SIMD path of the CPU is held against direct sums in double precision.

#include "support.h"

#include "kernels/correlator/correlator.h"
#include "kernels/doppler/doppler_transform.h"
#include "kernels/simulator/scene.h"

#include <cstdio>
#include <random>

using namespace gr::pqradar;
using values = std::vector<std::complex<double>>;

namespace {

int failures = 0;
std::mt19937 random_bits(1);

} // namespace

void gr::pqradar::expect(bool holds, const char* what, size_t detail)
{
    if (!holds)
        std::printf("FAILED on %s: %s (%zu)\n", simd_path().name, what, detail);
    failures += !holds;
}

std::vector<sample> gr::pqradar::noise(size_t count)
{
    std::normal_distribution<float> normal;
    std::vector<sample> samples(count);
    for (sample& each : samples)
        each = {normal(random_bits), normal(random_bits)};
    return samples;
}

train gr::pqradar::make_train(size_t length, size_t pulses, size_t pri, size_t samples_per_chip)
{
    values x{1}, y{1};
    while (x.size() < length) {
        const values head = x, tail = y;
        y = head;
        for (const auto& chip : tail) {
            x.push_back(chip);
            y.push_back(-chip);
        }
    }
    train made;
    made.codes.assign(x.data(), x.data() + length);
    made.codes.insert(made.codes.end(), y.data(), y.data() + length);
    made.code_length = length;
    for (size_t n = 0; n < pulses; n++) {
        made.p.push_back(__builtin_parityl(n));
        made.q.push_back(double(1 + n % 3));
    }
    made.chip.assign(made.samples_per_chip = samples_per_chip, 0.5);
    made.pri_samples = pri;
    return made;
}

namespace {

bool close(const std::vector<sample>& found, const values& expected, double tolerance = 1e-4)
{
    double peak = 0;
    for (const auto& each : expected)
        peak = std::max(peak, std::abs(each));
    for (size_t i = 0; i < expected.size(); i++)
        if (!(std::abs(std::complex<double>(found[i]) - expected[i]) <= tolerance * peak))
            return false;
    return true;
}

void test_correlator(const train& sent, size_t bins, double clutter_theta)
{
    grid cells{sent, 3, bins, 1};
    cells.clutter_theta = clutter_theta;
    const auto in = noise(sent.pri_samples + 3 + bins + sent.pulse_samples() - 1); // none to spare
    std::vector<sample> row(bins);
    sample* out = row.data();
    correlator(cells).pulse(1, &in[sent.pri_samples], &out);

    const auto pulse = sent.pulse(0, 1);
    values expected(bins);
    for (size_t l = 0; l < pulse.size(); l++) {
        const auto tap = std::polar(pulse[l].real() * 2 / (3 * 0.25 * double(pulse.size())),
                                    -clutter_theta * double(l) / double(sent.pri_samples));
        for (size_t k = 0; k < bins; k++)
            expected[k] += tap * std::complex<double>(in[sent.pri_samples + 3 + k + l]);
    }
    expect(close(row, expected), "correlator", sent.code_length);
}

/// A fast echo must come out as a still one would, but for its phase.
void test_target_band(size_t length, size_t pri, size_t bins, double clutter_theta)
{
    train sent = make_train(length, 41, pri, 1);
    for (size_t n = 0; n < sent.pulses(); n++)
        sent.p[n] = int(n % 2), sent.q[n] = n == 20;
    grid cells{sent, 0, bins, 1};
    cells.clutter_theta = clutter_theta;
    cells.target_band = 1;
    const auto pulse = sent.pulse(0, 0);
    const double doppler = (clutter_theta + 0.9) / double(pri), middle = double(length - 1) / 2;
    std::vector<sample> in(cells.samples_needed()), row(bins);
    for (size_t n = 0; n < sent.pulses(); n += 2)
        for (size_t l = 0; l < length; l++)
            in[n * pri + l] =
                pulse[l] *
                sample(std::polar(1.0, doppler * (double(n * pri + l) - double(20 * pri))));
    sample* out = row.data();
    correlator(cells).pulse(20, &in[20 * sent.pri_samples], &out);

    values expected(bins);
    for (size_t k = 0; k < bins; k++)
        for (size_t l = 0; l + k < length; l++)
            expected[k] += double(pulse[l + k].real() * pulse[l].real()) * 4 / double(length) *
                           std::polar(1.0, doppler * double(k) + 0.9 / double(pri) * middle);
    expect(close(row, expected, 1e-3), "target band", length);
}

void test_doppler(size_t pulses, size_t bins, size_t columns, double span, double center = 0.3)
{
    const auto in = noise(pulses * columns);
    std::vector<sample> map(bins * columns);
    doppler_transform({make_train(2, pulses, 9, 1), 0, columns, bins, span, center})(in.data(),
                                                                                     map.data());
    values expected(map.size());
    for (size_t j = 0; j < bins; j++)
        for (size_t n = 0; n < pulses; n++) {
            const double theta = center + span * (double(j) - double(bins / 2)) / double(bins);
            const auto turn = std::polar(1.0, -double(n) * theta);
            for (size_t k = 0; k < columns; k++)
                expected[j * columns + k] += turn * std::complex<double>(in[n * columns + k]);
        }
    expect(close(map, expected, 5e-6), "Doppler transform", pulses);
}

std::vector<sample> received(scene& world, const std::vector<sample>& in)
{
    std::vector<sample> out(in.size());
    for (size_t taken = 0, done = 0; done < in.size();) {
        const size_t count = std::min(world.missing(), in.size() - taken);
        const sample* from = in.data() + taken;
        world.push(&from, count);
        taken += count;
        sample* to = &out[done];
        done += world.stretch();
        world.render(&to);
    }
    return out;
}

void test_scene()
{
    std::vector<sample> tone(20000);
    values expected;
    for (size_t t = 0; t < tone.size(); t++) {
        tone[t] = std::polar(1.0, 0.7 * double(t));
        expected.push_back(std::polar(2.0, 0.7 * (double(t) - 5.25) + two_pi * 1e-3 * double(t)));
    }
    scene world(make_train(8, 4, 100, 1), 1, 0);
    world.set_echoes({{5.25, 0, 1e-3, {2}}});
    const auto out = received(world, tone);
    expect(close({out.begin() + 50, out.end()}, {expected.begin() + 50, expected.end() - 50}),
           "echo");

    scene empty(make_train(8, 4, 100, 1), 1, 0);
    empty.set_noise_power(3);
    double power = 0;
    for (sample each : received(empty, tone))
        power += std::norm(each) / double(tone.size());
    expect(std::abs(power - 3) < 0.1, "noise power");
}

} // namespace

int main()
{
    for (const simd::loops* loops : simd_paths()) {
        use_simd_path(loops->name);
        for (size_t length : {1, 2, 8, 13, 16, 32, 64, 100, 128, 1024})
            for (size_t samples_per_chip : {1, 2, 3, 4})
                for (size_t bins : {1, 7, 64, 1023, 5001})
                    if (length * samples_per_chip * bins < 2'000'000)
                        test_correlator(make_train(length, 2, 5000, samples_per_chip), bins,
                                        bins == 64 ? 2 : 0);
        for (size_t pulses : {1, 2, 7, 16, 30, 128, 131})
            for (size_t bins : {size_t{1}, pulses, 3 * pulses + 1})
                for (size_t columns : {1, 7, 601})
                    test_doppler(pulses, bins, columns, bins == pulses ? two_pi : 1.7);
        for (size_t length : {2, 13, 64, 512})
            for (size_t pri : {length + 1, 2 * length, 6 * length, 100 * length})
                for (size_t bins : {size_t{1}, pri - length + 1})
                    test_target_band(length, pri, bins, bins == 1 ? 0 : 2);
        for (size_t pulses : {500, 2048}) // narrow spans, with bins finer and coarser than a cell
            for (size_t bins : {13, 100})
                for (double span : {1e-4, 0.1, 0.9})
                    test_doppler(pulses, bins, bins == 13 ? 37 : 3, span, pulses == 500 ? 0 : -2);
        test_scene();
        test_framer();
        test_stabilizer();
        test_detector();
        std::printf("%s: %d failures so far\n", loops->name, failures);
    }
    return failures != 0;
}
