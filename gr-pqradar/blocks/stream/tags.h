// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/front_end/path_estimate.h"

#include <pmt/pmt.h>

#include <optional>

namespace gr::pqradar::tags {

/// On the first sample of each CPI: its count, as a uint64.
const pmt::pmt_t& cpi();

/// Beside `cpi` once the design has been switched: a dict of the codes, p, q and alphabet in use.
const pmt::pmt_t& train();

/// Beside `cpi` now and then: what the stream holds. See contents.h.
const pmt::pmt_t& stream();

/// Beside `cpi` behind a synchronizer that searches: its estimate for that CPI.
const pmt::pmt_t& path();

/// A radio's sample rate and frequency, in Hz.
const pmt::pmt_t& rx_rate();
const pmt::pmt_t& rx_freq();

/// The time of a sample by the radio's clock. Our blocks put it beside `cpi` where it is known.
const pmt::pmt_t& rx_time();

pmt::pmt_t encode_train(const pqradar::train&);

/// `base` with the tag's codes and design; nothing if the tag is malformed or does not fit `base`.
std::optional<pqradar::train> decode_train(const pmt::pmt_t&, const pqradar::train& base);

pmt::pmt_t encode_path(const path_estimate&, const pqradar::train&);
/// Nothing if the tag is malformed, or holds what no synchronizer would send.
std::optional<path_estimate> decode_path(const pmt::pmt_t&, const pqradar::train&);

pmt::pmt_t make_dict(std::initializer_list<std::pair<const char*, pmt::pmt_t>>);

std::optional<uint64_t> decode_count(const pmt::pmt_t&);

/// A time as UHD has it, since one double cannot hold both the epoch and a sample.
struct time {
    int64_t seconds;
    double fraction;

    time later(double by) const { return {seconds, fraction + by}; }
    double since(const time& other) const
    {
        return double(seconds - other.seconds) + (fraction - other.fraction);
    }
};

/// Samples missing between two rx_time tags that lie `delivered` samples apart, which is negative
/// if the time ran backwards; nothing if it leapt.
std::optional<int64_t> samples_lost(time earlier, time later, uint64_t delivered, double rate);

time split_time(double seconds);
pmt::pmt_t encode_time(time);
std::optional<time> decode_time(const pmt::pmt_t&);

} // namespace gr::pqradar::tags
