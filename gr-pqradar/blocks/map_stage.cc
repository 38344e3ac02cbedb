// SPDX-License-Identifier: GPL-3.0-or-later
#include "map_stage.h"

#include "blocks/stream/cpi_block.h"
#include "blocks/stream/kernel_cache.h"
#include "kernels/map_maker.h"
#include "kernels/thread_pool.h"

#include <deque>

namespace gr::pqradar {
namespace {

// Short CPIs that have queued up are shared between threads. Longer ones than this would need
// buffers beyond the cache.
constexpr size_t longest_shared_cpi = 1 << 17;

bool is_short(const grid& grid)
{
    return std::max(grid.samples_needed(), grid.map_cells()) <=
           longest_shared_cpi + grid.train.pri_samples;
}

/// The samples that one pulse needs, from the start of its PRI.
size_t pulse_reach(const grid& grid)
{
    return grid.samples_needed() - grid.train.cpi_samples() + grid.train.pri_samples;
}

/// The pulses of a long CPI are correlated as they come, while they are still in the cache. With a
/// target band each needs its neighbours.
size_t piece_for(const grid& grid)
{
    return is_short(grid) || grid.target_band > 0
               ? cpi_reader::whole_cpis
               : std::max(longest_shared_cpi / 2, pulse_reach(grid));
}

/// Pieces add up in one kernel, so a long CPI has one thread.
size_t threads_for(const grid& grid)
{
    return is_short(grid) ? thread_pool::usual_size() : 1;
}

class map_stage_impl : public cpi_stage<map_stage>
{
public:
    map_stage_impl(const grid& grid, size_t threads)
        : gr::block("receiver", streams(1), streams(grid.train.antennas)),
          cpi_stage("receiver",
                    grid,
                    content::samples,
                    content::maps,
                    1,
                    grid.map_cells(),
                    2 * threads - 1, // so that a thread which starts late leaves none idle
                    piece_for(grid)),
          d_antennas(grid.train.antennas),
          d_pri(grid.train.pri_samples),
          d_pulse_reach(pulse_reach(grid)),
          d_threads(threads)
    {
        while (d_kernels.size() < threads)
            d_kernels.emplace_back(grid, d_in.current_train());
    }

private:
    struct queued_cpi {
        size_t first_pulse;
        const sample* samples; // from that pulse on
        std::shared_ptr<const pqradar::train> train;
    };

    void begin() override
    {
        forget_queue();
        cpi_stage::begin();
    }

    size_t pulses_done() const { return d_in.window.released() / d_pri; }

    void take_piece() override
    {
        const size_t end = (d_in.window.size() - d_pulse_reach) / d_pri + 1;
        d_kernels[0][d_in.current_train()].correlate(pulses_done(), end, d_in.window.data());
        d_in.window.release(end * d_pri);
    }

    void write_record(size_t, sample* const* maps) override
    {
        d_queue.push_back({pulses_done(), d_in.window.data(), d_in.current_train()});
        d_maps.insert(d_maps.end(), maps, maps + d_antennas);
    }

    void complete_records() override
    {
        d_threads.run(d_queue.size(), [this](size_t thread, size_t i) {
            const queued_cpi& cpi = d_queue[i];
            d_kernels[thread][cpi.train](cpi.samples, &d_maps[i * d_antennas], cpi.first_pulse);
        });
        forget_queue();
    }

    void forget_queue()
    {
        d_queue.clear();
        d_maps.clear();
    }

    const size_t d_antennas, d_pri, d_pulse_reach;
    std::deque<kernel_cache<map_maker>> d_kernels; // by thread
    std::vector<queued_cpi> d_queue;
    std::vector<sample*> d_maps; // (queue, antennas)
    thread_pool d_threads;
};

} // namespace

map_stage::sptr map_stage::make(const grid& grid)
{
    return gnuradio::make_block_sptr<map_stage_impl>(grid, threads_for(grid.checked()));
}

} // namespace gr::pqradar
