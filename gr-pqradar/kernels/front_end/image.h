// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The mixer turns a signal z into z + image·conj(z). Once a carrier offset ω has been undone, that
// is z + image·conj(z)·exp(-2iωt), so the image of the still echoes turns against them.

#include "kernels/doppler/presummer.h"
#include "path_estimate.h"
#include "probes.h"

namespace gr::pqradar {

struct image_estimate {
    std::complex<double> value = 0;
    double variance = INFINITY;
};

/// The image belongs to the radio, so it is averaged over CPIs. A faint one then shows after some.
class image_average
{
public:
    /// Takes in what was left of the image after `image()` had been taken out. True if that is
    /// clear of the noise by itself, so that this CPI is worth correcting again.
    bool add(const image_estimate& left);
    /// 0 unless it is clear of the noise.
    sample image() const;

private:
    std::complex<double> d_sum = 0; // weighted by the inverse of each variance
    double d_weight = 0;
};

/// exp(-2iωt) in one CPI's pulses.
class image_turns
{
public:
    image_turns(const train&, const path_estimate&, size_t width);

    /// Those of the presummed pulses.
    image_turns presummed(const presummer&) const;
    void remove(sample image, sample* pulses, const simd::loops&) const;
    /// By the ripple in the still echoes' amplitude, which phase noise leaves alone. It has no
    /// weight unless the image turns.
    image_estimate measure(const still_mean&, const probed_pulses&, const simd::loops&) const;

private:
    aligned_samples d_by_pulse, d_undone_in_pulse;
};

} // namespace gr::pqradar
