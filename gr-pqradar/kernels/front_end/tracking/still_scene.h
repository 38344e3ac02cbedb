// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The still scene s is what each code's PRI looks like when nothing moves: leakage, clutter and the
// radio's filters in one. Each received pulse y is compared with it once, in blocks of 32 samples:
//
//     y[k] = gain·s[k - delay] + residual[k]
//
// A burst raises the residual of some blocks. A loss leaves no gain, or a delay of a sample. A gain
// step leaves the residual alone. Blocks are weighted by the inverse of their residual, so a burst
// widens the errors of gain and delay, and does not bias them.

#include "kernels/front_end/stretch.h"

namespace gr::pqradar {

inline size_t block_samples(const train& train)
{
    return std::min(longest_block, train.pri_samples);
}

/// In so many samples of a PRI. What is left over at their end is mended with the last.
inline size_t blocks_in(const train& train, size_t samples)
{
    return samples / block_samples(train);
}

struct pulse_fit {
    size_t code;
    complex gain;
    double gain_variance;
    double delay, delay_variance; ///< samples
    complex direct;               ///< the gain of the direct path alone
    double residual;              ///< where the still echoes are, and against their energy
    double energy;                ///< of the gate
};

class still_scene
{
public:
    /// Of the first `gate` samples of each PRI.
    still_scene(const train&, size_t antenna, size_t gate);

    /// From aligned gates, by code. A median is taken, which bursts and a few stray pulses leave
    /// alone. A code with none stays as it was.
    void learn(const std::vector<std::vector<aligned_samples>>& gates);
    /// Also gives the residual power of each block.
    pulse_fit compare(size_t code, const sample* gate, float* residuals);

    size_t blocks() const { return d_blocks; }
    const sample* block(size_t code, size_t b) const { return &d_codes[code].scene[b * d_block]; }
    double energy_of(size_t code) const { return d_codes[code].energy; }
    /// Where the direct path peaks, within a sample of lag 0, and its amplitude.
    double path_delay() const { return d_path_delay; }
    double path_level() const { return d_path_level; }

private:
    struct block_sums {
        float energy, inverse_energy; // of the scene; both 0 where there is none
        float probe_energy, inverse_probe_energy;
        float probe_response; // to a delay of one sample
    };
    struct code_scene {
        aligned_samples pulse, scene = {}, probe = {}, doubled_phase = {};
        std::vector<block_sums> blocks = {};
        double energy = 0;
        complex direct = 0;
    };

    void prepare(code_scene&, float noise) const;
    void find_direct_path();

    const train& d_train;
    const size_t d_antenna, d_block, d_blocks;
    size_t d_scene_blocks = 0; // that hold still echoes
    std::vector<code_scene> d_codes;
    float d_peak_power = 0;
    double d_path_delay = 0, d_path_level = 0;
    aligned_samples d_squares, d_energies, d_matches, d_probed, d_doubled;
};

} // namespace gr::pqradar
