# SPDX-License-Identifier: GPL-3.0-or-later
"""The live display as the window of `pqradar watch`."""

import sys
from types import TracebackType

from PyQt5 import QtCore, QtWidgets

from ..qt.sink import qt_ambiguity_sink
from ..waveforms.grid import MapGrid

_SIZE = 1280, 680  # fits a laptop's screen


class WatchWindow:
    """Qt runs in short turns, between which the caller looks after the radio."""

    def __init__(self, grid: MapGrid, title: str, max_range: float | None) -> None:
        self._application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["pqradar"])
        self.display = qt_ambiguity_sink(grid, max_range=max_range)
        self._widget = self.display.qwidget()
        self._widget.setWindowTitle(title)
        self._widget.resize(*_SIZE)
        self._error: BaseException | None = None

    def show(self) -> None:
        self._widget.show()

    @property
    def is_closed(self) -> bool:
        return not self._widget.isVisible()

    def _keep(self, _: type, error: BaseException, __: TracebackType | None) -> None:
        self._error = error

    def work_for(self, seconds: float) -> None:
        """Raises an error of the window's. PyQt would abort, and leave the transmitter on."""
        loop = QtCore.QEventLoop()
        QtCore.QTimer.singleShot(round(1e3 * seconds), loop.quit)
        usual, sys.excepthook = sys.excepthook, self._keep
        try:
            loop.exec()
        finally:
            sys.excepthook = usual
        if self._error:
            raise self._error

    def close(self) -> None:
        """With any dialogue, which would hold up `work_for`."""
        QtWidgets.QApplication.closeAllWindows()
