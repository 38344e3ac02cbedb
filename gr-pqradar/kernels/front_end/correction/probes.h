// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A probe is a waveform whose inner product with a pulse y reads one thing, and is blind to others.
// All are made from the still echoes s, which are each code's mean pulse. That mean is weighted by
// Q, so it is the map's row at rest and holds no mover.

#include "kernels/front_end/subspace.h"

namespace gr::pqradar {

/// By pulse, or by Doppler row.
struct readings {
    enum column {
        gain,    ///< g - 1, where g is the pulse's gain against s
        leakage, ///< the same for the direct path, blind to echoes from a chip behind it on
        walls,   ///< and for the other still echoes, blind to all round the direct path
        slope,   ///< of the direct path, which only a mover within a chip of it changes
        columns
    };

    table whole;  ///< those columns
    table within; ///< by block: Σ conj(s)·(y - g·s), whose imaginary part has the block's phase
    table movers; ///< by block: the slope of s, blind to any gain and phase, but not to an echo
};

class probes
{
public:
    /// The train's PRI is the pulses' width.
    explicit probes(const train&);

    /// Makes the probes from a CPI whose offsets have been undone.
    void learn(const sample* pulses);
    void resize(readings&, size_t rows) const;
    void read(size_t code, const sample* pulse, readings&, size_t row) const;
    const sample* mean(size_t code) const { return d_codes[code].mean.data(); }

    /// The still echoes lie within so many blocks of so many samples.
    size_t block = 0, blocks = 0;
    table energies;          ///< (codes, blocks), of s
    double still_share = 0;  ///< of all the energy there
    double still_energy = 0; ///< of s in a pulse; noise in a sample over this is that of g
    /// If the movers' probes read x of an echo, they read about this times conj(x) of its
    /// conjugate.
    complex mirror_gain = 1;

private:
    struct of_code {
        subspace near, behind; // the echoes round the direct path, and from 1 to 6 chips behind it
        aligned_samples mean = {}, leakage = {}, walls = {}, slope = {}, movers = {};
        double weight = 0; // of all its pulses
    };

    void place_blocks();
    void make_probes(of_code&);

    const train& d_train;
    std::vector<of_code> d_codes;
};

} // namespace gr::pqradar
