# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled Qt example with the given arguments, and prints what it saw as JSON."""

import json
import runpy
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import pqradar
from PyQt5 import QtWidgets


def pump_until(condition):
    while not condition():
        application.processEvents()
        time.sleep(0.01)


application = QtWidgets.QApplication([])
name = Path(sys.argv[1]).stem
arguments = json.loads(sys.argv[2])
top = runpy.run_path(sys.argv[1])[name](**arguments)
newest = pqradar.ambiguity_sink(top.grid)
top.connect(top.receiver, newest)
top.start()
top.show()
pump_until(lambda: top.display.qwidget().status.text().startswith("CPI"))
seen = {"peak": int(np.abs(newest.last_map()).max(axis=0).argmax())}

if name == "live":
    markers = top.display.qwidget().view.marks.circles
    top.findChildren(QtWidgets.QRadioButton)[2].click()
    pump_until(lambda: "13.8" in top.display.qwidget().status.text() and len(markers.data) == 5)
    seen["ranges"] = sorted(markers.data["x"])
if name in ("soapy_radar", "outdoors"):
    markers = top.display.qwidget().view.marks.circles
    pump_until(lambda: (markers.data["y"] > 1).any())
    seen["movers"] = sorted([x, y] for x, y in markers.data[["x", "y"]].tolist() if abs(y) > 1)
    pump_until(lambda: name != "outdoors" or "ppm" in top.display.qwidget().status.text())
    seen["status"] = top.display.qwidget().status.text()
top.stop()
top.wait()
print("\n" + json.dumps(seen))
