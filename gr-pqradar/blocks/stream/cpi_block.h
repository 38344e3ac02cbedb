// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpi_reader.h"
#include "guarded_block.h"
#include "record_writer.h"

namespace gr::pqradar {

/// The scheduler's side of a `Block` that reads whole CPIs.
template <class Block>
class cpi_block : public guarded_block<Block>
{
public:
    uint64_t dropped_cpis() const override { return d_in.dropped(); }

protected:
    explicit cpi_block(const stream_contents& taken,
                       bool or_maps = false,
                       size_t piece = cpi_reader::whole_cpis)
        : d_in(*this, this->d_notes, taken, or_maps, piece)
    {
    }

    void begin() override { d_in.start(); }

    void require(gr_vector_int& required) override
    {
        d_in.window.forecast(d_in.wanted(), required);
    }

    cpi_reader d_in;
};

/// One that turns each CPI into output records, all of one size.
template <class Block>
class cpi_stage : public cpi_block<Block>
{
protected:
    cpi_stage(const std::string& name,
              const grid& grid,
              content takes,
              content sends,
              size_t records,
              size_t record_size,
              size_t piece = cpi_reader::whole_cpis)
        : cpi_block<Block>({name, takes, grid}, false, piece),
          d_records(records),
          d_record_size(record_size),
          d_out(*this, record_size),
          d_contents({name, sends, grid})
    {
        request_input_buffers(*this, std::min(d_in.needed(), piece));
        request_output_buffers(*this, records * record_size);
    }

    /// That record of the CPI in the window, into one array a port.
    virtual void write_record(size_t index, sample* const* out) = 0;
    /// For a block that has named a `piece`: works on the part of a CPI that is in the window, and
    /// releases what it is done with. The CPI may yet turn out broken.
    virtual void take_piece() {}

    /// For each CPI. What the synchronizer has found spoils the maps, unless a stabilizer has taken
    /// it out, and the tag with it.
    virtual void check_path()
    {
        const train& sent = *d_in.current_train();
        const double seconds = double(sent.cpi_samples()) / sent.sample_rate;
        if ((d_unchecked += seconds) < status_interval)
            return;
        const path_estimate path = d_in.path().value_or(path_estimate{});
        d_interference.update(
            path.interference > least_interference, d_unchecked,
            {"unmended_interference", {{"db", std::round(decibels(path.interference))}}});
        const double hertz = std::abs(path.offset_hz(sent));
        d_offset.update(hertz * seconds > 1, std::exchange(d_unchecked, 0), // a Doppler bin
                        {"carrier_offset", {{"hertz", std::round(hertz)}}});
    }

    void begin() override
    {
        d_out.start();
        d_contents.restart();
        d_next = 0;
        d_unchecked = status_interval;
        d_interference.restart();
        d_offset.restart();
        cpi_block<Block>::begin();
    }

    using cpi_block<Block>::d_in;
    lingering_notice d_interference{this->d_notes, notifier::topic::floor};

private:
    void require(gr_vector_int& required) override
    {
        d_in.window.forecast(d_out.pending() ? 0 : d_in.wanted(), required);
    }

    int step(int room,
             const gr_vector_int& available,
             const gr_vector_const_void_star& inputs,
             const gr_vector_void_star& outputs) override
    {
        d_in.open(available, inputs);
        d_out.open(room, outputs);
        // A CPI stays in the window until its last record is out, so those can leave as room
        // allows.
        while (d_out.takes(d_record_size) && (d_next > 0 || d_in.find())) {
            if (!d_in.is_whole()) {
                take_piece();
                break;
            }
            if (d_next == 0) {
                d_in.tag_outputs(d_out.produced(), d_contents);
                check_path();
            }
            d_out.write(d_record_size, [&](sample* const* out) { write_record(d_next, out); });
            if ((d_next = (d_next + 1) % d_records) == 0)
                d_in.finish();
        }
        d_in.window.close();
        return int(d_out.produced());
    }

    const size_t d_records, d_record_size;
    record_writer d_out;
    announcer d_contents;
    size_t d_next = 0;
    double d_unchecked = 0; // s
    lingering_notice d_offset{this->d_notes, notifier::topic::offset};
};

} // namespace gr::pqradar
