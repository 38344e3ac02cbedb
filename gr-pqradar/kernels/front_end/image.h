// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bursts.h"
#include "pulse_reader.h"

namespace gr::pqradar {

/// The mixer has turned a signal z into z + image·conj(z).
struct image_estimate {
    std::complex<double> value = 0;
    double variance = INFINITY;
};

/// The image belongs to the radio, so it is averaged over CPIs. A faint one then shows after some.
class image_average
{
public:
    /// Takes in what was left of the image after `image()` had been taken out. True if that is
    /// clear of the noise by itself, so that this CPI is worth reading again.
    bool add(const image_estimate& left);
    /// 0 unless it is clear of the noise.
    sample image() const;

private:
    std::complex<double> d_sum = 0; // weighted by the inverse of each variance
    double d_weight = 0;
};

/// Whether a carrier offset turns the mixer's image against the signal. Otherwise the image of a
/// still echo is still too, and harmless.
bool image_turns(const train&, double carrier);

/// What the reader leaves of such an image.
///
/// With x = z + image·conj(z), a pulse's energy ripples as 2·Re(conj(image)·Σx²). Neither depends
/// on the pulse's delay, and the energy does not depend on its phase noise.
image_estimate turning_image(const train&,
                             pulse_reader&,
                             const stretch&,
                             const path_estimate&,
                             const burst_mask&,
                             const simd::loops&);

} // namespace gr::pqradar
