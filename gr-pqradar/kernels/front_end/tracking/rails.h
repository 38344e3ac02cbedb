// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/front_end/stretch.h"

namespace gr::pqradar {

/// Finds the converter's rails from its samples. Full scale is a power of two, but not always 1:
/// 12 bits may lie at the low end of 16, and floats may be in counts.
///
/// Noise spreads every level but a rail. So the converter clips where more values lie exactly on
/// the extremes than just within them.
class rails
{
public:
    /// The share of these samples whose I or Q is at a rail.
    double survey(const std::vector<stretch>&);

    /// Where it has clipped. Until then 1, or for counts the smallest usual converter that holds
    /// them.
    double full_scale() const { return d_full_scale; }
    /// The power that rounding to its steps adds to a sample; 0 if they are too coarse to be a
    /// converter's.
    double rounding() const { return d_step <= d_full_scale / 64 ? d_step * d_step / 6 : 0; }

private:
    double d_full_scale = 1, d_step = 0;
};

} // namespace gr::pqradar
