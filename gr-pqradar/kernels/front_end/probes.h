// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A probe is a waveform whose inner product with a pulse reads one thing, and is blind to others.

#include "still_mean.h"

namespace gr::pqradar {

/// By code, what a pulse's gain is read with, and its slope. An echo just behind the direct path
/// looks like a change of gain, and shows in the slope too.
struct gain_probes {
    std::vector<aligned_samples> gain, slope;
};

/// All that the stabilizer reads from a CPI's pulses, in one pass over them.
class probed_pulses
{
public:
    probed_pulses(const train&, const simd::loops&);

    void measure(const still_mean&);

    /// By pulse, against the mean, less 1. That is the direct path's gain; or that of the mean
    /// itself, where that path is weak or the codes are complex.
    aligned_samples gains;
    double gain_variance = 0; ///< that noise of unit power gives them
    /// By pulse, the gain's slope. It sees only what could pass for a pulse's gain: an echo just
    /// behind the direct path, or another's sidelobe.
    aligned_samples near;

    /// (pulses, blocks): Σ conj(s)·(y - s), for the mean s and the pulse y.
    aligned_samples departures;
    std::vector<aligned_samples> energies; ///< (codes, blocks), of the mean
    /// (pulses, blocks). The probe is the mean's slope, made orthogonal to that mean, so
    /// no change of gain or phase shows in it. Any echo at another range does.
    aligned_samples movers;
    double mover_probe_energy = 0;
    /// If it reads x of an echo, it reads about this times conj(x) of that echo's conjugate.
    std::complex<double> mirror_gain = 1;

private:
    const simd::loops& d_loops;
    std::vector<gain_probes> d_direct_paths; // for each antenna and lag that it may have
};

} // namespace gr::pqradar
