// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "aligner.h"
#include "bursts.h"
#include "gain_estimator.h"
#include "path_tracker.h"

#include <map>

namespace gr::pqradar {

/// What the stabilizer has found in one CPI, on channel 0.
struct radio_report {
    const char* obstacle = nullptr; ///< why gain and phase were left alone, if they were
    path_estimate path = {};
    double phase_noise = NAN; ///< rad rms
    double interference = 1;  ///< by how much it leaves the floor raised, in power
};

/// Takes a radio's faults out of whole CPIs, with the still part of the scene as its reference.
///
/// In turn: spurs, the direct path's offsets and delay, and bursts; and after presumming, the
/// image, gain and phase. Channel 0 is measured. All get its corrections, but each has its own
/// spurs and image.
class stabilizer
{
public:
    /// It keeps only what that grid needs: (`thinned().train.pulses()`, `gate_width(grid)`).
    stabilizer(const grid&, const simd::loops&);

    const grid& thinned() const { return d_presum.thinned(); }

    /// One CPI an array, for each channel. Without the synchronizer's estimate it makes its own.
    /// With one, `in` may be what an `aligner` has made of it.
    radio_report operator()(const sample* const* in,
                            sample* const* out,
                            size_t channels,
                            std::optional<path_estimate>,
                            bool is_aligned = false);

    /// The next CPI does not follow the last, and the gain may have changed in between.
    void interrupt();

private:
    /// What is known of one channel's presummed pulses.
    struct measurement {
        still_mean still;
        mover_spectrum movers;
    };

    path_estimate estimate_path(const stretch&, const char*& obstacle);
    slow_time& transform(size_t columns);
    measurement measure(const sample* pulses);
    measurement
    clean(const sample* gates, sample* spare, const path_estimate&, image_average&, sample* out);
    void undo(const radio_gain&, const still_mean&, sample* pulses) const;
    double floor_over_noise(const measurement&, const path_estimate&);

    const train d_train;
    const size_t d_width;
    const simd::loops& d_loops;
    const presummer d_presum;
    const train d_packed; // the presummed pulses as they lie in memory, with the gate as their PRI
    bool d_repeats_every_code = true;
    aligner d_aligner;
    aligned_samples d_gates; // before presumming
    probed_pulses d_probed;
    std::vector<image_average> d_images;      // by channel
    std::map<size_t, slow_time> d_transforms; // by their columns

    std::optional<acquisition> d_search;
    std::optional<path_tracker> d_tracker;
    rails d_rails;
};

} // namespace gr::pqradar
