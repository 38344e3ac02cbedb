// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "path_estimate.h"
#include "spurs.h"

namespace gr::pqradar {

/// In samples. A delay that stays under it is not worth the ringing that resampling gives.
constexpr double least_delay = 0.03;

/// The samples at the start of each PRI that go into the grid's maps.
inline size_t gate_width(const grid& grid)
{
    const size_t needed = grid.range_start + grid.range_bins + grid.train.pulse_samples() - 1;
    const size_t blocks = (needed + longest_block - 1) / longest_block; // whole ones are watched
    return std::min(blocks * longest_block, grid.train.pri_samples);
}

/// Undoes the direct path's estimate. It gives one channel's PRIs as a perfect radio would have:
/// without spurs, at no carrier offset, and with that path on the first sample.
class aligner
{
public:
    explicit aligner(const train&);

    /// The first `width` samples of PRI n. The `spurs` must have begun that stretch.
    void read(const stretch&, const path_estimate&, size_t n, size_t width, sample* out);
    /// Begins a CPI, and reads all of it into (pulses, width).
    void read_cpi(const sample* cpi, const path_estimate&, size_t width, sample* out);

    spur_canceller spurs;

private:
    size_t d_pri, d_pulses;
    bool d_oversampled;
    double d_carrier = 0;
    aligned_samples d_row, d_oscillator;
};

} // namespace gr::pqradar
