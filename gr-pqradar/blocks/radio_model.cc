// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_model.h"

#include "blocks/stream/record_writer.h"
#include "blocks/stream/tags.h"

#include <algorithm>

namespace gr::pqradar {
namespace {

constexpr size_t intake = 4096; // samples at a time, so that little waits inside the block

class radio_impl : public radio_model
{
public:
    radio_impl(const radio_faults& faults, double rate, size_t channels)
        : gr::block("radio_model", streams(channels), streams(channels)),
          d_radio(faults, channels),
          d_out(*this, radio::max_stretch),
          d_inputs(channels),
          d_rate(rate)
    {
        set_tag_propagation_policy(TPP_DONT);
        request_paced_output_buffers(*this);
    }

    bool start() override
    {
        d_out.start();
        if (d_run.is_new(*this)) {
            d_radio.restart();
            d_announces = d_rate > 0;
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  !d_out.pending() && !d_radio.stretch(input_has_ended(*this)));
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        d_out.open(room, outputs);
        if (d_announces)
            tags::add(*this, 0, tags::rx_rate, pmt::from_double(d_rate));
        d_announces = false;
        const size_t offered = size_t(*std::min_element(available.begin(), available.end()));
        const bool ended = offered == 0 && input_has_ended(*this);
        size_t taken = 0;
        while (d_out.takes(radio::max_stretch)) {
            if (const size_t count = d_radio.stretch(ended)) {
                d_out.write(count, [&](sample* const* out) { d_radio.render(out, count); });
                continue;
            }
            if (taken == offered)
                break;
            for (size_t i = 0; i < inputs.size(); i++)
                d_inputs[i] = static_cast<const sample*>(inputs[i]) + taken;
            const size_t count = std::min(intake, offered - taken);
            d_radio.push(d_inputs.data(), count);
            taken += count;
        }
        consume_each(int(taken));
        return int(d_out.produced());
    }

private:
    radio d_radio;
    record_writer d_out;
    run_detector d_run;
    std::vector<const sample*> d_inputs;
    const double d_rate;
    bool d_announces = false;
};

} // namespace

radio_model::sptr radio_model::make(const radio_faults& faults, double rate, size_t channels)
{
    return gnuradio::make_block_sptr<radio_impl>(faults, rate, channels);
}

} // namespace gr::pqradar
