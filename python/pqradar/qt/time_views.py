# SPDX-License-Identifier: GPL-3.0-or-later
"""The range-time, Doppler-time and plan views."""

import math

import numpy as np
import pyqtgraph as pg

from ..checks import Array
from ..detection.records import ANGLE_RECORD, TRACK
from ..plots.history import History, in_plan, newest_records
from ..plots.levels import history_limits
from ..plots.peaks import peak_near
from ..plots.pooling import pooled
from ..waveforms.grid import MapGrid
from .marks import Marks
from .view import DOPPLER_LABELS, ColourBar, View, per_theta

_TIME_STEP = 10  # s by which the time axis grows, so that a young history does not jump about


class TimeView(View):
    """Time runs to the right. The wheel zooms the other axis."""

    def __init__(self, in_range: bool, top: float = math.inf) -> None:
        super().__init__()
        self._top = top  # of the other axis, until the user zooms out
        self._in_range, self._label, self._unit = in_range, "", ""
        self._level: Array = np.empty((0, 0))  # (bins, slots)
        self._times: Array = np.empty(0)
        self._first, self._step = 0.0, 1.0  # of the other axis
        self.image = pg.ImageItem(axisOrder="row-major")
        self.plot.addItem(self.image, ignoreBounds=True)
        self.bar, self.marks = ColourBar(self.image), Marks(self.plot)
        self.addItem(self.bar, 0, 1)
        self.plot.setMouseEnabled(x=False)
        self.plot.setLabels(bottom="Time (s)")

    def draw(self, history: History, unit: str) -> None:
        grid, times = history.grid, history.times
        scale = per_theta(grid.train, unit)
        if self._in_range:
            label = "Range of movers (m)" if history.movers_only else "Range (m)"
            level_db, first, step = history.range_time_db, grid.ranges[0], grid.range_step
        else:
            label, level_db = DOPPLER_LABELS[unit], history.doppler_time_db
            first, step = scale * grid.theta[0], scale * grid.theta_step
        self._level, self._times, self._first, self._step = level_db, times, first, step
        self._unit = "m" if self._in_range else unit
        bottom, height = first - step / 2, step * len(level_db)
        if label != self._label:
            self._label = label
            self.plot.setLabels(left=label)
            self.plot.setLimits(yMin=bottom, yMax=bottom + height)
            self.plot.setYRange(bottom, min(bottom + height, self._top), padding=0)
        self.bar.follow(history_limits(level_db))
        slot = history.cpis_a_slot * grid.train.cpi_duration
        left, width = times[0] - slot / 2, slot * len(times)
        zoom = height / np.ptp(self.plot.viewRange()[1])
        shown = pooled(level_db, int(zoom * self.plot.vb.height()), len(times))
        self.image.setImage(np.fmax(shown, -300), autoLevels=False)
        self.image.setRect(left, bottom, width, height)
        self.plot.setXRange(left, left + _TIME_STEP * math.ceil(width / _TIME_STEP), padding=0)

        def place(tracks: Array) -> tuple[Array, Array]:
            y = tracks["range"] if self._in_range else scale * grid.train.theta(tracks["velocity"])
            return history.time_of(tracks["cpi"]), y

        if grid.train.carrier:
            self.marks.draw(place, history.tracks, np.empty(0, ANGLE_RECORD))

    def _read(
        self, x: float, y: float, reach: tuple[float, float]
    ) -> tuple[float, float, str] | None:
        if not len(self._times) or x > self._times[-1] + reach[0]:
            return None
        slot = np.abs(self._times - x).argmin()
        if np.isnan(profile := self._level[:, slot]).any():
            return None
        (row,), level = peak_near(
            profile, [(y - self._first) / self._step], [reach[1] / self._step]
        )
        x, y = self._times[slot], self._first + self._step * row
        return x, y, f"{x:.1f} s,  {y:.4g} {self._unit},  {level:.1f} dB"


class PlanView(View):
    """From above, with the radar at the bottom."""

    def __init__(self, grid: MapGrid) -> None:
        super().__init__()
        reach, turn = grid.ranges[-1], np.linspace(-np.pi / 2, np.pi / 2, 91)
        for ring in np.linspace(0, reach, 5)[1:]:
            self.plot.plot(ring * np.sin(turn), ring * np.cos(turn), pen="#ffffff40")
        self.plot.plot([0], [0], symbol="t1", symbolBrush="w")
        self.marks = Marks(self.plot)
        self._extent = grid.range_step
        self._points: Array = np.array(in_plan(np.empty(0, TRACK)))  # (2, marks)
        self.plot.setAspectLocked()
        self.plot.setLabels(bottom="Across (m)", left="Ahead (m)")
        self.plot.enableAutoRange()
        self.plot.setTitle("No angles yet: give the detector an array")

    def draw(self, tracks: Array, detections: Array) -> None:
        if detections.dtype != ANGLE_RECORD:
            detections = np.empty(0, ANGLE_RECORD)
        self.marks.draw(in_plan, tracks, detections, self._extent)
        self._points = np.hstack([in_plan(newest_records(tracks)), in_plan(detections)])
        if np.isfinite(self._points).any():
            self.plot.setTitle(None)

    def _read(self, x: float, y: float, reach: tuple[float, float]) -> tuple[float, float, str]:
        distances = np.hypot(self._points[0] - x, self._points[1] - y)
        if (distances < reach[0]).any():
            x, y = self._points[:, np.nanargmin(distances)]
        return x, y, f"{math.hypot(x, y):.1f} m,  {math.degrees(math.atan2(x, y)):+.1f}°"
