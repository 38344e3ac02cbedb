// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The phase within a pulse as a random walk, by the two-filter Kalman smoother (Fraser and Potter,
// 1969). How fast it walks is found by leave-one-out cross-validation: each block's phase is
// predicted from the other blocks, and the walk that predicts best is taken.

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

class phase_smoother
{
public:
    /// `energies` is (codes, blocks). The imaginary part of `measured`, which is (pulses, blocks),
    /// is each block's phase times that energy.
    phase_smoother(const train&, const table& energies, const table& measured);

    /// For such a row of pulse n: the phases in rad about their mean, until the next call.
    const std::vector<float>& operator()(size_t n, const sample* measured);
    /// Whether a walk has shown at all.
    bool walks() const { return d_step > 0; }

private:
    /// By block.
    struct gains {
        std::vector<float> forward, backward; // the share of its knowledge that a filter carries on
        std::vector<float> inverse;           // of all that is known there
        std::vector<float> share;             // of the pulse's energy
    };

    void plan(double step, float own_share);
    double prediction_error(const table& measured);

    const train& d_train;
    const table& d_energies;
    double d_step = 0;
    float d_own_share = 0;      // with which a block counts in its own phase
    std::vector<gains> d_gains; // by code
    std::vector<float> d_phases, d_from_behind;
};

} // namespace gr::pqradar
