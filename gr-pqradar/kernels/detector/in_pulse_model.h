// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

/// What `target_band` does to an echo: each code's filter is multiplied by a polynomial in τ.
///
/// The polynomial is the mean over that code's pulses. Outside the band the pulses differ from it.
class in_pulse_model
{
public:
    explicit in_pulse_model(const grid&);

    /// 0 without a `target_band`.
    size_t terms() const { return d_terms; }
    /// What multiplies τ^term for an echo at θ rad per PRI.
    complex gain(size_t code, size_t term, double theta) const;

    /// By how much the pulses differ, as a share of one pulse's sidelobes and of its main lobe.
    struct spread {
        double sidelobes = 0, main_lobe = 0;
    };
    spread spread_at(double theta) const;

private:
    struct tap {
        int offset; ///< pulses
        double weight[simd::max_terms];
    };

    double d_center;
    size_t d_terms = 0;
    std::vector<std::vector<tap>> d_means; // by code
    std::vector<spread> d_spreads;         // for |θ - d_center| from 0 to π
};

} // namespace gr::pqradar
