// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Spurs are steady tones, of which DC is one. They are found by Welch's periodogram of the quietest
// part of the PRI. In each PRI their amplitudes are then fitted to that part by least squares, so a
// tone may wander in level and phase, and no echo is taken for one.

#include "stretch.h"

#include <array>
#include <optional>

namespace gr::pqradar {

class spur_canceller
{
public:
    spur_canceller(const train&, const simd::loops&);

    /// Before the reading of so many PRIs. Spurs are looked for again from time to time.
    void begin(const stretch&, size_t pulses);
    /// Gives the `count` samples from `first` on without them, in `row` if they had to be changed.
    /// They may exceed by `margin` PRI n, which starts at `pri_start`.
    const sample*
    cancel(const stretch&, size_t n, int64_t pri_start, int64_t first, sample* row, size_t count);

    /// Whether the PRI has a quiet part, without which nothing is found.
    bool can_listen() const { return d_length > 0; }
    /// Powers in a sample: of the noise, and of the tones other than DC.
    double noise() const { return d_noise; }
    double tones() const { return d_tones + d_tones_left; }

    static constexpr size_t margin = 32;

private:
    static constexpr size_t most_spurs = 5; // such as DC, two tones and their images

    struct spur {
        double frequency; // rad a sample
        aligned_samples wave;
        aligned_samples estimator = {}; // its inner product with a quiet part is the amplitude
    };
    struct spur_fit {
        int64_t first; // the sample at which the amplitudes hold
        std::array<sample, most_spurs> amplitudes;
        double left; // the energy of the rest of the quiet part
    };
    using quiet_parts = std::vector<aligned_samples>; // of neighbouring PRIs, in pairs

    void survey(const stretch&, size_t pulses);
    void find_quiet_part(const stretch&, const std::vector<int64_t>& pri_starts);
    double refine(double frequency, const quiet_parts&, const std::vector<bool>& clean) const;
    void add(double frequency);
    spur_fit fit(const stretch&, int64_t first, sample* left) const;
    const spur_fit& believed(const stretch&, size_t n, int64_t pri_start);

    const simd::loops& d_loops;
    const size_t d_pri, d_length;
    size_t d_first = 0; // of the quiet part, within the PRI
    std::vector<spur> d_spurs;
    std::vector<std::optional<spur_fit>> d_fits; // by PRI, once it has been read
    spur_fit d_last_clean = {};
    size_t d_refusals = 0;     // PRIs since then
    size_t d_until_survey = 0; // samples
    double d_noise = NAN, d_usual = 0, d_tones = 0, d_tones_left = 0, d_faintest = 0;
    aligned_samples d_part;
};

} // namespace gr::pqradar
