// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <cmath>

namespace gr::pqradar {

/// The largest difference between two radios' clocks that is followed: 25 ppm.
constexpr double most_drift = 25e-6;

inline double decibels(double power)
{
    return 10 * std::log10(power);
}

/// The samples [first, end) of a CPI.
struct burst {
    uint32_t first, end;
};

/// What one CPI shows of the direct path and of the band. It travels as the tag pq_path.
struct path_estimate {
    double delay = 0;   ///< samples from the CPI's start to the direct path's first pulse
    double drift = 0;   ///< samples by which each pulse is later than the one before
    double carrier = 0; ///< offset in rad a sample; like the drift, 0 unless clear of the noise
    double level = 0;   ///< the direct path's amplitude; 0 if there is none
    double fit = 0;     ///< the share of the still echoes' energy that this train explains

    std::vector<burst> bursts = {}; ///< of other transmitters, in order
    double noise = NAN;             ///< power a sample, in the quietest moments
    double interference = 1;        ///< the power of noise, bursts and tones over that
    double blanked = 0;             ///< the share of the samples within those bursts
    double clipped = 0;             ///< the share of the samples at a rail, outside bursts
    double full_scale = 1;          ///< the converter's

    /// Against 1; NaN if there is no direct path.
    double leakage_db() const { return level > 0 ? decibels(level * level) : NAN; }
    /// By how much the transmitter's carrier and clock are fast.
    double offset_hz(const train& sent) const { return carrier / two_pi * sent.sample_rate; }
    double clock_ppm(const train& sent) const { return 0 - 1e6 * drift / double(sent.pri_samples); }
};

/// Why a CPI is dropped.
enum class drop_reason {
    lost_samples,
    retune,
    gain_step,
    phase_step,
    no_signal,
    interference,
    not_finite,
    new_design
};
constexpr size_t drop_reason_count = size_t(drop_reason::new_design) + 1;

} // namespace gr::pqradar
