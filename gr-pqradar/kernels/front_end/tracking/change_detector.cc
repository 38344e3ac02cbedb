// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_detector.h"

#include "kernels/quantile.h"

namespace gr::pqradar {
namespace {

constexpr double alarm_level = 14; // h
constexpr double allowance = 3;    // of each squared error in σ, whose mean is 1

/// What is put down to wander from pulse to pulse, and to an error of the model. A step four times
/// as large gives an alarm at once. For the gain that is 14°, or 0.7 dB.
struct tolerance {
    double walk, error;
};
constexpr tolerance in_phase{0.055, 0}, in_size{0.02, 0}, in_delay{0.035, 0.11};
constexpr double most_walk = 6; // times that; a loss must not pass for a fast walk
constexpr double least_gain_step = 0.085, least_slip = 0.55; // of the gain, and in samples
// Against the scene's energy: the residual that a pulse at its place may have on top of so many
// times the usual, and the most that a loss can leave. More is another transmitter's, if it has
// also raised the pulse's energy.
constexpr double residual_spread = 3, heard_residual = 0.25, jammed_residual = 2;
constexpr double jammed_energy = 1.5;
constexpr size_t surveyed_pulses = 128;

struct measured {
    double value;
    double variance; ///< twice that of the value, as for a complex one; so are the others below
};

/// Follows a value that walks at random, and holds it while the errors add up.
class step_test
{
public:
    /// `of(n)` is the value in pulse n. It walks as fast as it usually does from one pulse of a
    /// code to the next, since a loss makes the codes differ; or as `least` says.
    template <class Of>
    step_test(const std::vector<pulse_fit>& pulses, Of of, tolerance least, double period = 1e30)
        : d_period(period), d_least_variance(least.error * least.error)
    {
        constexpr double real_median = 0.23; // of a real error's square, over twice its variance
        constexpr double median_scatter =
            7; // 3σ of such a median, as a share, times √(their number)
        const auto surveyed = some_pulses(pulses.size(), surveyed_pulses);
        const double most_noise = 1 + median_scatter / std::sqrt(double(surveyed.size()));
        std::vector<double> steps{0};
        for (size_t n : surveyed) {
            size_t next = n + 1;
            while (next < pulses.size() && pulses[next].code != pulses[n].code)
                next++;
            if (next == pulses.size())
                continue;
            const measured own = of(n), later = of(next);
            const double step = std::pow(wrapped(later.value - own.value), 2) / real_median;
            steps.push_back(std::fmax(step - most_noise * (own.variance + later.variance), 0));
        }
        d_walk =
            std::clamp(median(steps), least.walk * least.walk, std::pow(most_walk * least.walk, 2));
    }

    void skip() { d_variance += d_walk; }

    bool alarms(measured heard)
    {
        skip();
        const double error_variance = heard.variance + d_least_variance;
        const double error = wrapped(heard.value - value),
                     surprise = error * error / (d_variance + error_variance);
        suspicion = std::max(suspicion + surprise - allowance, 0.0);
        if (surprise < 2 * allowance) {
            const double share = d_variance / (d_variance + error_variance);
            value += share * error;
            d_variance = std::min(d_variance, share * error_variance);
        }
        return suspicion > alarm_level;
    }

    double value = 0;
    double suspicion = 0;

private:
    double wrapped(double step) const { return step - d_period * std::rint(step / d_period); }

    const double d_period, d_least_variance;
    double d_walk, d_variance = 1e12;
};

} // namespace

verdict judge(const std::vector<pulse_fit>& pulses, size_t count, size_t until, bool patient)
{
    complex turns = 0; // what is left of the carrier offset
    std::vector<double> residuals, energies;
    for (size_t n = 0; n < pulses.size(); n++) {
        if (!std::isfinite(pulses[n].energy))
            return {change{n, drop_reason::not_finite}};
        if (n > 0)
            turns += pulses[n].gain * std::conj(pulses[n - 1].gain) /
                     (1 + pulses[n].residual + pulses[n - 1].residual);
    }
    for (size_t n : some_pulses(pulses.size(), surveyed_pulses)) {
        residuals.push_back(pulses[n].residual);
        energies.push_back(pulses[n].energy);
    }
    const double most_residual = residual_spread * lower_quartile(residuals);
    const double usual_energy = lower_quartile(energies);
    const auto is_jammed = [&](size_t n) {
        return pulses[n].residual > most_residual + jammed_residual &&
               pulses[n].energy > jammed_energy * usual_energy;
    };
    const auto is_heard = [&](size_t n) {
        const double added = std::fmax(pulses[n].energy / usual_energy - 1, 0); // by a burst
        return pulses[n].residual - added <=
               most_residual + heard_residual * std::norm(pulses[n].gain);
    };

    const double turn = std::arg(turns);
    const auto phase_of = [&](size_t n) {
        return measured{std::arg(sample(pulses[n].gain)) - turn * double(n),
                        pulses[n].gain_variance / std::norm(pulses[n].gain)};
    };
    const auto size_of = [&](size_t n) {
        return measured{std::sqrt(std::norm(pulses[n].gain)), pulses[n].gain_variance};
    };
    const auto delay_of = [&](size_t n) {
        return measured{pulses[n].delay, 2 * pulses[n].delay_variance};
    };
    step_test phase(pulses, phase_of, in_phase, two_pi), size(pulses, size_of, in_size),
        delay(pulses, delay_of, in_delay);

    // By the next clear pulse, since the change may have come within that one.
    const auto explain = [&](size_t n) -> change {
        size_t next = std::min(n + 1, pulses.size() - 1);
        while (next + 1 < pulses.size() && is_jammed(next))
            next++;
        const complex step =
            std::polar(size_of(next).value / size.value, phase_of(next).value - phase.value);
        // After a loss of whole PRIs, a pulse may have the right code by chance, and its old gain.
        if (std::abs(step - 1.0) < least_gain_step || !is_heard(next) ||
            std::norm(pulses[next].gain) < 2 * alarm_level * pulses[next].gain_variance ||
            std::abs(pulses[next].delay - delay.value) > least_slip)
            return {n, drop_reason::lost_samples};
        if (std::abs(std::log(std::abs(step))) < std::abs(std::arg(step)) / 2)
            return {n, drop_reason::phase_step};
        return {n, drop_reason::gain_step, decibels(std::norm(step))};
    };

    size_t unheard = 0; // the first pulse after the last that was heard
    bool jammed = false;
    // What the sums would have come to since the CPI's end, had the scene gone or slipped.
    double for_loss = 0, for_slip = 0;
    for (size_t n = 0; n < pulses.size(); n++) {
        if (is_jammed(n)) {
            jammed = true;
            phase.skip(), size.skip(), delay.skip();
            continue;
        }
        if (phase.alarms(phase_of(n)) || size.alarms(size_of(n)) || delay.alarms(delay_of(n)))
            return {explain(n)};
        if (!is_heard(n))
            continue;
        unheard = n + 1;
        jammed = false;
        if (n < count)
            continue;
        for_loss += std::norm(pulses[n].gain) / pulses[n].gain_variance - allowance;
        for_slip += 1 / delay_of(n).variance;
        if (unheard >= until && std::min(for_loss, for_slip) > 2 * alarm_level &&
            phase.suspicion + size.suspicion + delay.suspicion == 0)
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
