// SPDX-License-Identifier: GPL-3.0-or-later
#include "cfar_detector.h"

#include "blocks/stream/cpi_block.h"
#include "blocks/stream/message_sender.h"
#include "kernels/detector/detector.h"
#include "kernels/in_parallel.h"

#include <array>
#include <optional>
#include <thread>

namespace gr::pqradar {
namespace {

constexpr size_t most_threads = 4; // more would only wait for the memory

/// A dict of `cpi` and a vector for each other field.
pmt::pmt_t as_message(uint64_t cpi, const std::vector<detection>& records, bool angles)
{
    using std::pair;
    static const pair<pmt::pmt_t, int64_t detection::*> whole_fields[] = {
        {pmt::mp("channel"), &detection::channel},
        {pmt::mp("range_bin"), &detection::range_bin},
        {pmt::mp("doppler_bin"), &detection::doppler_bin}};
    static const pair<pmt::pmt_t, double detection::*> real_fields[] = {
        {pmt::mp("range"), &detection::range}, {pmt::mp("velocity"), &detection::velocity},
        {pmt::mp("theta"), &detection::theta}, {pmt::mp("snr_db"), &detection::snr_db},
        {pmt::mp("time"), &detection::time},   {pmt::mp("level_db"), &detection::level_db},
        {pmt::mp("angle"), &detection::angle}};
    static const pmt::pmt_t cpi_key = pmt::mp("cpi");

    // dict_add would search for each key first.
    pmt::pmt_t message = pmt::acons(cpi_key, pmt::from_uint64(cpi), pmt::make_dict());
    std::vector<int32_t> whole(records.size());
    for (const auto& [key, field] : whole_fields) {
        for (size_t i = 0; i < records.size(); i++)
            whole[i] = int32_t(records[i].*field);
        message = pmt::acons(key, pmt::init_s32vector(whole.size(), whole), message);
    }
    std::vector<double> real(records.size());
    for (const auto& [key, field] : real_fields) {
        if (field == &detection::angle && !angles)
            continue;
        for (size_t i = 0; i < records.size(); i++)
            real[i] = records[i].*field;
        message = pmt::acons(key, pmt::init_f64vector(real.size(), real), message);
    }
    return message;
}

class detector_impl : public cpi_block<cfar_detector>
{
public:
    detector_impl(const grid& grid, size_t channels, planner plan_for)
        : gr::block("cfar_detector", streams(channels), streams(0)),
          cpi_block({"cfar_detector", content::maps, grid}),
          d_plan_for(std::move(plan_for)),
          d_out(*this, "detections"),
          d_channels(channels)
    {
        plan();
    }

    void replan() override { d_outdated = true; }
    uint64_t dropped_messages() const override { return d_out.dropped(); }

private:
    void begin() override
    {
        d_queue.clear();
        cpi_block::begin();
    }

    int step(int,
             const gr_vector_int& available,
             const gr_vector_const_void_star& inputs,
             const gr_vector_void_star&) override
    {
        d_in.open(available, inputs);
        for (; d_in.find(); d_in.finish())
            enqueue();
        detect_queued();
        d_in.window.close();
        return 0;
    }

    struct queued_cpi {
        uint64_t count;
        double start_time;
        double wavelength_ratio;         // to the train's, which a retune changes
        std::vector<const sample*> maps; // in the input window
        std::vector<detection> records = {};
    };

    void plan()
    {
        d_planned_for = d_in.current_train();
        d_plan = d_plan_for(d_in.train_tag());
        for (auto& kernel : d_kernels)
            kernel.reset();
    }

    void enqueue()
    {
        if (d_outdated.exchange(false) || d_in.current_train() != d_planned_for) {
            detect_queued();
            plan();
        }
        const double ratio = d_in.carrier() ? d_planned_for->carrier / d_in.carrier() : 1;
        d_queue.push_back({d_in.count(), d_in.start_time(), ratio, {}});
        for (size_t channel = 0; channel < d_channels; channel++)
            d_queue.back().maps.push_back(d_in.window.data(channel));
    }

    void detect_queued()
    {
        // While the block keeps up it gets one CPI at a time, and so needs no second thread.
        in_parallel(d_queue.size(), d_threads, [this](size_t thread, size_t i) {
            auto& kernel = d_kernels[thread];
            if (!kernel)
                kernel.emplace(d_plan);
            queued_cpi& cpi = d_queue[i];
            (*kernel)(cpi.maps.data(), d_channels, cpi.count, cpi.start_time, cpi.records);
            for (detection& record : cpi.records)
                record.velocity *= cpi.wavelength_ratio;
        });
        for (const queued_cpi& cpi : d_queue)
            if (!cpi.records.empty())
                d_out.send(as_message(cpi.count, cpi.records, !d_plan->array.places.empty()));
        d_queue.clear();
    }

    const planner d_plan_for;
    message_sender d_out;
    const size_t d_channels;

    std::shared_ptr<const detector_plan> d_plan;
    std::shared_ptr<const train> d_planned_for;
    std::atomic<bool> d_outdated{false};
    std::array<std::optional<detector>, most_threads> d_kernels; // by thread
    std::vector<queued_cpi> d_queue;
    const size_t d_threads = std::min<size_t>(std::thread::hardware_concurrency(), most_threads);
};

} // namespace

cfar_detector::sptr cfar_detector::make(const grid& grid, size_t channels, planner plan_for)
{
    return gnuradio::make_block_sptr<detector_impl>(grid.checked(), channels, std::move(plan_for));
}

} // namespace gr::pqradar
