# SPDX-License-Identifier: GPL-3.0-or-later
"""The folder that `pqradar process` fills."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from ..analysis.merit import decibels
from ..checks import Array
from ..detection.detector import Detector
from ..detection.records import TRACK
from ..files.logs import Log
from ..files.maps import save_arrays
from ..files.readers.sigmf_files import pair_paths
from ..native import native
from ..plots.history import History
from ..plots.maps import save_map
from ..plots.over_time import save_history
from ..tracking.tracker import Tracker
from ..waveforms.grid import MapGrid
from . import map_files
from .map_reader import MapReader, Maps
from .status import Status

_PICTURE, _TABLE = "map.png", "detections.csv"
_TRACKS, _STATUS, _HISTORY = "tracks.csv", "status.csv", "history.{}"
_HISTORY_SLOTS = 512  # about a pixel each
_ORIGIN = ".recording"  # holds the path of the recording, from the folder


def origin(recording: Path, folder: Path) -> bytes:
    pair = pair_paths(recording)
    meant = recording if recording.is_file() and recording not in pair else pair.meta
    return os.fsencode(os.path.relpath(meant.resolve(), folder.resolve()))


def default_folder(recording: Path) -> Path:
    """NAME-maps, or NAME-2-maps and so on while that holds the results of another recording."""
    name, sigmf, _ = recording.name.partition(".sigmf")
    stem = name if sigmf or not recording.is_file() else recording.stem
    for number in count(1):
        folder = Path(f"{stem}-{number}-maps" if number > 1 else f"{stem}-maps")
        mark = folder / _ORIGIN
        if not mark.is_file() or mark.read_bytes() == origin(recording, folder):
            break
    return folder


def earlier_results(folder: Path, overwrite: bool) -> list[Path]:
    patterns = (
        map_files.NAME.format("[0-9]" * 6),
        _PICTURE,
        _TABLE,
        _TRACKS,
        _STATUS,
        *map(_HISTORY.format, ("png", "npz")),
    )
    earlier = [path for pattern in patterns for path in folder.glob(pattern)]
    if earlier and not overwrite:
        raise FileExistsError(f"{earlier[0]} exists; give another --out, or --overwrite")
    return earlier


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
    ) -> None:
        super().__init__(grid, channels)
        self._origin, self._status = origin, status
        self._folder, self._detector, self._tracker = folder, detector, tracker
        self._history = History(grid, _HISTORY_SLOTS)
        self._logs: dict[str, Log] = {}
        self._helper = ThreadPoolExecutor(1)
        self._found: Future[np.recarray] | None = None  # not yet logged
        self._files, self._newest_grid = map_files.MapFiles(grid, channels, folder), grid
        self._peaks = np.zeros((channels, *grid.shape), np.float32)  # powers
        self.maps = self.detections = self.tracks = self.spoilt = 0

    def room(self, grid: MapGrid) -> Array:
        return self._files.room(grid)

    def take_maps(self, maps: Maps) -> None:
        if self.maps == 0:
            self._open_folder()
        found = self._start_detecting(maps)
        self._files.add(maps.cpis)
        self._status.add(maps.cpis)
        self._add_to_pictures(maps)
        self._log_records()
        self._found = found

    def _start_detecting(self, maps: Maps) -> Future[np.recarray] | None:
        if self._detector is None:
            return None
        if maps.grid is not self._detector.grid:
            self._detector = Detector(maps.grid, self._detector.settings, maps.cells.shape[1])
        return self._helper.submit(self._detector, maps.cells, maps.cpis, maps.start_times)

    def _add_to_pictures(self, maps: Maps) -> None:
        self.maps, self._newest_grid = self.maps + len(maps.cpis), maps.grid
        for run in self._history.runs(maps.cpis):
            highest, spoilt = native.highest_powers(maps.cells[run])
            self.spoilt += spoilt
            np.fmax(self._peaks, highest, out=self._peaks)
            self._history.add(maps.cpis[run.start], np.sqrt(np.fmax.reduce(highest)))

    def _log_records(self) -> None:
        """Those of the batch before, while the detector is busy with this one."""
        found, self._found = self._found, None
        if found:
            records = np.asarray(found.result())
            self._logs[_TABLE].add(records)
            self.detections += len(records)
            self._track(records)

    def _track(self, records: Array) -> None:
        if self._tracker is None:
            return
        records = records[records["cpi"] % self._tracker.every == 0]
        for each in np.split(records, np.flatnonzero(np.diff(records["cpi"])) + 1):
            if len(each) and len(tracks := self._tracker(each)):
                self._logs[_TRACKS].add(tracks)
                self._history.add_tracks(tracks)
                self.tracks = int(tracks["track"].max(initial=self.tracks))

    def close(self) -> None:
        if self.error:
            with suppress(OSError):  # the first error is the one to report
                self._files.wait()
                self._log_records()
            return
        self.flush()
        self._log_records()
        self._files.close()
        self._status.close()
        if self.maps:
            level = decibels(np.sqrt(self._peaks))
            title = f"The highest level in {self.maps} CPIs" if self.maps > 1 else "One CPI"
            save_map(self._folder / _PICTURE, level, self._newest_grid, title)
            save_arrays(self._folder / _HISTORY.format("npz"), self._history.arrays())
            save_history(self._folder / _HISTORY.format("png"), self._history)

    def _open_folder(self) -> None:
        """Not before the first map, so that a run that fails leaves no empty folder."""
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._folder / _ORIGIN).write_bytes(self._origin)
        self._status.open(self._folder / _STATUS)
        if self._detector:
            self._logs[_TABLE] = Log(self._folder / _TABLE, self._detector.record)
            if self._tracker:
                self._logs[_TRACKS] = Log(self._folder / _TRACKS, TRACK)
