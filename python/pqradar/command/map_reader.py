# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a receiver's output into maps, for a block written in Python."""

from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..blocks.plumbing import tags
from ..blocks.plumbing.python_block import PythonBlock
from ..checks import Array
from ..native import native, native_train
from ..waveforms.grid import MapGrid, switched

_BATCH_CELLS = 2**20  # enough that Python's own time is small, and few enough for the cache


class Maps(NamedTuple):
    """Those of some CPIs with one train."""

    cells: Array  # (cpis, channels, doppler_bins, range_bins)
    cpis: list[int]
    start_times: list[float]  # s
    grid: MapGrid  # with that train, and the carrier of that time


class MapReader(PythonBlock):
    """Gathers batches of at most so many `seconds`, and calls `take_maps` for each.

    A batch's cells last until the next has been taken, so a thread may work on them meanwhile.

    A receiver sends whole CPIs, each with its tags. The grid's carrier follows a retune, as in
    `cfar_detector`. `frequency` is the radio's at the start, in case it retunes before any map.
    """

    def __init__(
        self, grid: MapGrid, channels: int, seconds: float, frequency: float | None = None
    ) -> None:
        super().__init__(channels, 0)
        self._first_grid = self._grid = grid
        self._sent, self._follower = grid.train, tags.TrainFollower(grid.train)
        self._tuning = native.carrier_follower(native_train(grid.train))
        self._tuning.tune(frequency or 0)
        self._duration = grid.train.cpi_duration
        self._map_cells = grid.doppler_bins * grid.range_bins
        cpis = min(_BATCH_CELLS // (channels * self._map_cells), seconds / self._duration)
        shape = channels, max(1, int(cpis)) * self._map_cells
        self._cells, self._spare = np.empty(shape, np.complex64), np.empty(shape, np.complex64)
        self._filled = 0  # of each channel's cells
        self._cpis: list[int] = []  # those that have begun
        self._start_times: list[float] = []

    def take_maps(self, maps: Maps) -> None:
        raise NotImplementedError

    def flush(self) -> None:
        """Hands over the whole CPIs that wait. It is called between two, or at the end."""
        count, self._filled = self._filled // self._map_cells, 0
        cpis, self._cpis = self._cpis[:count], self._cpis[count:]
        times, self._start_times = self._start_times[:count], self._start_times[count:]
        if count:
            cells = self._cells[:, : count * self._map_cells].reshape(-1, count, *self._grid.shape)
            self._cells, self._spare = self._spare, self._cells
            self.take_maps(
                Maps(np.ascontiguousarray(cells.swapaxes(0, 1)), cpis, times, self._grid)
            )

    def step(self, inputs: list[Array], outputs: list[Array]) -> int:
        done, count = 0, len(inputs[0])
        for place, found in groupby(self.tags(count), key=attrgetter("place")):
            grid = self._begin_cpi({tag.key: tag.value for tag in found})
            if grid is not self._grid:
                self._gather(inputs, done, place)
                self.flush()
                self._grid, done = grid, place
        self._gather(inputs, done, count)
        return count

    def _begin_cpi(self, values: dict[str, Any]) -> MapGrid:
        """From the tags on its first cell. Gives its grid."""
        cpi = tags.decode_count(values[tags.CPI])
        time = tags.decode_time(values[tags.RX_TIME]) if tags.RX_TIME in values else None
        self._cpis.append(cpi)
        self._start_times.append(time.seconds + time.fraction if time else cpi * self._duration)
        if tags.RX_FREQ in values:
            self._tuning.tune(tags.decode_hertz(values[tags.RX_FREQ]))
        carrier = self._tuning.carrier() or None
        sent = self._follower.follow(values.get(tags.TRAIN, pmt.PMT_NIL))
        if sent is self._sent and carrier == self._grid.train.carrier:
            return self._grid
        self._sent = sent
        return switched(self._first_grid, sent.replace(carrier=carrier))

    def _gather(self, inputs: list[Array], first: int, end: int) -> None:
        while first < end:
            count = min(end - first, self._cells.shape[1] - self._filled)
            for cells, samples in zip(self._cells, inputs, strict=True):
                cells[self._filled : self._filled + count] = samples[first : first + count]
            first, self._filled = first + count, self._filled + count
            if self._filled == self._cells.shape[1]:
                self.flush()
