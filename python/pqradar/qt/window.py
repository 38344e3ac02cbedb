# SPDX-License-Identifier: GPL-3.0-or-later
"""The display's controls and status line, and the timer that repaints it."""

import atexit
import math
import time
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakSet

import numpy as np
from PyQt5 import QtCore, QtWidgets, sip

from ..analysis.merit import clear_band
from ..blocks.plumbing.snapshot import Snapshot
from ..checks import Array
from ..detection.records import RECORD
from ..files.maps import save_arrays
from ..files.text import replacing
from ..plots.history import History, newest_records
from ..plots.levels import cells_from_still
from ..waveforms.grid import MapGrid
from .feed import HOLDS, UNITS, VIEWS, Feed
from .health import Health, radio_details, rich_text
from .map_view import MapView
from .time_views import PlanView, TimeView
from .track_list import TrackList

_INTERVAL = 0.1  # s between repaints, at least
_BUSY_SHARE = 0.2  # of the time; very large maps are drawn less often
_VIEW_LABELS = ("Range-Doppler", "Range-time", "Doppler-time", "Plan")
_HISTORY_SLOTS = 600  # a minute, at a slot a repaint
_FILLED_GAP = 1  # s; a map also stands for so long before it, in which none was drawn
_HOLD_LABELS = ("Newest map", "Average", "Max hold")


class _StatusLine(QtWidgets.QLabel):
    """It wraps, but the window sets its height: GRC's would scroll rather than shrink the plots."""

    def hasHeightForWidth(self) -> bool:
        return False


_windows: WeakSet[QtWidgets.QWidget] = WeakSet()


@atexit.register
def _delete_windows() -> None:
    """Before PyQt does, which walks its table of objects and crashes if a dying plot grows it."""
    for window in list(_windows):
        if not sip.isdeleted(window):
            sip.delete(window)


