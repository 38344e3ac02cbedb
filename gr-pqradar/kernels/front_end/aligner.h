// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "path_estimate.h"
#include "pulse_reader.h"

#include <deque>

namespace gr::pqradar {

/// The samples at the start of each PRI that go into the grid's maps.
inline size_t gate_width(const grid& grid)
{
    const size_t needed = grid.range_start + grid.range_bins + grid.train.pulse_samples() - 1;
    return std::min(whole_lines(needed), grid.train.pri_samples);
}

/// Cuts the gates out of a CPI's channels, and undoes the direct path's estimate in them.
class aligner
{
public:
    aligner(const grid& grid, const simd::loops& loops)
        : d_train(grid.train), d_width(gate_width(grid)), d_loops(loops)
    {
    }

    /// `out` is (pulses, gate width). A reader that has `begun` this CPI knows its spurs already.
    void operator()(size_t channel,
                    const sample* cpi,
                    const path_estimate& path,
                    sample* out,
                    pulse_reader* begun = nullptr)
    {
        // In samples. Less is not worth the ringing that a fractional delay gives unshaped chips.
        constexpr double least_delay = 0.03;
        const stretch in{cpi, d_train.cpi_samples()};
        while (d_readers.size() <= channel)
            d_readers.emplace_back(d_train, d_loops);
        pulse_reader& reader = begun ? *begun : d_readers[channel];
        if (!begun)
            reader.begin(in, d_train.pulses());
        reader.tune(path.carrier, path.drift != 0);
        const double first = path.drift != 0 || std::abs(path.delay) > least_delay ? path.delay : 0;
        for (size_t n = 0; n < d_train.pulses(); n++)
            reader.read(in, n, first + path.drift * double(n), d_width, d_width, out + n * d_width);
    }

    /// The next CPI does not follow the last, and the gain may have changed in between.
    void interrupt() { d_readers.clear(); }

private:
    const train d_train;
    const size_t d_width;
    const simd::loops& d_loops;
    std::deque<pulse_reader> d_readers; // by channel
};

} // namespace gr::pqradar
