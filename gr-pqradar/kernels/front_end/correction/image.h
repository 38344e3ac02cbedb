// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The mixer turns a signal z into z + image·conj(z), which mirrors each mover. Once a carrier
// offset ω has been undone, that is z + image·conj(z)·exp(-2iωt), so between two radios the image
// of the still echoes turns against them. Either way it is found by least squares.

#include "kernels/doppler/presummer.h"
#include "kernels/front_end/path_estimate.h"
#include "movers.h"

namespace gr::pqradar {

/// In information form, so that independent ones add.
struct image_estimate {
    complex sum = 0;
    double weight = 0; ///< the inverse of its variance

    complex value() const { return sum / weight; }
    /// Whether it lies over 3σ from that, as noise does once in 8,000 times.
    bool differs_from(complex other) const { return std::norm(sum - other * weight) > 9 * weight; }
};

/// As the strong movers show it at their opposite speeds.
image_estimate image_of_movers(const readings& rows, const mover_spectrum&, const probes&);

/// The image belongs to the radio, so it is averaged over CPIs. A faint one then shows after some.
class image_average
{
public:
    /// Takes in what was left of the image after `image()` had been taken out. True if that is
    /// clear of the noise by itself, so that this CPI is worth correcting again.
    bool add(const image_estimate& left);
    /// 0 unless it is clear of the noise.
    complex image() const { return d_average.differs_from(0) ? d_average.value() : 0; }

private:
    image_estimate d_average;
};

/// exp(-2iωt) in one CPI's pulses.
class image_turns
{
public:
    image_turns(const train&, const path_estimate&, size_t width);

    /// Those of the presummed pulses.
    image_turns presummed(const presummer&) const;
    void remove(complex image, sample* pulses) const;
    /// By the ripple in the still echoes' amplitude, which phase noise leaves alone. It has no
    /// weight unless the image turns.
    image_estimate measure(const train&, const sample* pulses, const probes&) const;

private:
    aligned_samples d_by_pulse, d_undone_in_pulse;
};

} // namespace gr::pqradar
