// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pqradar/radar.h>

namespace gr::pqradar {

/// Whole CPIs in, the same with the radio's faults taken out. What it measures goes to the message
/// port "status", together with the newest dict that has come to its input of that name.
class PQRADAR_API train_stabilizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<train_stabilizer>;

    static sptr make(const train&, size_t channels);
    /// For `receiver`: it goes on to the maps, so it may presum. The gate must end within the PRI.
    /// It takes samples, or the gates of a synchronizer that knows the grid too. Output
    /// `channel · antennas + antenna` has the maps of that pair.
    static sptr make_for(const grid&, size_t channels, bool takes_gates);

    /// Of the newest CPI; an empty dict before the first. Safe from any thread.
    virtual pmt::pmt_t report() const = 0;
    /// CPIs that gave no output because a tag broke them.
    virtual uint64_t dropped_cpis() const = 0;
};

} // namespace gr::pqradar
