# SPDX-License-Identifier: GPL-3.0-or-later
"""The live range-Doppler display as a block."""

import math
import os

from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .. import checks
from ..blocks.ambiguity_sink import ambiguity_sink
from ..blocks.plumbing.fixed_grid import FixedGrid
from ..blocks.plumbing.snapshot import SnapshotReader
from ..blocks.receiver import streams
from ..waveforms.grid import MapGrid
from .feed import UNITS, VIEWS, Feed
from .window import Window


class qt_ambiguity_sink(gr.hier_block2, FixedGrid):
    """Correlations or maps in, as the stream says; `takes_maps` is for maps that do not say so.

    The message ports "detections", "status" and "tracks" take those of `cfar_detector`, the
    synchronizer and `tracker`. The range axes open out to `max_range` in m, and the wheel shows the
    rest. Build it in the GUI thread; the setters and `save` are safe from any.
    """

    def __init__(
        self,
        grid: MapGrid,
        *,
        takes_maps: bool = False,
        channels: int = 1,
        unit: str | None = None,
        hold: str = "none",
        average_cpis: int = 16,
        levels: tuple[float, float] | None = None,
        title: str = "",
        view: str = VIEWS[0],
        max_range: float | None = None,
    ) -> None:
        application = QtWidgets.QApplication.instance()
        if application is None or application.thread() != QtCore.QThread.currentThread():
            raise RuntimeError(
                "qt_ambiguity_sink needs a QApplication and its thread; without a display, use "
                "ambiguity_sink"
            )
        channels = checks.whole("channels", channels, 1, checks.MAX_CHANNELS**2)
        if max_range is not None:
            checks.number("max_range", max_range, grid.ranges[0])
        super().__init__("qt_ambiguity_sink", streams(channels), streams(0))
        self.grid = grid
        probes = [ambiguity_sink(grid, takes_maps=takes_maps) for _ in range(channels)]
        self._feed = Feed(probes, SnapshotReader(grid))
        self.set_view(view)
        self.set_unit(unit)
        self.set_hold(hold, average_cpis)
        self.set_levels(levels)
        for channel, probe in enumerate(self._feed.probes):
            self.connect((self, channel), probe)
        for port, inbox in self._feed.inboxes.items():
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, inbox, port)
        self._window = Window(grid, self._feed, title, math.inf if max_range is None else max_range)

    def qwidget(self) -> QtWidgets.QWidget:
        return self._window

    def set_channel(self, channel: int) -> None:
        self._feed.channel = checks.whole("channel", channel, 0, len(self._feed.probes) - 1)

    def set_view(self, view: str) -> None:
        """One of "range-doppler", "range-time", "doppler-time" and "plan"."""
        self._feed.view = checks.choice("view", view, VIEWS)

    def set_unit(self, unit: str | None) -> None:
        """One of "m/s", "Hz" and "rad"; None is m/s if the train has a carrier."""
        offered = UNITS if self.grid.train.carrier else UNITS[1:]
        self._feed.unit = offered[0] if unit is None else checks.choice("unit", unit, offered)

    def set_hold(self, hold: str, average_cpis: int = 16) -> None:
        """One of "none", "average" and "maximum". What was held is forgotten."""
        self._feed.set_hold(hold, average_cpis)

    def set_levels(self, levels: tuple[float, float] | None) -> None:
        """The colour bar's (lowest, highest) in dB; None lets it follow the maps."""
        if levels is not None:
            given = checks.array("levels", levels, [1], real=True)
            if len(given) != 2 or given[0] >= given[1]:
                raise ValueError(f"'levels' must be like (-100, 0), not {checks.show(levels)}")
            levels = float(given[0]), float(given[1])
        self._feed.levels = levels

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the chosen channel's newest map with its axes, as PNG or NPZ by the suffix.

        That is so in every view; the window's button saves the view.
        """
        self._feed.probes[self._feed.channel].save(path)
