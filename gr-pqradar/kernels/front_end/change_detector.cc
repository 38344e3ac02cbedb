// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_detector.h"

#include "kernels/quantile.h"

namespace gr::pqradar {
namespace {

constexpr double alarm_level = 14; // h
// The gain may wander by this much from pulse to pulse, or by what it usually does. Four times as
// much gives an alarm at once. That is 14°, or 0.7 dB in its size, which phase noise leaves alone.
constexpr double least_gain_wander = 0.055, least_size_wander = 0.02;
constexpr double real_median = 0.23; // of a real error's square, over twice its variance
constexpr double median_scatter = 7; // 3σ of such a median, as a share, times √(the errors' number)
constexpr double gain_allowance = 3;       // of each squared error in σ, whose mean is 1
constexpr double least_delay_error = 0.05; // samples; what echoes between samples leave
constexpr double swing_rate = 0.2;         // of each error that is followed, at the best SNR
constexpr double residual_spread = 3;      // noise and movers stay under so many times the usual
// Against the scene's energy: the residual that a pulse at its place may have on top of that, and
// the most that a loss can leave. More is another transmitter's.
constexpr double heard_residual = 0.25, jammed_residual = 2;
constexpr size_t surveyed_pulses = 128;
constexpr double jammed_energy = 1.5; // against the usual, which no loss raises

/// What is left of the carrier offset, from one pulse to the next.
std::complex<double> turn_of(const std::vector<followed_pulse>& pulses)
{
    std::complex<double> sum = 0;
    for (size_t n = 1; n < pulses.size(); n++)
        if (const double noise = 1 + pulses[n].residual + pulses[n - 1].residual;
            std::isfinite(noise))
            sum += pulses[n].gain * std::conj(pulses[n - 1].gain) / noise;
    return std::polar(1.0, std::arg(sum));
}

/// A Kalman filter follows the gain, and holds it while the errors add up.
class gain_test
{
public:
    gain_test(std::complex<double> turn, double wander) : d_turn(turn), d_wander(wander) {}

    /// For a pulse that cannot be measured.
    void skip()
    {
        d_gain *= d_turn;
        d_variance += d_wander * std::max(std::norm(d_gain), 1.0);
    }

    bool alarms(std::complex<double> gain, double variance)
    {
        if (std::isinf(d_variance)) {
            d_gain = gain;
            d_variance = variance;
            return false;
        }
        skip();
        const double total = d_variance + variance;
        const double surprise = std::norm(gain - d_gain) / total;
        d_sum = std::max(d_sum + surprise - gain_allowance, 0.0);
        if (surprise < 2 * gain_allowance) {
            d_gain += d_variance / total * (gain - d_gain);
            d_variance *= variance / total;
        }
        return d_sum > alarm_level;
    }

    double suspicion() const { return d_sum; }
    std::complex<double> gain() const { return d_gain; }

private:
    const std::complex<double> d_turn;
    const double d_wander;
    std::complex<double> d_gain = 0;
    double d_variance = INFINITY, d_sum = 0;
};

double variance_of(const followed_pulse& pulse)
{
    return pulse.delay_variance + pulse.expected_variance + std::pow(least_delay_error, 2);
}

class slip_test
{
public:
    bool alarms(const followed_pulse& pulse)
    {
        const double variance = variance_of(pulse);
        const double delay = std::clamp(pulse.delay - d_swing, -1.5, 1.5);
        d_late = std::max(d_late + (delay - least_slip) / variance, 0.0);
        d_early = std::max(d_early + (-delay - least_slip) / variance, 0.0);
        if (suspicion() == 0)
            d_swing += swing_rate * delay * std::pow(least_delay_error, 2) / variance;
        return suspicion() > alarm_level;
    }

