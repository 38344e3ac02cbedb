# SPDX-License-Identifier: GPL-3.0-or-later
"""The folder that `pqradar process` fills."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np

from ..analysis.merit import decibels
from ..checks import Array
from ..detection.detector import Detector
from ..detection.records import TRACK
from ..files.logs import Log
from ..files.maps import save_arrays
from ..files.recording import Recording
from ..native import native
from ..plots.history import History
from ..tracking.tracker import Tracker
from ..waveforms.grid import MapGrid
from . import map_files
from . import results_folder as names
from .map_reader import MapReader, Maps
from .status import Status
from .track_count import TrackCount

_HISTORY_SLOTS = 512  # about a pixel each
# In s of signal. Python is slow until its code is in the cache, but a recorder must not wait.
_BATCH, _PIPED_BATCH = 5, 1


def _on_velocities_of(first: MapGrid, grid: MapGrid, powers: Array) -> Array:
    """After a retune the rows stand for other velocities, but a picture has only one axis."""
    if grid.train.carrier == first.train.carrier:
        return powers
    rows = np.interp(first.velocities, grid.velocities, range(grid.doppler_bins), -1, -1)
    moved = powers[:, np.round(rows).astype(int)]
    moved[:, rows < 0] = np.nan
    return moved


class Results(MapReader):
    """Maps, records and the status are written as they come, and the pictures at the end."""

    def __init__(
        self,
        grid: MapGrid,
        channels: int,
        detector: Detector | None,
        tracker: Tracker | None,
        status: Status,
        folder: Path,
        origin: bytes,
        recording: Recording,
    ) -> None:
        seconds = _PIPED_BATCH if recording.is_piped else _BATCH
        super().__init__(grid, channels, seconds, recording.frequency)
        self._origin, self._status = origin, status
        self._folder, self._detector, self._tracker = folder, detector, tracker
        self._history = History(grid, _HISTORY_SLOTS)
        self._logs: dict[str, Log] = {}
        self._helper, self._writer = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._written: Future[None] | None = None
        self._found: Future[np.recarray] | None = None  # not yet logged
        self._files = map_files.MapFiles(folder)
        self._peaks = np.zeros((channels, *grid.shape), np.float32)  # powers
        self.maps = self.detections = self.spoilt = 0
        self.tracks = TrackCount(grid) if tracker and detector else None

    def take_maps(self, maps: Maps) -> None:
        if self.maps == 0:
            self._open_folder()
        found = self._start_detecting(maps)
        self._finish_writing()
        self._written = self._writer.submit(self._files.add, maps)
        self._status.add(maps.cpis)
        self._add_to_pictures(maps)
        self._log_records()
        self._found = found

    def _finish_writing(self) -> None:
        written, self._written = self._written, None
        if written:
            written.result()

    def _start_detecting(self, maps: Maps) -> Future[np.recarray] | None:
        if self._detector is None:
            return None
        if maps.grid is not self._detector.grid:
            self._detector = Detector(maps.grid, self._detector.settings, maps.cells.shape[1])
        return self._helper.submit(self._detector, maps.cells, maps.cpis, maps.start_times)

    def _add_to_pictures(self, maps: Maps) -> None:
        self.maps += len(maps.cpis)
        for run in self._history.runs(maps.cpis):
            highest, spoilt = native.highest_powers(maps.cells[run])
            self.spoilt += spoilt
            highest = _on_velocities_of(self._history.grid, maps.grid, highest)
            np.fmax(self._peaks, highest, out=self._peaks)
            self._history.add(maps.cpis[run.start], np.sqrt(np.fmax.reduce(highest)))

    def _log_records(self) -> None:
        """Those of the batch before, while the detector is busy with this one."""
        found, self._found = self._found, None
        if found:
            records = np.asarray(found.result())
            self._logs[names.DETECTIONS].add(records)
            self.detections += len(records)
            self._track(records)

    def _track(self, records: Array) -> None:
        if self._tracker is None or self.tracks is None:
            return
        groups = records["cpi"] // self._tracker.every  # of each, it wants only the first CPI
        records = records[records["cpi"] == records["cpi"][np.searchsorted(groups, groups)]]
        for each in np.split(records, np.flatnonzero(np.diff(records["cpi"])) + 1):
            if len(each) and len(tracks := self._tracker(each)):
                self._logs[names.TRACKS].add(tracks)
                self._history.add_tracks(tracks)
                self.tracks.add(tracks)

    def close(self) -> None:
        if self.error:
            with suppress(OSError):  # the first error is the one to report
                self._finish_writing()
                self._log_records()
                self._files.close()
            return
        self.flush()
        self._finish_writing()
        self._log_records()
        self._files.close()
        self._status.close()
        if self.maps:
            self._draw()

    def _draw(self) -> None:
        from ..plots.maps import save_map
        from ..plots.over_time import save_history

        level = decibels(np.sqrt(self._peaks))
        title = f"The highest level in {self.maps} CPIs" if self.maps > 1 else "One CPI"
        save_map(self._folder / names.PICTURE, level, self._history.grid, title)
        save_arrays(self._folder / names.HISTORY_ARRAYS, self._history.arrays())
        save_history(self._folder / names.HISTORY_PICTURE, self._history)

    def _open_folder(self) -> None:
        """Not before the first map, so that a run that fails leaves no empty folder."""
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._folder / names.ORIGIN).write_bytes(self._origin)
        # Matplotlib takes as long to load as to draw, and meanwhile the cores have time to spare.
        ThreadPoolExecutor(1).submit(import_module, "..plots.over_time", __package__)
        self._status.open(self._folder / names.STATUS)
        if self._detector:
            self._logs[names.DETECTIONS] = Log(
                self._folder / names.DETECTIONS, self._detector.record
            )
            if self._tracker:
                self._logs[names.TRACKS] = Log(self._folder / names.TRACKS, TRACK)
