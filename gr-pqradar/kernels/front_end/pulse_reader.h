// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spurs.h"

namespace gr::pqradar {

/// Gives one channel's PRIs as a perfect radio would have: without spurs, at no carrier offset,
/// and with the direct path on the first sample.
class pulse_reader
{
public:
    pulse_reader(const train&, const simd::loops&);

    /// Before the reading of a CPI of so many PRIs.
    void begin(const stretch& in, size_t pulses) { d_spurs.begin(in, pulses); }
    /// The offset in rad a sample that is undone, and whether the delay changes from PRI to PRI.
    void tune(double carrier, bool drifts);
    /// The first `count` samples of PRI n, which comes `delay` samples late. Only the first `exact`
    /// of them are moved by the delay's fraction, and freed of the carrier offset.
    void read(const stretch&, size_t n, double delay, size_t exact, size_t count, sample* out);

    const spur_canceller& spurs() const { return d_spurs; }

private:
    const simd::loops& d_loops;
    const size_t d_pri;
    const bool d_oversampled;
    spur_canceller d_spurs;
    bool d_drifts = false;
    double d_carrier = 0;
    aligned_samples d_row, d_oscillator;
};

} // namespace gr::pqradar
