// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquisition.h"
#include "change_detector.h"
#include "delay_loop.h"
#include "echo_nulls.h"
#include "line_fit.h"
#include "pulse_reader.h"
#include "rails.h"

namespace gr::pqradar {

/// Follows the direct path from CPI to CPI, by comparing each pulse with the still scene. It gives
/// the one estimate that all later stages use. Each `cpi` starts where its first PRI should.
class path_tracker
{
public:
    /// Learns the scene from the first pulses. `found` lies within a sample of the start.
    /// Bursts are looked for in the first `gate` samples of each PRI at least.
    path_tracker(const train&,
                 size_t gate,
                 const direct_path& found,
                 const stretch& cpi,
                 const simd::loops&);

    /// For so many pulses, with the most that they can have drifted.
    static size_t samples_needed(const train&, size_t pulses);

    /// Whether the CPI's first pulse is like the others. Of a new lock no earlier pulse can show
    /// that no sample was lost within it.
    bool starts_whole(const stretch& cpi);
    /// Compares the pulses that have not been yet, up to so many, which may reach into the next
    /// CPI.
    const std::vector<followed_pulse>& follow(const stretch& cpi, size_t pulses);
    /// What is usual, by a recent CPI or else by the first pulses.
    const pulse_habits& habits() const { return d_habits; }
    /// Whether the pulses have stopped after that one, rather than moved within the PRI.
    bool is_silent_after(const stretch& cpi, size_t n);
    /// It has begun the CPI that was last followed.
    pulse_reader& reader() { return d_reader; }
    /// Ends a CPI that has been followed.
    path_estimate estimate(const stretch& cpi, rails&);
    /// After that: by how many samples the next CPI starts late, through drift. Nothing if the path
    /// has left the scene's first samples.
    std::optional<int64_t> advance();

private:
    size_t code_of(size_t n) const { return size_t(d_train.p[n % d_train.pulses()]); }
    /// Gives the energy of the echoes that it has nulled.
    double read(const stretch&, size_t n, double delay, size_t exact, size_t count, sample* out);
    std::complex<double> gain_about(size_t n) const;
    void learn(const stretch&, const std::vector<size_t>& pulses, const line& delay);
    std::vector<double> weights(size_t pulses) const;
    line fit_delay(const std::vector<double>& weights) const;
    double fit_carrier(const std::vector<double>& weights) const;
    void survey_rails(const stretch&, const std::vector<burst>&, rails&);

    const simd::loops& d_loops;
    const train& d_train;
    const double d_fit;
    pulse_reader d_reader;
    const echo_nulls d_nulls;
    still_scene d_scene;
    pulse_habits d_habits;
    double d_carrier; // rad a sample
    bool d_drifts = false;
    double d_pri_energy = 0; // as is usual
    delay_loop d_loop, d_loop_at_end;
    double d_noise = NAN, d_noise_at = NAN; // the lowest of late, and the direct path's power then
    size_t d_since_learning = 0;            // samples
    double d_clipped = 0;

    std::vector<followed_pulse> d_pulses;
    std::vector<float> d_residuals; // (pulses, blocks)
    aligned_samples d_row;
};

} // namespace gr::pqradar
