// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_estimator.h"
#include "image.h"
#include "kernels/front_end/bursts.h"

#include <optional>

namespace gr::pqradar {

/// What has been found in one CPI, on channel 0.
struct radio_report {
    const char* obstacle = nullptr; ///< why gain and phase were left alone, if they were
    path_estimate path = {};
    double phase_noise = NAN; ///< rad rms
    double interference = 1;  ///< by how much it leaves the floor raised, in power
};

inline const char* const missing_pulse = "a pulse is missing";
/// No change to the radio would cure that, so it is named whatever else is wrong.
inline const char* const too_few_pulses = "the train sends a code only once";

/// Mends the bursts in a CPI's aligned gates, and presums them. Then it takes out the image, and
/// the wander of gain and phase, with the still part of the scene as its reference.
class corrector
{
public:
    corrector(const grid&, size_t most_presummed);

    const presummer& presum() const { return d_presum; }

    /// For each channel, (pulses, gate width) to (presummed pulses, gate width); in place unless it
    /// presums. The report comes with its path. All channels get channel 0's gain.
    void operator()(const sample* const* gates,
                    const std::vector<sample*>& out,
                    std::vector<image_average>& by_channel,
                    radio_report&);

private:
    mover_spectrum measure(const sample* pulses);
    mover_spectrum clean(const sample* gates,
                         const path_estimate&,
                         const burst_mask&,
                         std::optional<double>& doppler,
                         image_average&,
                         sample* out);
    double floor_over_noise(const mover_spectrum&, const path_estimate&) const;
    double undo(const radio_gain&, const std::vector<sample*>& channels);

    const train d_train;
    const size_t d_width;
    const presummer d_presum;
    const train d_packed; // the presummed pulses as they lie in memory, with the gate as their PRI
    aligned_samples d_mended;
    probes d_probes;
    slow_time d_doppler;
    readings d_by_pulse, d_rows; // of the channel that was measured last
};

} // namespace gr::pqradar
