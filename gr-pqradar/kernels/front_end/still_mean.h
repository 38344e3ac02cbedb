// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/dispatch.h"

namespace gr::pqradar {

/// A CPI whose offsets have been undone, and each code's mean pulse in it. The mean is weighted by
/// Q, so it is the map's row at rest and holds no mover.
struct still_mean {
    still_mean(const train&, const sample* cpi, const simd::loops&);

    const sample* pulse(size_t n) const { return cpi + n * train.pri_samples; }
    size_t code_of(size_t n) const { return size_t(train.p[n]); }
    size_t length() const { return block * blocks; }

    const pqradar::train& train;
    const sample* const cpi;
    std::vector<aligned_samples> means; ///< by code
    /// The still echoes lie within so many blocks of so many samples. The phase is measured once a
    /// block.
    size_t block, blocks;
    double still_share; ///< of the energy there
};

} // namespace gr::pqradar
