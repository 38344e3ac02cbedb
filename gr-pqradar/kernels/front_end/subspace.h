// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Least squares on a few known waveforms, the columns of W: amplitudes = (WᴴW)⁻¹·Wᴴ·x.

#include "kernels/simd/arrays.h"

namespace gr::pqradar {

/// One antenna's pulse, so many samples late.
struct delayed_pulse {
    size_t antenna;
    int64_t lag;
};

class subspace
{
public:
    /// Of waveforms that are all equally long.
    explicit subspace(std::vector<aligned_samples> = {});
    /// Of the first `length` samples of those echoes of a code.
    subspace(const train&, size_t code, const std::vector<delayed_pulse>&, size_t length);

    bool empty() const { return d_waves.empty(); }
    /// Takes the best fit out of x, and gives its amplitudes until the next call.
    const std::vector<complex>& remove(sample* x);

private:
    std::vector<aligned_samples> d_waves, d_estimators;
    std::vector<complex> d_amplitudes;
};

} // namespace gr::pqradar
