// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Spurs are steady tones, of which DC is one. They are found by Welch's periodogram of the quietest
// part of the PRI. In each PRI their amplitudes are then fitted to that part by least squares, so a
// tone may wander in level and phase, and no echo is taken for one.

#include "stretch.h"
#include "subspace.h"

#include <array>
#include <optional>

namespace gr::pqradar {

class spur_canceller
{
public:
    explicit spur_canceller(const train&);

    /// Before the reading of so many PRIs. Spurs are looked for again from time to time.
    void begin(const stretch&, size_t pulses);
    /// Gives the `count` samples from `first` on without them, in `row` if they had to be changed.
    /// They may exceed by `margin` PRI n, which starts at `pri_start`.
    const sample*
    cancel(const stretch&, size_t n, int64_t pri_start, int64_t first, sample* row, size_t count);

    /// Whether the PRI has a quiet part, without which nothing is found.
    bool can_listen() const { return !d_part.empty(); }
    // Powers in a sample.
    /// What is left at one moment of a PRI that has been read.
    double band_in(size_t n) const { return d_fits[n]->moment; }
    /// Of white noise as high as the median frequency, which leaves out the skirts of tones.
    double floor() const { return d_floor; }
    /// Of the tones other than DC.
    double tones() const { return d_tones; }

    static constexpr size_t margin = 32;

private:
    static constexpr size_t most_spurs = 5; // such as DC, two tones and their images

    struct spur_fit {
        int64_t first; // the sample at which the amplitudes hold
        std::array<complex, most_spurs> amplitudes;
        double left = 0, moment = 0;
    };

    void survey(const stretch&, size_t pulses);
    void find_quiet_part(const stretch&, const std::vector<int64_t>& pri_starts);
    void tune(size_t spur, double frequency);
    spur_fit fit(const stretch&, int64_t pri_start, aligned_samples& left);
    const spur_fit& believed(const stretch&, size_t n, int64_t pri_start);

    size_t d_pri;
    aligned_samples d_part;
    size_t d_first = 0;                // of the quiet part, within the PRI
    std::vector<double> d_frequencies; // rad a sample; the first is DC
    std::vector<aligned_samples> d_waves;
    subspace d_in_quiet_part;
    std::vector<std::optional<spur_fit>> d_fits; // by PRI, once it has been read
    spur_fit d_last_clean = {};
    size_t d_refusals = 0;     // PRIs since then
    size_t d_until_survey = 0; // samples
    double d_floor = NAN, d_most_clean = 0, d_tones = 0, d_faintest = 0;
};

} // namespace gr::pqradar
