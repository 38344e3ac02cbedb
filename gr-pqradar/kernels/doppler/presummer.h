// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Presumming low-passes each code's pulses and thins them, which a narrow Doppler span allows:
//
//     q'[j] = Σ h[n - R·j]·q[n]        y'[j] = Σ h[n - R·j]·q[n]·y[n] / q'[j]
//
// over the pulses n of the code that pulse j has. The result is a train like any other, with R
// times the PRI, and its map is that of the whole train to within -100 dB.

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

class presummer
{
public:
    /// R is 1 unless the codes are sent in turn, Q fades out at its ends, and the span is narrow.
    presummer(const grid&, size_t most_factor);

    size_t factor() const { return d_factor; }
    /// Pulses from one to the next of its code, if R is over 1.
    size_t period() const { return d_period; }
    /// The same cells, for the presummed pulses.
    const grid& thinned() const { return d_thinned; }

    /// (pulses, columns) to (presummed pulses, columns). With R = 1 they may be the same array.
    void operator()(const sample* pulses, sample* out, size_t columns) const;

private:
    /// What goes into up to `combine_rows` presummed pulses of one code.
    struct group {
        size_t first_in, in_rows, first_out, out_rows;
        std::vector<simd::factor> weights;
    };

    bool plan(const train&, size_t factor, double band);

    const size_t d_period; // of P
    size_t d_factor = 1;
    grid d_thinned;
    std::vector<group> d_groups;
};

} // namespace gr::pqradar
