// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// How much the moving echoes put into each Doppler row, as seen by a probe that is blind to the
// radio's faults. Within each block the probe is the still mean's slope, made real and orthogonal
// to that mean, so no change of gain or phase shows in it. Any echo at another range does.

#include "image.h"
#include "slow_time.h"
#include "still_mean.h"

namespace gr::pqradar {

/// Powers are those of a sample, times the sum of the squared taper.
struct mover_spectrum {
    mover_spectrum(const still_mean&, slow_time&, const simd::loops&);

    std::vector<float> power; ///< by row, noise included
    /// The rows of one probe over the whole pulse, the gain's slope. It sees only what could pass
    /// for a pulse's gain: an echo just behind the direct path, or another's sidelobe.
    aligned_samples near;
    image_estimate image; ///< as the strong movers show it at their opposite speeds
};

} // namespace gr::pqradar
