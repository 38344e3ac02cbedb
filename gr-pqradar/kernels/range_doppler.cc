// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pqradar/range_doppler.h>

#include "in_parallel.h"
#include "map_maker.h"

namespace gr::pqradar {

void range_doppler(
    const grid& grid, const sample* samples, size_t cpis, sample* maps, size_t threads)
{
    const train& train = grid.checked().train;
    threads = std::max<size_t>(1, std::min(threads, cpis));
    in_parallel(threads, threads, [&](size_t, size_t part) {
        map_maker make_maps(grid);
        std::vector<sample*> out(train.antennas);
        for (size_t cpi = cpis * part / threads; cpi < cpis * (part + 1) / threads; cpi++) {
            for (size_t a = 0; a < train.antennas; a++)
                out[a] = maps + (cpi * train.antennas + a) * grid.map_cells();
            make_maps(samples + cpi * train.cpi_samples(), out.data());
        }
    });
}

} // namespace gr::pqradar
