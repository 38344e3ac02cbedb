// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/simd/fft.h"
#include "plan.h"

namespace gr::pqradar {

/// How an echo between two samples rings. The detector is not told, so it tries both.
enum class ringing {
    damped, ///< for some samples, as behind any real filter and in the simulator
    ideal,  ///< as a sinc, which a delay by FFT gives
};

/// The tap of an ideal delay at `lag` samples behind its whole part.
double ideal_delay_tap(int64_t lag, double fraction);

/// Correlates one echo of each code with each code's filter, as the correlator would.
class range_response
{
public:
    range_response(const detector_plan&, ringing);

    /// Values in a correlation, and the index among them of the whole part of the delay.
    size_t length() const { return 2 * origin() + 2; }
    size_t origin() const { return d_turn.size() - 1 + d_reach - 1; }

    /// The echo is of that antenna's pulses, `fraction` of a sample late, at θ rad per PRI.
    void set_echo(size_t antenna, double fraction, double theta);
    void correlate(size_t filter_antenna, const pulse_pairing&, sample* out);

private:
    const detector_plan& d_plan;
    const ringing d_ringing;
    const size_t d_pri, d_reach;
    aligned_samples d_turn; // Doppler inside the pulse
    const size_t d_size;
    const fft d_forward, d_backward;
    std::vector<std::vector<sample>> d_pulses; // (antennas, codes)
    // Their spectra as the correlator uses them, times each power of τ: (antennas, codes, powers).
    std::vector<aligned_samples> d_filters;

    double d_theta = 0;
    aligned_samples d_time, d_delay, d_product, d_corrected;
    std::vector<aligned_samples> d_echoes; // spectra, by code
};

} // namespace gr::pqradar
