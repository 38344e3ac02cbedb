// SPDX-License-Identifier: GPL-3.0-or-later
#include "train_stabilizer.h"

#include "blocks/stream/cpi_block.h"
#include "blocks/stream/journal.h"
#include "blocks/stream/kernel_cache.h"
#include "kernels/front_end/stabilizer.h"

#include <mutex>

namespace gr::pqradar {
namespace {

class stabilizer_impl : public cpi_stage<train_stabilizer>, public journal
{
public:
    stabilizer_impl(const grid& grid, size_t channels, content takes, content sends)
        : gr::block("train_stabilizer",
                    streams(channels),
                    streams(channels * (sends == content::maps ? grid.train.antennas : 1))),
          cpi_stage(sends == content::maps ? "receiver" : "train_stabilizer",
                    grid,
                    takes,
                    sends,
                    1,
                    sends == content::maps ? grid.map_cells() : grid.train.cpi_samples()),
          d_train(grid.train),
          d_inputs(channels),
          d_kernel(grid, d_in.current_train())
    {
        message_port_register_out(d_port);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& status) {
            if (pmt::is_dict(status))
                d_upstream_status = status;
            publish();
        });
    }

    pmt::pmt_t report() const override
    {
        const std::lock_guard lock(d_mutex);
        if (!d_report)
            return pmt::make_dict();
        const auto& [obstacle, path, phase_noise, interference] = *d_report;
        const double ppm = d_train.carrier ? 1e6 * path.offset_hz(d_train) / d_train.carrier : NAN;
        pmt::pmt_t dict =
            tags::make_dict({{"stabilized", pmt::from_bool(!obstacle)},
                             {"reason", pmt::mp(obstacle ? obstacle : "")},
                             {"offset_ppm", pmt::from_double(ppm)},
                             {"phase_noise_deg", pmt::from_double(phase_noise * 360 / two_pi)}});
        for (const auto& [name, value] : describe(path, d_train, interference))
            dict = pmt::dict_add(dict, pmt::mp(name), pmt::from_double(value));
        return dict;
    }

private:
    void begin() override
    {
        d_unreported = INFINITY;
        d_kernel.forget();
        d_said_aside = false;
        d_clipping.restart();
        cpi_stage::begin();
    }

    void check_path() override {} // what is left of it is said below

    void write_record(size_t, sample* const* out) override
    {
        for (size_t channel = 0; channel < d_inputs.size(); channel++)
            d_inputs[channel] = d_in.window.data(channel);
        stabilizer& kernel = d_kernel[d_in.current_train()];
        if (std::exchange(d_next_count, d_in.count() + 1) != d_in.count())
            kernel.interrupt();
        note(kernel(d_inputs, out, d_in.path(), d_in.holds() == content::gates));
    }

    void note(const radio_report& next)
    {
        std::unique_lock lock(d_mutex);
        const bool changed = !d_report || d_report->obstacle != next.obstacle;
        d_report = next;
        lock.unlock();
        if (next.obstacle && !std::exchange(d_said_aside, true))
            d_logger->warn("the radio's faults are left in: {}", next.obstacle);
        add_row({{"cpi", d_in.count()},
                 {"stabilized", !next.obstacle},
                 {"phase_noise_deg", next.phase_noise * 360 / two_pi}},
                describe(next.path, d_train, next.interference));
        const double seconds = double(d_train.cpi_samples()) / d_train.sample_rate;
        d_interference.update(next.interference > least_interference, seconds,
                              {"interference", {{"db", std::round(decibels(next.interference))}}});
        d_clipping.update(next.path.clipped > 0, seconds, {"clipping"});
        d_unreported += seconds;
        if (changed || d_unreported >= status_interval) {
            d_unreported = 0;
            publish();
        }
    }

    void publish() { message_port_pub(d_port, pmt::dict_update(d_upstream_status, report())); }

    const train d_train;
    const pmt::pmt_t d_port = pmt::mp("status");
    std::vector<const sample*> d_inputs;
    kernel_cache<stabilizer> d_kernel;

    pmt::pmt_t d_upstream_status = pmt::make_dict();
    double d_unreported = INFINITY; // s
    uint64_t d_next_count = 0;
    bool d_said_aside = false;
    lingering_notice d_clipping{d_notes, notifier::topic::level};
    mutable std::mutex d_mutex;
    std::optional<radio_report> d_report; // under d_mutex
};

} // namespace

train_stabilizer::sptr train_stabilizer::make(const train& train, size_t channels)
{
    const grid whole_pris{train.checked(), 0, train.pri_samples - train.pulse_samples() + 1};
    return gnuradio::make_block_sptr<stabilizer_impl>(whole_pris, channels, content::samples,
                                                      content::samples);
}

train_stabilizer::sptr
train_stabilizer::make_for(const grid& grid, size_t channels, bool takes_gates)
{
    if (grid.checked().samples_needed() > grid.train.cpi_samples())
        throw std::invalid_argument("the gate must end within the PRI");
    return gnuradio::make_block_sptr<stabilizer_impl>(
        grid, channels, takes_gates ? content::gates : content::samples, content::maps);
}

} // namespace gr::pqradar
