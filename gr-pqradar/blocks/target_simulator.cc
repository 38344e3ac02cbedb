// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pqradar/target_simulator.h>

#include "blocks/stream/contents.h"
#include "blocks/stream/notices.h"
#include "blocks/stream/record_writer.h"
#include "blocks/stream/tags.h"
#include "kernels/simulator/scene.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <utility>

namespace gr::pqradar {
namespace {

/// A message on the `targets` port is a vector of these tuples. blocks/target_simulator.py checks
/// and sends them.
reflector reflector_from(const pmt::pmt_t& tuple)
{
    const auto field = [&](size_t index) { return pmt::tuple_ref(tuple, index); };
    const auto number = [&](size_t index) { return pmt::to_double(field(index)); };
    return {{number(0), number(1), number(2), pmt::c32vector_elements(field(3))},
            number(4),
            pmt::c64vector_elements(field(5)),
            pmt::f64vector_elements(field(6)),
            number(7)};
}

class simulator_impl : public target_simulator
{
public:
    simulator_impl(const train& train, uint64_t seed, size_t receivers)
        : gr::block("target_simulator", streams(train.antennas), streams(receivers)),
          d_scene(train, receivers, seed),
          d_out(*this, scene::max_stretch),
          d_inputs(train.antennas),
          d_taken{"target_simulator", content::samples, {train}}
    {
        // The input buffers are left to their writer: a throttle's should stay small.
        set_tag_propagation_policy(TPP_DONT);
        request_paced_output_buffers(*this);
        message_port_register_in(pmt::mp("targets"));
        set_msg_handler(pmt::mp("targets"), [this](const pmt::pmt_t& targets) {
            std::vector<reflector> reflectors;
            for (size_t i = 0; i < pmt::length(targets); i++)
                reflectors.push_back(reflector_from(pmt::vector_ref(targets, i)));
            set_reflectors(std::move(reflectors));
        });
    }

    void set_echoes(const std::vector<echo>& echoes) override
    {
        std::vector<reflector> reflectors;
        for (const echo& each : echoes)
            reflectors.push_back({each});
        set_reflectors(std::move(reflectors));
    }

    void set_noise_power(double power) override
    {
        if (!(power >= 0 && power < 1e30))
            throw std::invalid_argument("'noise_power' must be finite and at least 0");
        d_noise_power = power;
    }

    bool start() override
    {
        d_notes.start();
        d_stream_tag = pmt::PMT_NIL;
        d_out.start();
        d_run.is_new(*this) ? d_scene.restart() : d_scene.skip_to_next_cpi();
        return true;
    }

    bool stop() override
    {
        d_notes.stop();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool can_go_on =
            d_out.pending() || !d_scene.missing() || (d_scene.pending() && input_has_ended(*this));
        std::fill(required.begin(), required.end(), !can_go_on);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        apply_settings();
        d_out.open(room, outputs);
        const size_t offered = size_t(*std::min_element(available.begin(), available.end()));
        const bool flushing = offered == 0 && input_has_ended(*this);
        size_t taken = 0;
        while (d_out.takes(scene::max_stretch)) {
            const size_t count = std::min(d_scene.missing(), offered - taken);
            for (size_t a = 0; a < inputs.size(); a++)
                d_inputs[a] = static_cast<const sample*>(inputs[a]) + taken;
            d_scene.push(d_inputs.data(), count);
            taken += count;
            if (d_scene.missing() && !(flushing && d_scene.pending()))
                break;
            d_out.write(d_scene.stretch(), [&](sample* const* out) { d_scene.render(out); });
        }

        // The antennas all carry the same tags, so only those of the first go on.
        get_tags_in_window(d_tags, 0, 0, taken);
        for (const gr::tag_t& tag : d_tags) {
            if (tag.key == tags::stream && tag.value != d_stream_tag)
                d_notes.say(notifier::topic::wiring, d_taken.mismatch(d_stream_tag = tag.value));
            for (unsigned port = 0; port < outputs.size(); port++)
                add_item_tag(port, tag.offset, tag.key, tag.value, tag.srcid);
        }
        consume_each(int(taken));
        return int(d_out.produced());
    }

private:
    void set_reflectors(std::vector<reflector> reflectors)
    {
        d_scene.check(reflectors);
        const std::lock_guard lock(d_mutex);
        d_echoes = std::move(reflectors);
    }

    void apply_settings()
    {
        d_scene.set_noise_power(d_noise_power);
        const std::lock_guard lock(d_mutex);
        if (d_echoes)
            d_scene.set_echoes(*std::exchange(d_echoes, std::nullopt));
    }

    scene d_scene;
    record_writer d_out;
    run_detector d_run;
    std::vector<const sample*> d_inputs;
    std::vector<gr::tag_t> d_tags;
    const stream_contents d_taken;
    notifier d_notes{d_logger};
    pmt::pmt_t d_stream_tag;

    std::mutex d_mutex;
    std::optional<std::vector<reflector>> d_echoes; // under d_mutex, until the scene takes them
    std::atomic<double> d_noise_power{0};
};

} // namespace

target_simulator::sptr target_simulator::make(const train& train,
                                              const std::vector<echo>& echoes,
                                              double noise_power,
                                              uint64_t seed,
                                              size_t receivers)
{
    if (receivers < 1 || receivers > 64)
        throw std::invalid_argument("'receivers' must be from 1 to 64");
    auto block = gnuradio::make_block_sptr<simulator_impl>(train.checked(), seed, receivers);
    block->set_echoes(echoes);
    block->set_noise_power(noise_power);
    return block;
}

} // namespace gr::pqradar
