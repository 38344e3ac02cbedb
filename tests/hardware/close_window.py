# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `pqradar`, and closes its window as a user would once a track has been logged."""

import sys
from pathlib import Path

from gnuradio.pqradar.command.main import main
from PyQt5 import QtCore, QtWidgets


def close_if_tracking():
    if len(Path("radar-watch/tracks.csv").read_text().splitlines()) > 3:
        (window,) = (each for each in application.topLevelWidgets() if each.isVisible())
        window.grab().save("window.png")
        print(f"The window shows {window.view.plot.viewRange()[0][1]:.0f} m")
        window.close()
        timer.stop()


application = QtWidgets.QApplication([])
timer = QtCore.QTimer(timeout=close_if_tracking)
timer.start(100)
sys.exit(main(sys.argv[1:]))
