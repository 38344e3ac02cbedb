#include "path_tracker.h"

#include <algorithm>
#include <cmath>

namespace gr::pqradar {
namespace {

// The reference leaves out so many samples at each end, so all five lags lie within the pulse.
constexpr size_t trim = 2;
constexpr double gain_agility = 0.25;  // per pulse
constexpr double shape_agility = 0.25; // per CPI

/// Three lags of `found`, from `first` on, weighted by the middle three of `shape`.
template <class Profile>
std::complex<double> matched(const Profile& shape, const Profile& found, size_t first = 1)
{
    std::complex<double> sum = 0;
    double energy = 0;
    for (size_t i = 0; i < 3; i++) {
        sum += std::conj(shape[1 + i]) * found[first + i];
        energy += std::norm(shape[1 + i]);
    }
    return sum / energy;
}

/// Late less early: it tells timing even where a wide peak keeps its height.
template <class Profile>
std::complex<double> slope(const Profile& found, size_t first = 1)
{
    return found[first + 2] - found[first];
}

} // namespace

size_t path_tracker::samples_needed(const train& train, const air_pattern& pattern)
{
    return (train.pulses() + pattern.lookahead - 1) * train.pri_samples + train.pulse_samples();
}

path_tracker::path_tracker(const train& train,
                           const direct_path& direct,
                           const sample* cpi,
                           const simd::loops& loops)
    : d_loops(loops),
      d_p(train.p),
      d_pri(train.pri_samples),
      d_length(train.pulse_samples()),
      d_shapes(train.code_count()),
      d_uses(train.code_count())
{
    for (size_t code = 0; code < train.code_count(); code++) {
        const auto pulse = train.pulse(direct.antenna, code);
        auto& reference = d_references.emplace_back(pulse.begin() + trim, pulse.end() - trim);
        sample mean = 0; // taking it out makes the tracker blind to a DC offset
        for (sample each : reference)
            mean += each / float(reference.size());
        for (sample& each : reference)
            each = std::conj(each - mean);
    }
    const air_pattern pattern(train);
    const size_t pulses = train.pulses() + pattern.lookahead;
    d_run = pattern.run;
    d_measured.resize(pulses);
    d_expected.resize(pulses);
    d_errors.resize(pulses);
    d_work.resize(pulses);
    for (size_t n = 0; n < pulses; n++) {
        d_uses[code_of(n)]++;
        d_gains.push_back(std::polar(1.0, direct.rotation * double(n)));
    }

    measure(cpi);
    learn(1);
    follow_gain();
    learn(1); // again, with the gain as it really went
    std::copy_if(direct.lookalikes.begin(), direct.lookalikes.end(),
                 std::back_inserter(d_lookalikes),
                 [&](size_t delay) { return delay < d_pri && !shows_at(cpi, delay); });
}

void path_tracker::measure(const sample* cpi)
{
    for (size_t n = 0; n < d_measured.size(); n++)
        for (size_t lag = 0; lag <= 2 * trim; lag++) {
            const auto [re, im] =
                d_loops.dot(floats(cpi + n * d_pri + lag), floats(d_references[code_of(n)].data()),
                            d_length - 2 * trim);
            d_measured[n][lag] = {re, im};
        }
}

path_tracker::profile path_tracker::mean_shape() const
{
    profile mean{};
    for (size_t code = 0; code < d_shapes.size(); code++)
        for (size_t lag = 0; lag < mean.size(); lag++)
            mean[lag] += d_shapes[code][lag] * (double(d_uses[code]) / double(d_measured.size()));
    return mean;
}

/// Predicts each pulse's gain from the pulses before it, and notes by how much it is missed.
void path_tracker::follow_gain()
{
    const profile shape = mean_shape();
    const size_t pulses = d_measured.size();
    auto& found = d_errors;
    value turn = 0;
    double power = 0;
    for (size_t n = 0; n < pulses; n++) {
        d_expected[n] = matched(shape, d_shapes[code_of(n)]);
        found[n] = matched(shape, d_measured[n]);
        power += std::norm(d_expected[n]) / double(pulses);
        if (n > 0)
            turn += found[n] * std::conj(d_expected[n] * found[n - 1]) * d_expected[n - 1];
    }
    turn /= std::abs(turn);

    value gain = 0;
    double weight = 0;
    for (size_t n = std::min<size_t>(4, pulses); n-- > 0;) {
        gain = gain * std::conj(turn) + found[n] * std::conj(d_expected[n]);
        weight += std::norm(d_expected[n]);
    }
    gain /= weight;
    for (size_t n = 0; n < pulses; n++) {
        d_gains[n] = gain;
        d_errors[n] = found[n] / gain - d_expected[n];
        gain *= turn * (1.0 + gain_agility / power * d_errors[n] * std::conj(d_expected[n]));
    }
}

/// Moves the shapes and the scatter by that share towards what was last measured.
void path_tracker::learn(double share)
{
    for (profile& shape : d_shapes)
        for (value& each : shape)
            each *= 1 - share;
    for (size_t n = 0; n < d_measured.size(); n++) {
        const value weight = share / double(d_uses[code_of(n)]) / d_gains[n];
        for (size_t lag = 0; lag <= 2 * trim; lag++)
            d_shapes[code_of(n)][lag] += weight * d_measured[n][lag];
        d_work[n] = std::isfinite(std::norm(d_errors[n])) ? std::norm(d_errors[n]) : 0;
    }
    const auto middle = d_work.begin() + std::ptrdiff_t(d_work.size() / 2);
    std::nth_element(d_work.begin(), middle, d_work.end());
    d_scatter += share * (*middle / std::log(2.0) - d_scatter);
}

/// Whether the path shows `delay` samples ahead of the last pulse. It does when a loss of that many
/// samples has put an echo in its place.
bool path_tracker::shows_at(const sample* cpi, size_t delay) const
{
    const size_t n = d_measured.size() - 1;
    const auto [re, im] = d_loops.dot(floats(cpi + n * d_pri - delay + trim),
                                      floats(d_references[code_of(n)].data()), d_length - 2 * trim);
    return std::hypot(re, im) > 0.5 * std::abs(d_gains[n] * d_shapes[code_of(n)][trim]);
}

std::optional<size_t> path_tracker::first_fault(const sample* cpi)
{
    measure(cpi);
    follow_gain();
    const profile shape = mean_shape();
    const double tolerance = std::max(0.25 * 0.25, 36 * d_scatter); // squared: 25%, or 6σ
    size_t fault = d_measured.size();

    // Every comparison is written so that a NaN fails it.
    for (size_t n = 0; n < fault; n++) {
        const bool present = std::norm(d_expected[n]) < 0.25 || // an echo's sidelobe cancels it
                             (d_errors[n] / d_expected[n]).real() > -0.55;
        if (!(present && std::norm(d_errors[n]) < tolerance))
            fault = n;
    }
    for (size_t first : {0, 2}) {
        if (matched(shape, shape, first).real() < 0.3)
            continue; // a slip this way empties the peak, which the test above has seen
        // Each pulse's timing, in slips of one sample, averaged over a run of pulses.
        const value slip = slope(shape, first) - slope(shape);
        double sum = 0, lowest = 0;
        for (size_t n = 0; n < fault; n++) {
            const value change = slope(d_measured[n]) / d_gains[n] - slope(d_shapes[code_of(n)]);
            sum += d_work[n] = (change / slip).real() / double(d_run);
            sum -= n >= d_run ? d_work[n - d_run] : 0;
            if (n + 1 >= d_run && !(sum - lowest < 0.55))
                fault = n;
            lowest = n + 1 >= d_run ? std::min(lowest, sum) : 0;
        }
    }
    if (fault == d_measured.size() &&
        std::any_of(d_lookalikes.begin(), d_lookalikes.end(),
                    [&](size_t delay) { return shows_at(cpi, delay); }))
        fault--;
    if (fault < d_measured.size())
        return fault * d_pri + d_length;
    learn(shape_agility);
    return {};
}

bool path_tracker::drifted() const
{
    const profile shape = mean_shape();
    const double early = std::abs(shape[1]), late = std::abs(shape[3]);
    const double high = std::max(early, late), low = std::min(early, late);
    return high - std::abs(shape[2]) > 0.2 * (high - low); // hysteresis about the half sample
}

} // namespace gr::pqradar
