# SPDX-License-Identifier: GPL-3.0-or-later
"""The map with its colour bar, its two cuts and its marks."""

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent

from ..checks import Array
from ..detection.response import range_resolution
from ..plots.levels import Limits, cells_from_still, floor_and_peak, map_limits, moving_rows
from ..plots.peaks import peak_near
from ..plots.pooling import pooled
from ..waveforms.grid import MapGrid
from .marks import Marks
from .view import DOPPLER_LABELS, ColourBar, View, is_outgrown, per_theta, style

_CUT_SPAN = 30, 140  # dB, the least and the most


def _visible(low: float, high: float, first: float, step: float, count: int) -> slice:
    start = int(np.clip((low - first) / step + 0.5, 0, count - 1))
    return slice(start, int(np.clip((high - first) / step + 1.5, start + 1, count)))


class MapView(View):
    """The cuts follow the strongest mover, or a click; a right click lets go and zooms out."""

    def __init__(self, grid: MapGrid, max_range: float) -> None:
        super().__init__()
        self._max_range = max_range
        self._grid, self._unit, self._scale = grid, "", 1.0
        self._moving = moving_rows(grid)
        self._extent = range_resolution(grid.train) * grid.range_step
        self._level: Array | None = None
        self._pinned: tuple[int, int] | None = None  # (row, column), as is the next
        self._mover: tuple[int, int] | None = None
        self._cut_limits: Limits | None = None

        self.doppler_cut, self.range_cut = self.addPlot(0, 1), self.addPlot(1, 0)
        self.ci.layout.setColumnFixedWidth(1, 130)
        self.ci.layout.setRowStretchFactor(0, 3)
        self._image = pg.ImageItem(axisOrder="row-major")
        self.bar = ColourBar(self._image)
        self.addItem(self.bar, 0, 2)
        dashed = pg.mkPen("w", style=QtCore.Qt.PenStyle.DashLine)
        self._band = [pg.InfiniteLine(angle=0, pen=dashed) for _ in range(2)]
        pg.InfLineLabel(self._band[1], "clear band", position=0.92, color="w", fill="#00000090")
        self._cross = [pg.InfiniteLine(angle=angle, pen="#ffffff50") for angle in (90, 0)]
        for item in (self._image, *self._band, *self._cross):
            self.plot.addItem(item, ignoreBounds=True)
        self.marks = Marks(self.plot)
        self._range_curve = self.range_cut.plot(pen="#7ad151")
        self._doppler_curve = self.doppler_cut.plot(pen="#7ad151")
        self._range_curve.setDownsampling(auto=True, method="peak")

        self.range_cut.setXLink(self.plot)
        self.doppler_cut.setYLink(self.plot)
        self.range_cut.setLabels(bottom="Range (m)", left="dB")
        self.doppler_cut.setLabels(bottom="dB")
        for cut in self.range_cut, self.doppler_cut:
            style(cut)
            cut.setMouseEnabled(x=cut is self.range_cut, y=cut is self.doppler_cut)
        self.doppler_cut.hideAxis("left")
        self.plot.setLabels(bottom="Range (m)")
        self.scene().sigMouseClicked.connect(self._on_click)
        self.setToolTip("Wheel: zoom. Drag: pan. Click: move the cuts. Right click: reset.")

    def set_unit(self, unit: str) -> None:
        if unit != self._unit:
            self._scale, self._unit = per_theta(self._grid.train, unit), unit
            self.plot.setLabels(left=DOPPLER_LABELS[unit])
            self._zoom_out()

    def draw(self, level_db: Array, clear_band: float, tracks: Array, detections: Array) -> None:
        grid = self._grid
        if level_db is not self._level or self.stale:
            self._level = level_db
            self._draw_map(level_db)
        self._draw_cuts(level_db, detections)
        for line, side in zip(self._band, (-1, 1), strict=True):
            line.setPos(self._scale * (grid.clutter_theta + side * clear_band))
        self.marks.draw(self._place, tracks, detections, self._extent)

    def _place(self, records: Array) -> tuple[Array, Array]:
        if "theta" in (records.dtype.names or ()):
            return records["range"], self._scale * records["theta"]
        train = self._grid.train
        theta = train.theta(records["velocity"]) if train.carrier else records["velocity"] * np.nan
        return records["range"], self._scale * theta

    def _draw_map(self, level_db: Array) -> None:
        grid = self._grid
        ranges, dopplers = grid.ranges, self._scale * grid.theta
        width, height = grid.range_step, self._scale * grid.theta_step
        x_span, y_span = self.plot.viewRange()
        columns = _visible(x_span[0], x_span[1], ranges[0], width, len(ranges))
        rows = _visible(y_span[0], y_span[1], dopplers[0], height, len(dopplers))
        seen = level_db[rows, columns]
        shown = pooled(seen, int(self.plot.vb.height()), int(self.plot.vb.width()))
        self._image.setImage(shown, autoLevels=False)
        left, bottom = ranges[columns.start] - width / 2, dopplers[rows.start] - height / 2
        self._image.setRect(left, bottom, width * seen.shape[1], height * seen.shape[0])
        self.bar.follow(map_limits(level_db, self._moving))
        self._scale_cuts(*floor_and_peak(level_db))

    def _scale_cuts(self, floor: float, peak: float) -> None:
        """They hold the whole map, whatever part of it the colours are spent on."""
        low = float(np.clip(floor - 15, peak - _CUT_SPAN[1], peak - _CUT_SPAN[0]))
        if is_outgrown(self._cut_limits, (low, peak)):
            self._cut_limits = low, peak
            high = peak + 7  # room for what it may grow by before it is outgrown
            self.range_cut.setYRange(low, high, padding=0)
            self.doppler_cut.setXRange(low, high, padding=0)
            # About three labels, at tens of dB. By itself pyqtgraph leaves so short an axis bare.
            step = 10 * max(1, round((high - low) / 30))
            self.range_cut.getAxis("left").setTickSpacing(step, step)
            self.doppler_cut.getAxis("bottom").setTickSpacing(step, step)

    def _draw_cuts(self, level_db: Array, detections: Array) -> None:
        grid, dopplers = self._grid, self._scale * self._grid.theta
        movers = detections[cells_from_still(grid, detections["theta"]) > 1]
        if self._moving is not None and len(movers):
            strongest = movers[movers["level_db"].argmax()]
            self._mover = self._cell_at(strongest["range"], self._scale * strongest["theta"])
        row, column = (
            self._pinned or self._mover or np.unravel_index(level_db.argmax(), level_db.shape)
        )
        lowest = self.range_cut.viewRange()[1][0]
        self._range_curve.setData(grid.ranges, np.maximum(level_db[row], lowest))
        self._doppler_curve.setData(np.maximum(level_db[:, column], lowest), dopplers)
        self._cross[0].setPos(grid.ranges[column])
        self._cross[1].setPos(dopplers[row])

    def _cell_at(self, metres: float, doppler: float) -> tuple[int, int]:
        grid = self._grid
        row = np.abs(self._scale * grid.theta - doppler).argmin()
        return int(row), int(np.abs(grid.ranges - metres).argmin())

    def _read(
        self, x: float, y: float, reach: tuple[float, float]
    ) -> tuple[float, float, str] | None:
        if self._level is None:
            return None
        grid = self._grid
        first = np.array([self._scale * grid.theta[0], grid.ranges[0]])
        steps = np.array([self._scale * grid.theta_step, grid.range_step])
        cell, level = peak_near(self._level, self._cell_at(x, y), reach[::-1] / steps)
        doppler, metres = first + steps * cell
        return metres, doppler, f"{metres:.1f} m,  {doppler:.4g} {self._unit},  {level:.1f} dB"

    def _zoom_out(self) -> None:
        grid = self._grid
        x = grid.ranges[[0, -1]] + np.array([-0.5, 0.5]) * grid.range_step
        y = self._scale * (grid.theta[[0, -1]] + np.array([-0.5, 0.5]) * grid.theta_step)
        self.plot.setLimits(xMin=x[0], xMax=x[1], yMin=y[0], yMax=y[1])
        self.plot.setRange(xRange=(x[0], min(x[1], self._max_range)), yRange=y, padding=0)

    def _on_click(self, event: MouseClickEvent) -> None:
        if event.button() == QtCore.Qt.MouseButton.RightButton:
            self._pinned = self._cut_limits = None
            self._zoom_out()
        elif found := self._read_at(event.scenePos()):
            self._pinned = self._cell_at(*found[:2])
        self.stale = True
