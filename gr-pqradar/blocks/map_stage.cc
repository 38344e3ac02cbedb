// SPDX-License-Identifier: GPL-3.0-or-later
#include "map_stage.h"

#include "blocks/stream/cpi_block.h"
#include "blocks/stream/kernel_cache.h"
#include "kernels/map_maker.h"

namespace gr::pqradar {
namespace {

constexpr size_t cached_samples = 1 << 16;

/// The samples that one pulse needs, from the start of its PRI.
size_t pulse_reach(const grid& grid)
{
    return grid.samples_needed() - grid.train.cpi_samples() + grid.train.pri_samples;
}

/// The pulses of a long CPI are correlated as they come, while they are still in the cache. With a
/// target band each needs its neighbours.
size_t piece_for(const grid& grid)
{
    const bool is_short = std::max(grid.samples_needed(), grid.map_cells()) <=
                          2 * cached_samples + grid.train.pri_samples;
    return is_short || grid.target_band > 0 ? cpi_reader::whole_cpis
                                            : std::max(cached_samples, pulse_reach(grid));
}

class map_stage_impl : public cpi_stage<map_stage>
{
public:
    explicit map_stage_impl(const grid& grid)
        : gr::block("receiver", streams(1), streams(grid.train.antennas)),
          cpi_stage("receiver",
                    grid,
                    content::samples,
                    content::maps,
                    1,
                    grid.map_cells(),
                    piece_for(grid)),
          d_pri(grid.train.pri_samples),
          d_pulse_reach(pulse_reach(grid)),
          d_kernel(grid, d_in.current_train())
    {
    }

private:
    size_t pulses_done() const { return d_in.window.released() / d_pri; }

    void take_piece() override
    {
        const size_t end = (d_in.window.size() - d_pulse_reach) / d_pri + 1;
        d_kernel[d_in.current_train()].correlate(pulses_done(), end, d_in.window.data());
        d_in.window.release(end * d_pri);
    }

    void write_record(size_t, sample* const* maps) override
    {
        d_kernel[d_in.current_train()](d_in.window.data(), maps, pulses_done());
    }

    const size_t d_pri, d_pulse_reach;
    kernel_cache<map_maker> d_kernel;
};

} // namespace

map_stage::sptr map_stage::make(const grid& grid)
{
    return gnuradio::make_block_sptr<map_stage_impl>(grid.checked());
}

} // namespace gr::pqradar
