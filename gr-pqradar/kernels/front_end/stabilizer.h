// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "aligner.h"
#include "kernels/front_end/correction/corrector.h"
#include "kernels/front_end/tracking/change_detector.h"
#include "kernels/front_end/tracking/path_tracker.h"
#include "kernels/map_maker.h"

namespace gr::pqradar {

/// Takes a radio's faults out of whole CPIs: the `aligner` undoes the direct path's estimate, and
/// the `corrector` does the rest. Without the synchronizer's estimate it makes its own.
///
/// Channel 0 is measured. All get its corrections, but each has its own spurs and image.
class stabilizer
{
public:
    /// For gates alone, the grid has no Doppler bins.
    stabilizer(const grid&);
    stabilizer(const stabilizer&) = delete; // its parts refer to its train

    /// From one CPI an array for each channel, to the map of each channel and antenna; or else to
    /// each channel's gates, (pulses, `gate_width`). With an estimate, `in` may be aligned already.
    radio_report operator()(const std::vector<const sample*>& in,
                            sample* const* out,
                            std::optional<path_estimate>,
                            bool is_aligned = false);

    /// The next CPI does not follow the last, and the gain may have changed in between.
    void interrupt();

private:
    /// From gates to maps, at one rate of pulses.
    struct route {
        route(const grid&, size_t most_presummed);

        corrector correct;
        std::optional<map_maker> maps;
    };

    path_estimate estimate_path(const stretch&, const char*& obstacle);
    route& route_for(const sample* gates, double noise);

    const grid d_grid;
    const train& d_train = d_grid.train;
    const size_t d_width;
    bool d_repeats_every_code = true;
    std::vector<aligner> d_aligners; // by channel
    route d_usual;
    std::optional<route> d_full_rate;    // made when first needed
    std::vector<image_average> d_images; // by channel
    table d_gates, d_corrected;          // likewise

    std::optional<acquisition> d_search;
    std::optional<path_tracker> d_tracker;
    rails d_rails;
};

} // namespace gr::pqradar
