// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "in_pulse_plan.h"
#include "matched_filter.h"

namespace gr::pqradar {

/// The matched filter, with Doppler inside the pulse undone as `in_pulse_plan` says.
///
/// A tap's τ is its input's place u less its output's place κ. So the polynomial in τ is rewritten
/// as one in κ, each coefficient goes through the plain filter, and Horner's rule joins the
/// results.
class in_pulse_filter
{
public:
    /// The pulses will lie `stride` samples apart.
    in_pulse_filter(const grid&, size_t stride);

    /// As matched_filter::apply for pulse n and the whole gate. The other pulses lie about `in`.
    void apply(size_t n, float gain, const sample* in, sample* const* out);

private:
    const in_pulse_plan d_plan;
    const size_t d_stride, d_bins, d_taps, d_tile;
    const bool d_real;
    const std::unique_ptr<matched_filter> d_filter;
    std::vector<std::vector<simd::neighbour>> d_neighbours; // by stencil
    aligned_samples d_u, d_minus_kappa;                     // in PRIs, in both parts of a sample
    aligned_samples d_coefficients, d_filtered;             // (terms + 1, ...), (antennas, tile)
    std::vector<sample*> d_rows, d_filtered_rows;           // by antenna
};

} // namespace gr::pqradar
