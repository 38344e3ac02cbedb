// SPDX-License-Identifier: GPL-3.0-or-later
#include "spurs.h"

#include "kernels/quantile.h"
#include "kernels/simd/fft.h"

namespace gr::pqradar {
namespace {

// A survey costs as much as reading 10⁵ samples, so short CPIs share one.
constexpr size_t samples_a_survey = 1 << 20;
// It takes these from so many first pulses. Over more, drift could move one into the quiet part.
constexpr size_t surveyed_pairs = 16, surveyed_pulses = 256;
constexpr size_t quiet_parts_a_gap = 4; // the quietest quarter of the time between pulses is used
constexpr size_t least_quiet_samples = 16;
constexpr size_t moment_samples = 48; // so few fit into the gaps of a busy band
// A line has so many times the power of the bins round it, which a Golay echo's flat spectrum
// does not reach. It also keeps its phase from PRI to PRI, which an oscillator's noise does not.
constexpr double line_threshold = 10, least_coherence = 0.8;
constexpr size_t line_neighbours = 16; // bins on each side
// A quiet part that is refused for so many PRIs holds no burst, but more noise.
constexpr size_t most_refusals = 32;
// Of the mean received power. Below it lies the ringing of the pulses themselves.
constexpr double faintest_share = 1e-6;

size_t quiet_length(const train& train)
{
    const size_t length = (train.pri_samples - train.pulse_samples()) / quiet_parts_a_gap;
    return length < least_quiet_samples ? 0 : length;
}

struct periodogram {
    /// `parts` are of neighbouring PRIs, in pairs; an empty one holds a burst.
    explicit periodogram(const std::vector<aligned_samples>& parts, size_t length)
        : power(fft::fast_size(length)), turns(power.size()), paired(power.size())
    {
        const size_t size = power.size();
        const auto clean =
            std::count_if(parts.begin(), parts.end(), [](auto& x) { return x.size(); });
        aligned_samples taper(length), tapered(size), spectrum(size), before(size);
        for (size_t k = 0; k < length; k++) // 3/8 is Hann's mean square
            taper[k] = float(hann(double(k), double(length)) /
                             std::sqrt(3.0 / 8 * double(length * size) * double(clean)));
        const fft transform(size, FFTW_FORWARD);
        for (size_t i = 0; i < parts.size(); i++, std::swap(spectrum, before)) {
            if (parts[i].empty())
                continue;
            multiply(1, taper.data(), parts[i].data(), tapered.data(), length);
            transform(tapered, spectrum);
            for (size_t bin = 0; bin < size; bin++)
                power[bin] += std::norm(spectrum[bin]);
            for (size_t bin = 0; bin < size && i % 2 && !parts[i - 1].empty(); bin++) {
                turns[bin] += spectrum[bin] * std::conj(before[bin]);
                paired[bin] += (std::norm(spectrum[bin]) + std::norm(before[bin])) / 2;
            }
        }
    }

    /// The bin of the strongest, if one has over that power.
    std::optional<size_t> strongest_line(double least) const
    {
        std::optional<size_t> best;
        least = std::max(least, line_threshold * lower_quartile(power));
        for (size_t bin = 0, size = power.size(); bin < size; bin++) {
            if (!(power[bin] > least && std::abs(turns[bin]) >= least_coherence * paired[bin]))
                continue;
            std::vector<float> round;
            for (size_t i = 0; i <= 2 * line_neighbours; i++)
                round.push_back(power[(bin + line_neighbours * (size - 1) + i) % size]);
            if (power[bin] > line_threshold * median(round))
                least = power[*(best = bin)];
        }
        return best;
    }

