// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/front_end/acquisition/acquisition.h"
#include "kernels/front_end/aligner.h"
#include "kernels/front_end/line_fit.h"
#include "rails.h"
#include "still_scene.h"

namespace gr::pqradar {

/// A received CPI, from where its first PRI should start, and on into the next. Its aligned gates
/// go to `gates`, (pulses, gate), if they are wanted.
struct cpi_view {
    stretch samples;
    sample* gates = nullptr;
};

/// Follows the direct path from CPI to CPI, and gives the one estimate that all later stages use.
/// Each CPI is aligned as the last one predicts, and each of its pulses compared with the still
/// scene. Lines through their delays and phases then correct that prediction.
class path_tracker
{
public:
    /// Learns the scene from the first pulses. `found` lies within a sample or so of the start.
    /// It looks at the first `gate` samples of each PRI.
    path_tracker(const train&, size_t gate, const direct_path& found, const stretch& cpi);

    /// For so many pulses, with the most that they can have drifted.
    static size_t samples_needed(const train&, size_t pulses);

    /// Compares the pulses that have not been yet, up to so many. The calls below use that view.
    const std::vector<pulse_fit>& follow(const cpi_view&, size_t pulses);
    /// Whether the CPI's first pulse is like the others. Of a new lock no earlier pulse can show
    /// that no sample was lost within it.
    bool starts_whole();
    /// Whether the pulses have stopped after that one, rather than moved within the PRI.
    bool is_silent_after(size_t n);
    /// Ends the CPI.
    path_estimate estimate(rails&);
    /// After that: by how many samples the next CPI starts late, through drift. Nothing if the path
    /// has left the scene's first samples.
    std::optional<int64_t> advance();

private:
    size_t code_of(size_t n) const { return size_t(d_train.p[n % d_train.pulses()]); }
    const sample* gate(size_t n);
    const sample* without_rivals(size_t n);
    void predict(double delay, double drift, double carrier);
    void learn(const std::vector<size_t>& pulses);
    line fit_delay() const;
    line fit_phase() const;
    void measure_band(path_estimate&, rails&);

    const train& d_train;
    const size_t d_gate;
    // Unshaped chips ring when they are moved by a fraction, so they are compared where they lie.
    const bool d_centres;
    cpi_view d_cpi;
    bool d_has_ended = false;
    aligner d_aligner;
    path_estimate d_predicted;      // by which this CPI is aligned
    table d_recent;                 // gates that do not go to the view's
    std::vector<size_t> d_kept;     // which pulse each of those holds, and then each of the view's
    std::vector<subspace> d_rivals; // by code
    aligned_samples d_row;
    still_scene d_scene;
    size_t d_since_learning = 0; // samples

    std::vector<pulse_fit> d_pulses;
    std::vector<float> d_residuals;         // (pulses, blocks)
    double d_noise = NAN, d_noise_at = NAN; // the lowest of late, and the direct path's power then
    double d_clipped = 0;
};

} // namespace gr::pqradar
