// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/arrays.h"

#include <memory>

namespace gr::pqradar {

/// Correlates with what each antenna sends for each code; a unit echo gives `gain`.
class matched_filter
{
public:
    virtual ~matched_filter() = default;

    /// out[antenna][k] for k < count, from in[0 .. count + pulse_samples - 1).
    virtual void
    apply(size_t code, float gain, const sample* in, sample* const* out, size_t count) = 0;
};

/// Over the pulses of a CPI, weighted by Q. Every code is scaled by it: chips that overlap give the
/// codes different energies, and scaling each by its own would unbalance their sidelobes.
double mean_pulse_energy(const train&, size_t antenna);

/// The taps of one code's filter: upsampled `chips` convolved with `shape`.
struct filter_taps {
    std::vector<complex> chips, shape;
};

/// `doppler` is removed inside the pulse, in rad per sample.
filter_taps matched_taps(const train&, size_t antenna, size_t code, double doppler);

/// Null unless every code has a ladder.
std::unique_ptr<matched_filter> make_ladder_filter(const train&, double doppler);

/// `count` is the usual number of outputs, for which the transform is sized.
std::unique_ptr<matched_filter> make_fft_filter(const train&, double doppler, size_t count);

/// The ladder where the codes allow it, and FFT correlation otherwise.
std::unique_ptr<matched_filter> make_matched_filter(const train&, double doppler, size_t count);

/// The same, tuned to the grid's clutter.
inline std::unique_ptr<matched_filter> make_matched_filter(const grid& grid, size_t count)
{
    const double doppler = grid.clutter_theta / double(grid.train.pri_samples);
    return make_matched_filter(grid.train, doppler, count);
}

} // namespace gr::pqradar