    double suspicion() const { return std::max(d_late, d_early); }

private:
    double d_late = 0, d_early = 0;
    double d_swing = 0; // samples by which a near mover has slowly pulled the delay
};

/// By the pulse after the alarm, since the change may have come within that one.
change explain(const std::vector<followed_pulse>& pulses,
               size_t n,
               std::complex<double> gain_before,
               const pulse_habits& usual)
{
    constexpr double clear_sigmas = 5;
    const pulse_fit& after = pulses[usual.next_clear(pulses, n)];
    const auto step = after.gain / gain_before;
    // After a loss of whole PRIs, a pulse may have the right code by chance, and its old gain.
    const bool has_stepped = std::norm(step - 1.0) > gain_allowance * usual.gain_wander ||
                             std::pow(std::abs(step) - 1, 2) > gain_allowance * usual.size_wander;
    if (has_stepped && usual.heard(after) &&
        std::norm(after.gain) > std::pow(clear_sigmas, 2) * after.gain_variance &&
        std::abs(after.delay) < least_slip) {
        if (std::abs(std::log(std::abs(step))) < std::abs(std::arg(step)) / 2)
            return {n, drop_reason::phase_step};
        return {n, drop_reason::gain_step, decibels(std::norm(step))};
    }
    return {n, drop_reason::lost_samples};
}

} // namespace

pulse_habits::pulse_habits(const std::vector<followed_pulse>& pulses)
{
    const auto turn = turn_of(pulses);
    std::vector<double> residuals{pulses.back().residual}, energies{pulses.back().energy};
    std::vector<double> steps{0}, size_steps{0};
    const auto surveyed = some_pulses(pulses.size() - 1, surveyed_pulses);
    const double most_noise = 1 + median_scatter / std::sqrt(double(surveyed.size()));
    for (size_t n : surveyed) {
        const pulse_fit &own = pulses[n], &next = pulses[n + 1];
        const auto beyond_noise = [&](double step) {
            return (step - most_noise * (own.gain_variance + next.gain_variance)) /
                   std::max(std::norm(own.gain), 1.0);
        };
        const double growth = std::sqrt(std::norm(next.gain)) - std::sqrt(std::norm(own.gain));
        const double across =
            std::max(std::norm(next.gain - turn * own.gain) - growth * growth, 0.0);
        steps.push_back(beyond_noise(across / real_median));
        size_steps.push_back(beyond_noise(growth * growth / real_median));
        residuals.push_back(own.residual);
        energies.push_back(own.energy);
    }
    residual = lower_quartile(residuals);
    energy = lower_quartile(energies);
    size_wander = std::max(std::pow(least_size_wander, 2), median(size_steps));
    gain_wander = std::max({std::pow(least_gain_wander, 2), median(steps), size_wander});
}

bool pulse_habits::heard(const pulse_fit& pulse) const
{
    return pulse.residual <= residual_spread * residual + heard_residual * std::norm(pulse.gain);
}

bool pulse_habits::jammed(const pulse_fit& pulse) const
{
    return pulse.residual > residual_spread * residual + jammed_residual &&
           pulse.energy > jammed_energy * energy;
}

size_t pulse_habits::next_clear(const std::vector<followed_pulse>& pulses, size_t n) const
{
    size_t later = std::min(n + 1, pulses.size() - 1);
    while (later + 1 < pulses.size() && jammed(pulses[later]))
        later++;
    return later;
}

verdict judge(const std::vector<followed_pulse>& pulses,
              const pulse_habits& usual,
              size_t count,
              size_t until,
              bool patient)
{
    gain_test gain(turn_of(pulses), usual.gain_wander), size(1, usual.size_wander);
    slip_test slip;
    size_t unheard = 0; // the first pulse after the last that was heard
    bool jammed = false;
    // What the sums would have come to since the CPI's end, had the scene gone or slipped.
    double for_loss = 0, for_slip = 0;
    for (size_t n = 0; n < pulses.size(); n++) {
        const followed_pulse& pulse = pulses[n];
        if (!std::isfinite(pulse.energy))
            return {change{n, drop_reason::not_finite}};
        if (usual.jammed(pulse)) {
            jammed = true;
            gain.skip();
            size.skip();
            continue;
        }
        if (gain.alarms(pulse.gain, pulse.gain_variance) ||
            size.alarms(std::sqrt(std::norm(pulse.gain)), pulse.gain_variance) ||
            slip.alarms(pulse))
            return {
                explain(pulses, n, std::polar(size.gain().real(), std::arg(gain.gain())), usual)};
        if (!usual.heard(pulse))
            continue;
        unheard = n + 1;
        jammed = false;
        if (n < count)
            continue;
        for_loss += std::norm(pulse.gain) / pulse.gain_variance - gain_allowance;
        for_slip += (1 - least_slip) / variance_of(pulse);
        if (unheard >= until && std::min(for_loss, for_slip) > 2 * alarm_level &&
            std::max({gain.suspicion(), size.suspicion(), slip.suspicion()}) == 0)
            return {{}, true};
    }
    if (patient)
        return {};
    if (unheard >= until && for_loss > alarm_level) // a weak path can do no better
        return {{}, true};
    return {change{std::min(unheard, pulses.size() - 1),
                   jammed ? drop_reason::interference : drop_reason::lost_samples}};
}

} // namespace gr::pqradar