    std::vector<float> power; // by bin; they add up to that of a sample
    aligned_samples turns;    // from one PRI to the next
    std::vector<float> paired;
};

} // namespace

spur_canceller::spur_canceller(const train& train)
    : d_pri(train.pri_samples), d_part(quiet_length(train))
{
}

void spur_canceller::find_quiet_part(const stretch& in, const std::vector<int64_t>& pri_starts)
{
    const size_t length = d_part.size();
    const aligned_samples ones(length, 1);
    double lowest = INFINITY, highest = 0;
    for (size_t first = 0; first + length <= d_pri; first += length / 2) {
        std::vector<double> energies;
        for (int64_t start : pri_starts) {
            const sample* const part = in.view(start + int64_t(first), length, d_part.data());
            add(part, -inner(ones.data(), part, length) / double(length), ones.data(),
                d_part.data(), length);
            // What the sample before does not predict, which is nothing of a tone.
            const double total = energy(d_part.data(), length - 1);
            const double predicted = std::norm(inner(d_part.data(), &d_part[1], length - 1));
            energies.push_back(energy(&d_part[1], length - 1) -
                               (total > 0 ? predicted / total : 0));
        }
        const double usual = lower_quartile(energies);
        highest = std::max(highest, usual);
        if (usual < lowest) {
            lowest = usual;
            d_first = first;
        }
    }
    d_faintest = faintest_share * highest / double(length);
}

/// That spur becomes the last.
void spur_canceller::tune(size_t spur, double frequency)
{
    d_frequencies.resize(spur + 1);
    d_waves.resize(spur + 1);
    d_waves[spur] = oscillator(d_frequencies[spur] = frequency, d_pri + margin);
    auto waves = d_waves;
    for (aligned_samples& each : waves)
        each.resize(d_part.size());
    d_in_quiet_part = subspace(std::move(waves));
}

/// `left` gets the rest of that PRI's quiet part.
spur_canceller::spur_fit
spur_canceller::fit(const stretch& in, int64_t pri_start, aligned_samples& left)
{
    spur_fit found{pri_start + int64_t(d_first), {}};
    left.resize(d_part.size());
    in.copy(found.first, left.size(), left.data());
    const auto& amplitudes = d_in_quiet_part.remove(left.data());
    std::copy(amplitudes.begin(), amplitudes.end(), found.amplitudes.begin());
    found.left = energy(left.data(), left.size()) / double(left.size() - amplitudes.size());
    const size_t moment = std::min(left.size(), moment_samples);
    found.moment = energy(left.data(), moment) / double(moment);
    return found;
}

void spur_canceller::begin(const stretch& in, size_t pulses)
{
    if (d_until_survey == 0 && can_listen() && pulses > 1) {
        survey(in, std::min(pulses, surveyed_pulses));
        d_until_survey = samples_a_survey;
    }
    d_until_survey -= std::min(d_until_survey, pulses * d_pri);
    d_fits.clear();
}

void spur_canceller::survey(const stretch& in, size_t pulses)
{
    std::vector<int64_t> starts;
    for (size_t n : some_pulses(pulses - 1, surveyed_pairs))
        starts.insert(starts.end(), {int64_t(n * d_pri), int64_t((n + 1) * d_pri)});
    find_quiet_part(in, starts);
    d_frequencies.clear();
    d_in_quiet_part = subspace();

    // Fits the known spurs to all parts, and empties those with a burst. Gives what is usually
    // left.
    std::vector<aligned_samples> parts(starts.size());
    const auto fit_all = [&] {
        std::vector<spur_fit> fits;
        std::vector<double> powers;
        for (size_t i = 0; i < starts.size(); i++)
            powers.push_back(fits.emplace_back(fit(in, starts[i], parts[i])).left);
        const double usual = quiet_mean(powers);
        d_most_clean = burst_factor * std::max(usual, d_faintest);
        for (size_t i = starts.size(); i-- > 0;)
            if (powers[i] <= d_most_clean)
                d_last_clean = fits[i]; // until a clean PRI comes, the first of these stands in
            else
                parts[i].clear();
        return usual;
    };
    for (size_t spur = 0;; spur++) {
        fit_all();
        const periodogram spectrum(parts, d_part.size());
        const auto size = double(spectrum.power.size());
        d_floor = median(spectrum.power) * size / noise_median;
        const auto line = spectrum.strongest_line(d_faintest);
        if (!line || spur == most_spurs)
            break;
        if (spur == 0) { // DC comes first, since it would hide in the skirts of a tone beside it
            tune(0, 0);
            continue;
        }
        // The turn gives the frequency but for a multiple of the pulse rate, which the fit decides.
        const double turn = std::arg(spectrum.turns[*line]), cycles_a_bin = double(d_pri) / size;
        std::pair<double, double> best{INFINITY, 0}; // the power that is left, and the frequency
        for (double cycles = std::floor((double(*line) - 1) * cycles_a_bin);
             cycles < double(*line + 1) * cycles_a_bin + 1; cycles++) {
            tune(spur, (turn + two_pi * cycles) / double(d_pri));
            best = std::min(best, {fit_all(), d_frequencies[spur]});
        }
        tune(spur, best.second);
    }
    d_tones = 0;
    for (size_t spur = 1; spur < d_frequencies.size(); spur++)
        d_tones += std::norm(d_last_clean.amplitudes[spur]);
}

/// That PRI's own amplitudes, unless a burst has hit its quiet part.
const spur_canceller::spur_fit&
spur_canceller::believed(const stretch& in, size_t n, int64_t pri_start)
{
    d_fits.resize(std::max(d_fits.size(), n + 1));
    if (d_fits[n])
        return *d_fits[n];
    const spur_fit own = fit(in, pri_start, d_part);
    in.fetch_early(own.first + int64_t(d_pri), d_part.size());
    const bool is_clean =
        own.left <= d_most_clean || (std::isfinite(own.left) && ++d_refusals > most_refusals);
    if (is_clean && own.first + int64_t(d_part.size()) <= int64_t(in.size)) {
        d_refusals = 0;
        d_last_clean = own;
    }
    return d_fits[n].emplace(
        spur_fit{d_last_clean.first, d_last_clean.amplitudes, own.left, own.moment});
}

const sample* spur_canceller::cancel(
    const stretch& in, size_t n, int64_t pri_start, int64_t first, sample* row, size_t count)
{
    const sample* heard = in.view(first, count, row);
    if (!can_listen())
        return heard;
    const spur_fit& fitted = believed(in, n, pri_start);
    // The silence round the stretch has no spurs.
    const int64_t from = std::max<int64_t>(first, 0);
    const int64_t to = std::min(first + int64_t(count), int64_t(in.size));
    for (size_t i = 0; i < d_frequencies.size() && from < to; i++, heard = row) {
        const complex turn = std::polar(1.0, d_frequencies[i] * double(from - fitted.first));
        add(heard + (from - first), -fitted.amplitudes[i] * turn, d_waves[i].data(),
            row + (from - first), size_t(to - from));
    }
    return heard;
}

} // namespace gr::pqradar
