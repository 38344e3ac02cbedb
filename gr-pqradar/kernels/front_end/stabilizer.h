// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "aligner.h"
#include "change_detector.h"
#include "corrector.h"
#include "kernels/map_maker.h"
#include "path_tracker.h"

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

    /// One CPI an array for each channel, to its gates: (pulses, `gate_width`).
    radio_report operator()(const sample* const* in,
                            sample* const* out,
                            size_t channels,
                            std::optional<path_estimate>);
    /// The same, on to the map of each channel and antenna, which lets it presum. With an estimate,
    /// `in` may be what an `aligner` has made of it.
    radio_report make_maps(const sample* const* in,
                           sample* const* maps,
                           size_t channels,
                           std::optional<path_estimate>,
                           bool is_aligned);

    /// The next CPI does not follow the last, and the gain may have changed in between.
    void interrupt();

private:
    /// From gates to maps, at one rate of pulses.
    struct route {
        route(const grid&, size_t most_presummed);

        corrector correct;
        std::optional<map_maker> maps;
    };

    radio_report begin(const sample* cpi, std::optional<path_estimate>);
    path_estimate estimate_path(const stretch&, const char*& obstacle);
    void correct(corrector&, const sample* const* gates, sample* const* out, radio_report&);

    const grid d_grid;
    const train& d_train = d_grid.train;
    const size_t d_width;
    bool d_repeats_every_code = true;
    std::vector<aligner> d_aligners; // by channel
    route d_usual;
    std::optional<route> d_full_rate;                  // made when first needed
    std::vector<image_average> d_images;               // by channel
    std::vector<aligned_samples> d_gates, d_corrected; // likewise

    std::optional<acquisition> d_search;
    std::optional<path_tracker> d_tracker;
    rails d_rails;
};

} // namespace gr::pqradar
