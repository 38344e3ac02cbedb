// SPDX-License-Identifier: GPL-3.0-or-later
#include "spurs.h"

#include "kernels/quantile.h"
#include "kernels/simd/fft.h"

#include <Eigen/Cholesky>

#include <numeric>

namespace gr::pqradar {
namespace {

// A survey costs as much as reading 10⁵ samples, so short CPIs share one.
constexpr size_t samples_a_survey = 1 << 20;
// It takes these from so many first pulses. Over more, drift could move one into the quiet part.
constexpr size_t surveyed_pairs = 16, surveyed_pulses = 256;
constexpr size_t quiet_parts_a_gap = 4; // the quietest quarter of the time between pulses is used
constexpr size_t least_quiet_samples = 16;
// A line has so many times the power of the bins round it, which a Golay echo's flat spectrum
// does not reach.
constexpr double line_threshold = 10;
constexpr size_t line_neighbours = 16; // bins on each side
constexpr double skirt_bins = 4;       // so near to a spur, a line is the oscillator's noise on it
constexpr double dc_turn = 0.1;        // rad per PRI, within which DC is measured to lie
// A quiet part that is refused for so many PRIs holds no burst, but more noise.
constexpr size_t most_refusals = 32;
// Of the mean received power. Below it lies the ringing of the pulses themselves.
constexpr double faintest_share = 1e-6;
// A quiet part with more than so many times the usual energy holds a burst.
constexpr double burst_factor = 2;

size_t quiet_length(const train& train)
{
    const size_t length = (train.pri_samples - train.pulse_samples()) / quiet_parts_a_gap;
    return length < least_quiet_samples ? 0 : length;
}

struct spectral_lines {
    std::optional<double> frequency; // of the strongest new one, in rad a sample
    double power = 0;                // of all, in a sample
    double floor = 0;                // the power of white noise as high as the median bin
};

spectral_lines find_lines(const std::vector<aligned_samples>& parts,
                          const std::vector<bool>& clean,
                          const std::vector<double>& known)
{
    const size_t length = parts[0].size(), size = fft::fast_size(length);
    const double scale = 3.0 / 8 * double(length * size) * // 3/8 is Hann's mean square
                         double(std::count(clean.begin(), clean.end(), true));
    std::vector<float> taper(length);
    for (size_t k = 0; k < length; k++)
        taper[k] = float(hann(double(k), double(length)));
    const fft transform(size, FFTW_FORWARD);
    aligned_samples tapered(size), spectrum(size);
    std::vector<double> power(size);
    for (size_t i = 0; i < parts.size(); i++) {
        if (!clean[i])
            continue;
        std::transform(taper.begin(), taper.end(), parts[i].begin(), tapered.begin(),
                       [](float weight, sample value) { return weight * value; });
        transform(tapered, spectrum);
        for (size_t bin = 0; bin < size; bin++)
            power[bin] += std::norm(spectrum[bin]) / scale;
    }

    const auto at = [&](size_t bin) { return power[bin % size]; };
    const double lowest = lower_quartile(power);
    spectral_lines lines;
    lines.floor = median(power) * double(size);
    double highest = 0;
    for (size_t bin = line_neighbours * size; bin < (line_neighbours + 1) * size; bin++) {
        if (!(at(bin) > line_threshold * lowest))
            continue;
        std::vector<double> round;
        for (size_t other = bin - line_neighbours; other <= bin + line_neighbours; other++)
            round.push_back(at(other));
        if (at(bin) <= line_threshold * median(round))
            continue;
        lines.power += at(bin);
        const auto is_skirt = [&](double frequency) {
            return std::abs(std::remainder(frequency / two_pi * double(size) - double(bin),
                                           double(size))) < skirt_bins;
        };
        if (at(bin) > highest && std::none_of(known.begin(), known.end(), is_skirt)) {
            highest = at(bin);
            const double between =
                parabola_peak(std::log(at(bin - 1)), std::log(at(bin)), std::log(at(bin + 1)));
            lines.frequency =
                std::remainder(two_pi * (double(bin) + between) / double(size), two_pi);
        }
    }
    return lines;
}

} // namespace

spur_canceller::spur_canceller(const train& train, const simd::loops& loops)
    : d_loops(loops), d_pri(train.pri_samples), d_length(quiet_length(train)), d_part(d_length)
{
}

void spur_canceller::find_quiet_part(const stretch& in, const std::vector<int64_t>& pri_starts)
{
    const aligned_samples ones(d_length, 1);
    double lowest = INFINITY, highest = 0;
    for (size_t first = 0; first + d_length <= d_pri; first += d_length / 2) {
        std::vector<double> energies;
        for (int64_t start : pri_starts) {
            const sample* const part = in.view(start + int64_t(first), d_length, d_part.data());
            const auto dc = inner(d_loops, ones.data(), part, d_length) / double(d_length);
            d_loops.add(as_factor(-dc), floats(ones.data()), floats(part), floats(d_part.data()),
                        d_length);
            // What the sample before does not predict, which is nothing of a tone.
            const double total = energy(d_loops, d_part.data(), d_length - 1);
            const double predicted =
                std::norm(inner(d_loops, d_part.data(), d_part.data() + 1, d_length - 1));
            energies.push_back(energy(d_loops, d_part.data() + 1, d_length - 1) -
                               (total > 0 ? predicted / total : 0));
        }
        const double usual = lower_quartile(energies);
        highest = std::max(highest, usual);
        if (usual < lowest) {
            lowest = usual;
            d_first = first;
        }
    }
    d_faintest = faintest_share * highest / double(d_length);
}

/// By the tone's turn from one PRI to the next.
double spur_canceller::refine(double frequency,
                              const quiet_parts& parts,
                              const std::vector<bool>& clean) const
{
    const aligned_samples wave = oscillator(frequency, d_length);
    std::complex<double> turn = 0;
    for (size_t i = 0; i + 1 < parts.size(); i += 2)
        if (clean[i] && clean[i + 1])
            turn += inner(d_loops, wave.data(), parts[i + 1].data(), d_length) *
                    std::conj(inner(d_loops, wave.data(), parts[i].data(), d_length));
    const auto pri = double(d_pri);
    return frequency + std::arg(turn * std::polar(1.0, -frequency * pri)) / pri;
}

/// And solves the normal equations of all spurs anew.
void spur_canceller::add(double frequency)
{
    constexpr double ridge = 1e-6; // keeps two spurs at one frequency finite
    d_spurs.push_back({frequency, oscillator(frequency, d_pri + margin)});
    const auto count = Eigen::Index(d_spurs.size()), length = Eigen::Index(d_length);
    Eigen::MatrixXcd waves(length, count);
    for (Eigen::Index i = 0; i < count; i++)
        std::copy_n(d_spurs[size_t(i)].wave.begin(), length, waves.col(i).begin());
    Eigen::MatrixXcd gram = waves.adjoint().lazyProduct(waves);
    gram.diagonal() *= 1 + ridge;
    const Eigen::MatrixXcd estimators = gram.ldlt().solve(waves.adjoint()).adjoint();
    for (Eigen::Index i = 0; i < count; i++)
        d_spurs[size_t(i)].estimator.assign(estimators.col(i).begin(), estimators.col(i).end());
}

/// To the quiet part from that sample on. `left` gets the rest of it.
spur_canceller::spur_fit spur_canceller::fit(const stretch& in, int64_t first, sample* left) const
{
    spur_fit found{first, {}, 0};
    const sample* part = in.view(first, d_length, left);
    for (size_t i = 0; i < d_spurs.size(); i++)
        found.amplitudes[i] = sample(inner(d_loops, d_spurs[i].estimator.data(), part, d_length));
    for (size_t i = 0; i < d_spurs.size(); i++, part = left)
        d_loops.add(as_factor(-found.amplitudes[i]), floats(d_spurs[i].wave.data()), floats(part),
                    floats(left), d_length);
    if (part != left)
        std::copy_n(part, d_length, left);
    found.left = energy(d_loops, left, d_length);
    return found;
}

void spur_canceller::begin(const stretch& in, size_t pulses)
{
    if (d_until_survey == 0) {
        survey(in, std::min(pulses, surveyed_pulses));
        d_until_survey = samples_a_survey;
    }
    d_until_survey -= std::min(d_until_survey, pulses * d_pri);
    d_fits.clear();
}

void spur_canceller::survey(const stretch& in, size_t pulses)
{
    d_spurs.clear();
    d_tones = 0;
    if (!can_listen() || pulses < 2)
        return;
    std::vector<int64_t> starts;
    for (size_t n : some_pulses(pulses - 1, surveyed_pairs))
        starts.insert(starts.end(), {int64_t(n * d_pri), int64_t((n + 1) * d_pri)});
    find_quiet_part(in, starts);

    const auto is_dc = [&](double frequency) {
        return std::abs(frequency) * double(d_pri) < dc_turn;
    };
    quiet_parts parts(starts.size(), d_part);
    std::vector<double> energies(starts.size()), known;
    std::vector<bool> clean(starts.size());
    while (true) {
        for (size_t i = 0; i < parts.size(); i++)
            energies[i] = fit(in, starts[i] + int64_t(d_first), parts[i].data()).left;
        // Bursts may fill more than three quarters of the time.
        const double least = *std::min_element(energies.begin(), energies.end());
        const double limit =
            burst_factor * std::min(lower_quartile(energies),
                                    burst_factor * least + d_faintest * double(d_length));
        double total = 0, samples = 0;
        for (size_t i = 0; i < parts.size(); i++)
            if ((clean[i] = energies[i] <= limit)) {
                total += energies[i];
                samples += double(d_length - d_spurs.size());
            }
        const spectral_lines lines = find_lines(parts, clean, known);
        d_tones_left = lines.power > d_faintest ? lines.power : 0;
        d_usual = total / samples;
        d_noise = std::min(d_usual, lines.floor / noise_median); // without the tones' skirts
        if (d_tones_left == 0 || !lines.frequency || d_spurs.size() + 1 == most_spurs)
            break;
        add(refine(*lines.frequency, parts, clean));
        if (!is_dc(d_spurs.back().frequency))
            known.push_back(d_spurs.back().frequency);
    }
    // DC hides in the skirts of a tone beside it; one that is nearer still takes it in.
    const auto covers_dc = [&](const spur& each) {
        return std::abs(each.frequency) * double(d_length) < 2;
    };
    if (!d_spurs.empty() && std::none_of(d_spurs.begin(), d_spurs.end(), covers_dc))
        add(0);

    // Until a clean PRI comes, the first clean one of the survey stands in.
    const size_t first = size_t(std::find(clean.begin(), clean.end(), true) - clean.begin());
    d_last_clean = fit(in, starts[first % starts.size()] + int64_t(d_first), d_part.data());
    for (size_t i = 0; i < d_spurs.size(); i++)
        if (!is_dc(d_spurs[i].frequency))
            d_tones += std::norm(d_last_clean.amplitudes[i]);
}

/// That PRI's own fit, unless a burst has hit its quiet part.
const spur_canceller::spur_fit&
spur_canceller::believed(const stretch& in, size_t n, int64_t pri_start)
{
    d_fits.resize(std::max(d_fits.size(), n + 1));
    if (d_fits[n])
        return *d_fits[n];
    const int64_t quiet = pri_start + int64_t(d_first);
    const double usual = std::max(d_usual, d_faintest) * double(d_length);
    const spur_fit own = fit(in, quiet, d_part.data());
    in.fetch_early(quiet + int64_t(d_pri), d_length);
    const bool is_clean = own.left <= burst_factor * usual ||
                          (std::isfinite(own.left) && ++d_refusals > most_refusals);
    if (is_clean && quiet + int64_t(d_length) <= int64_t(in.size)) {
        d_refusals = 0;
        d_last_clean = own;
    }
    return d_fits[n].emplace(d_last_clean);
}

const sample* spur_canceller::cancel(
    const stretch& in, size_t n, int64_t pri_start, int64_t first, sample* row, size_t count)
{
    const sample* heard = in.view(first, count, row);
    if (d_spurs.empty())
        return heard;
    const spur_fit& fitted = believed(in, n, pri_start);
    // The silence round the stretch has no spurs.
    const int64_t from = std::max<int64_t>(first, 0);
    const int64_t to = std::min(first + int64_t(count), int64_t(in.size));
    for (size_t i = 0; i < d_spurs.size() && from < to; i++, heard = row) {
        const spur& each = d_spurs[i];
        const auto turn = std::polar(1.0, each.frequency * double(from - fitted.first));
        d_loops.add(as_factor(-std::complex<double>(fitted.amplitudes[i]) * turn),
                    floats(each.wave.data()), floats(heard + (from - first)),
                    floats(row + (from - first)), size_t(to - from));
    }
    return heard;
}

} // namespace gr::pqradar
