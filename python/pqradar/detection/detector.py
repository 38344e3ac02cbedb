# SPDX-License-Identifier: GPL-3.0-or-later
"""From maps to one record a target. This half calibrates; kernels/detector does the work."""

import math
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..native import native, native_grid
from ..scene.array import LinearArray
from ..waveforms.grid import MapGrid
from .elements import elements
from .records import ANGLE_RECORD, RECORD
from .response import point_response
from .sidelobes import sidelobes
from .target_band import target_band
from .threshold import METHODS, calibrate
from .wind import still_row, wind_estimates
from .window import training_window, wraps

# A map that comes without those of the other transmit antennas may hold the cross-talk of each,
# as strong as its own echo or a little more.
_CROSS_TALK_ALLOWANCE = 1.5


@dataclass(frozen=True)
class Settings:
    """The arguments that `detect`, `cfar_detector` and scenarios share, with their defaults."""

    pfa: float = 1e-6
    method: str = "os"
    guard: int = 2
    training: int = 16
    doppler_training: int = 0
    array: LinearArray | None = None

    def __post_init__(self) -> None:
        checks.number("pfa", self.pfa, 1e-15, 0.5)
        checks.choice("method", self.method, METHODS)
        if self.array is not None:
            checks.instance("array", self.array, LinearArray)
        for name in ("guard", "training", "doppler_training"):
            checks.whole(name, getattr(self, name), -(2**63))  # the window knows their ranges


def detector_plan(grid: MapGrid, settings: Settings, channels: int) -> Any:
    """What the C++ detector needs for so many maps a CPI."""
    checks.instance("grid", grid, MapGrid)
    train, modelled, unmodelled = grid.train, grid, 0.0
    if channels % train.antennas:
        # It is unknown whose maps these are, so only the main lobe can be subtracted.
        chips_alone = np.ones((train.codes.shape[-2], 1))
        modelled = grid.replace(
            train=train.replace(codes=chips_alone), range_bins=grid.range_bins, target_band=0
        )
        unmodelled = _CROSS_TALK_ALLOWANCE * train.antennas
    window = training_window(grid, settings.guard, settings.training, settings.doppler_training)
    cfar = calibrate(grid, window, settings.method, settings.pfa)
    response = point_response(modelled)
    return native.detector_plan(
        native_grid(modelled),
        train.velocity(1) if train.carrier else math.nan,
        grid.range_step,
        wraps(grid),
        cfar,
        response,
        sidelobes(train, response.range_resolution, max(unmodelled, not response.complete)),
        target_band(modelled),
        elements(settings.array, channels, train.antennas),
        wind_estimates(grid, cfar.factor),
        still_row(grid),
    )


class Detector:
    """A calibrated detector for arrays of maps. Threads may share it."""

    def __init__(self, grid: MapGrid, settings: Settings, channels: int) -> None:
        self.grid, self.settings = grid, settings
        self.record = ANGLE_RECORD if settings.array else RECORD
        self._kernel = native.detector(detector_plan(grid, settings, channels))
        self._lock = threading.Lock()

    def __call__(
        self, maps: Array, cpis: Sequence[int], start_times: Sequence[float]
    ) -> np.recarray:
        """The records of (cpis, channels, doppler_bins, range_bins). The times are in s."""
        with self._lock, np.errstate(over="ignore"):
            records = self._kernel(maps, cpis, start_times)
        fields = np.frombuffer(records, ANGLE_RECORD)[list(self.record.names or ())]
        return fields.astype(self.record).view(np.recarray)


_detector = lru_cache(maxsize=4)(Detector)


def _warn_of_two_readings(shape: tuple[int, ...], antennas: int) -> None:
    """`shape` is that of the leading axes, of which the first always counts CPIs."""
    second_fits = len(shape) == 2 and (shape[1] == 1 or shape[1] % antennas == 0)
    if antennas > 1 and shape[:1] == (antennas,) and not second_fits:
        warnings.warn(
            f"the first axis of 'maps' is read as {antennas} CPIs, but the train also has "
            f"{antennas} antennas. Give (cpis, antennas, doppler_bins, range_bins): one CPI is "
            "maps[:1], and one antenna maps[:, 0, None]",
            stacklevel=3,
        )


def detect(
    maps: ArrayLike,
    grid: MapGrid,
    pfa: float,
    *,
    method: str = Settings.method,
    guard: int = Settings.guard,
    training: int = Settings.training,
    doppler_training: int = Settings.doppler_training,
    array: LinearArray | None = None,
) -> np.recarray:
    """One record a target in complex maps, such that noise alone gives `pfa` records a cell.

    `maps` is one map, (cpis, ...) or (cpis, channels, ...). Records have `cpi`, `channel`,
    `range_bin`, `doppler_bin`, the fitted `range` (m), `velocity` (m/s; NaN without a carrier) and
    `theta`, `snr_db`, `time` (s from the first CPI's start to this one's middle) and `level_db`
    (against a unit echo). `method` is "os" (ordered statistic) or "ca" (cell averaging). `guard`
    and `training` count chips on each side in range, and `doppler_training` adds rows on each side.

    Given the `array` that the channels come from, a target has one record for all, with its `angle`
    in rad from straight ahead.
    """
    checks.instance("grid", grid, MapGrid)
    maps = np.asarray(maps)
    if maps.dtype.kind != "c":
        raise ValueError(f"'maps' must be complex, as `range_doppler` gives them, not {maps.dtype}")
    if maps.shape[-2:] != grid.shape or maps.ndim > 4:
        raise ValueError(f"'maps' must end in the grid's shape {grid.shape}, not be {maps.shape}")
    _warn_of_two_readings(maps.shape[:-2], grid.train.antennas)
    channels = max(maps.shape[1], 1) if maps.ndim == 4 else 1
    settings = Settings(pfa, method, guard, training, doppler_training, array)
    detector = _detector(grid, settings, channels)
    maps = maps.reshape(-1, channels, *grid.shape)
    cpis = range(len(maps))
    return detector(maps, cpis, [cpi * grid.train.cpi_duration for cpi in cpis])