class Window(QtWidgets.QWidget):
    def __init__(self, grid: MapGrid, feed: Feed, title: str, max_range: float) -> None:
        super().__init__()
        _windows.add(self)
        self._feed, self.view = feed, MapView(grid, max_range)
        self.range_time, self.doppler_time = (
            TimeView(in_range=True, top=max_range),
            TimeView(in_range=False),
        )
        self.plan, self._views = PlanView(grid), QtWidgets.QStackedWidget()
        for view in self.view, self.range_time, self.doppler_time, self.plan:
            self._views.addWidget(view)
        cpis_a_slot = max(1, round(_INTERVAL / grid.train.cpi_duration))
        self.history = History(grid, _HISTORY_SLOTS, cpis_a_slot, scrolls=True)
        self._shown: Snapshot | None = None
        self._level: Array = np.empty(0)
        self._band, self._design = 0.0, ""
        self._detections: Array = np.empty(0, RECORD)
        # What was last taken from the feed. Nothing is drawn until one of them changes.
        self._seen: object = None
        self._marks: object = None
        self._settings: object = None
        self._levels: object = None
        self._has_news = False
        self._health = Health(grid.train.cpi_duration)
        self.track_list = TrackList(grid.train.cpi_duration)

        self._units = UNITS if grid.train.carrier else UNITS[1:]
        channels = [f"Channel {channel}" for channel in range(len(feed.probes))]
        self._channel = self._menu(channels, lambda index: setattr(feed, "channel", index))
        self._channel.setHidden(len(channels) == 1)
        self._view = self._menu(_VIEW_LABELS, lambda index: setattr(feed, "view", VIEWS[index]))
        self._unit = self._menu(self._units, lambda i: setattr(feed, "unit", self._units[i]))
        self._hold = self._menu(_HOLD_LABELS, lambda i: feed.set_hold(HOLDS[i], feed.hold.cpis))
        self._pause = QtWidgets.QPushButton("Pause")
        self._pause.setCheckable(True)
        fit, save = QtWidgets.QPushButton("Fit colours"), QtWidgets.QPushButton("Save…")
        fit.clicked.connect(self._fit_colours)
        save.clicked.connect(self._ask_and_save)
        self.status, self.readout = _StatusLine(), QtWidgets.QLabel()
        self.status.setTextFormat(QtCore.Qt.TextFormat.RichText)
        self.status.setWordWrap(True)
        self.status.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)

        controls, layout = QtWidgets.QHBoxLayout(), QtWidgets.QVBoxLayout(self)
        controls.addWidget(QtWidgets.QLabel(title))
        for control in (self._view, self._channel, self._unit, self._hold, self._pause, fit, save):
            controls.addWidget(control)
        controls.addStretch()
        controls.addWidget(self.readout)
        layout.addLayout(controls)
        middle = QtWidgets.QHBoxLayout()
        middle.addWidget(self._views, stretch=1)
        middle.addWidget(self.track_list)
        layout.addLayout(middle, stretch=1)
        self.track_list.hide()  # until there is a tracker
        layout.addWidget(self.status)
        self.view.setMinimumSize(760, 400)

        QtCore.QTimer.singleShot(0, self._make_room)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(int(1000 * _INTERVAL))

    def _make_room(self) -> None:
        """GRC's window scrolls, and opens too small to show the status line unless it is grown."""
        top: Any = self  # PyQt's stubs allow None for each widget here
        while not top.isWindow():  # by itself, a new size climbs one layout for each event
            top.updateGeometry()
            top = top.parentWidget()
            if top.layout():
                top.layout().activate()
        area = top.findChild(QtWidgets.QScrollArea)
        if area is not None and area.widget():
            wanted = area.widget().minimumSizeHint() + top.size() - area.viewport().size()
            top.resize(top.size().expandedTo(wanted.boundedTo(top.screen().availableSize())))

    @staticmethod
    def _menu(labels: Sequence[str], chosen: Callable[[int], None]) -> QtWidgets.QComboBox:
        menu = QtWidgets.QComboBox()
        menu.addItems(labels)
        menu.activated.connect(chosen)
        return menu

    def refresh(self) -> None:
        feed, began = self._feed, time.monotonic()
        self._follow_settings()
        probe, status = feed.probes[feed.channel], feed.status()
        dropped = status.get("dropped_cpis", 0) + probe.dropped_cpis()
        self._health.update(began, probe.cpis_seen(), dropped)
        self.track_list.note_births(tracks := feed.tracks())
        if self.isVisible():
            if not self._pause.isChecked():
                self._take_news(tracks)
            view: Any = self._views.currentWidget()
            if self._shown and (view.stale or self._has_news):
                self._draw(view)
                view.stale = self._has_news = False
            self.readout.setText(view.readout())
            self.track_list.setDisabled(self._health.is_stalled)
        self._show_health(status)
        self._timer.setInterval(
            int(1000 * max(_INTERVAL, (time.monotonic() - began) / _BUSY_SHARE))
        )

    def _follow_settings(self) -> None:
        """Which a menu or any thread may have changed."""
        feed = self._feed
        self._channel.setCurrentIndex(feed.channel)
        self._view.setCurrentIndex(VIEWS.index(feed.view))
        self._views.setCurrentIndex(self._view.currentIndex())
        self._unit.setCurrentText(feed.unit)
        self._hold.setCurrentIndex(HOLDS.index(feed.hold.mode))
        self.view.set_unit(feed.unit)
        if (levels := feed.levels) != self._levels:
            self._levels, self.view.stale = levels, True
            self.view.bar.fix(levels)
        if (shown := (feed.view, feed.unit)) != self._settings:
            self._settings, self._has_news = shown, True
        if self.track_list.isHidden() and feed.has_tracker():
            self.track_list.show()
            QtCore.QTimer.singleShot(0, self._make_room)

    def _take_news(self, tracks: Array) -> None:
        feed = self._feed
        seen = (feed.channel, feed.probes[feed.channel].cpis_seen())
        if seen != self._seen and (snapshot := feed.snapshot()):
            self._take(snapshot)
            self._seen, self._has_news = seen, True
        if not self._shown:
            return
        detections = feed.detections(self._shown.cpi)
        if self.history.movers_only and not self.track_list.isHidden():
            # A still echo that is tracked has a mark already, and one that is not needs none.
            detections = detections[cells_from_still(self.history.grid, detections["theta"]) > 1]
        marks = tracks.tobytes(), detections.tobytes()
        if marks != self._marks:
            self._marks, self._detections, self._has_news = marks, detections, True
            self.history.add_tracks(tracks)

    def _take(self, snapshot: Snapshot) -> None:
        train = snapshot.grid.train
        if self._shown is None or train is not self._shown.grid.train:
            self._band = clear_band(train)
            self._design = f"SNR gain {train.design.snr_gain:.3g}, clear band ±{self._band:.3g} rad"
        self._shown = snapshot
        self.history.add(
            snapshot.cpi, np.abs(snapshot.map), math.ceil(_FILLED_GAP / train.cpi_duration)
        )
        self._level = np.nan_to_num(snapshot.level_db, nan=-300, posinf=400)

    def _draw(self, view: QtWidgets.QWidget) -> None:
        tracks = self.history.living_tracks
        self.track_list.fill(newest_records(tracks))
        if isinstance(view, TimeView):
            view.draw(self.history, self._feed.unit)
        elif view is self.plan:
            self.plan.draw(tracks, self._detections)
        else:
            self.view.draw(self._level, self._band, tracks, self._feed.in_channel(self._detections))

    def _show_health(self, status: dict[str, Any]) -> None:
        first = f"CPI {self._shown.cpi}" if self._shown else "Waiting for a whole CPI"
        details = "  |  ".join(filter(None, [radio_details(status), self._design]))
        lamps = self._health.lamps(status)
        self.status.setText(rich_text(first, lamps, details, self._feed.notices()))
        height = self.status.heightForWidth(self.status.width())
        if height > self.status.minimumHeight() and self.isVisible():
            self.status.setFixedHeight(height)
            QtCore.QTimer.singleShot(0, self._make_room)

    def _fit_colours(self) -> None:
        for view in self.view, self.range_time, self.doppler_time:
            view.bar.fix(None)
            view.stale = True

    def saver(self) -> Callable[[str], None]:
        """Saves what is on the screen now: the window as a PNG, or the view's numbers as an NPZ."""
        picture: Any = QtCore.QBuffer()  # PyQt's stubs take its bytes for text
        shown = self._shown
        self.grab().save(picture, "PNG")
        history = self.history.arrays() | {"tracks": self.history.tracks}
        is_map = self._views.currentWidget() is self.view

        def save(path: str) -> None:
            if path.lower().endswith(".png"):
                with replacing(path) as stream:
                    stream.write(picture.data().data())
            elif is_map and shown:
                shown.save(path)
            else:
                save_arrays(path, history)

        return save

    def _ask_and_save(self) -> None:
        if not self._shown:
            QtWidgets.QMessageBox.information(self, "Save the map", "No map has arrived yet.")
            return
        save, kinds = self.saver(), "Picture (*.png);;Numbers with axes (*.npz)"
        path, kind = QtWidgets.QFileDialog.getSaveFileName(self, "Save the map", "map", kinds)
        if not path:
            return
        if not path.lower().endswith((".png", ".npz")):
            path += kind[-5:-1]
            if QtCore.QFileInfo.exists(path):  # the dialog has not asked about this name
                answer = QtWidgets.QMessageBox.question(self, "Save the map", f"Replace {path}?")
                if answer != QtWidgets.QMessageBox.Yes:
                    return
        try:
            save(path)
        except OSError as error:
            QtWidgets.QMessageBox.warning(self, "Save the map", str(error))
