# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a radio's faults out."""

import math
from collections.abc import Mapping
from typing import Any

import pmt

from .. import checks
from ..native import native, native_grid, native_train
from ..waveforms.grid import MapGrid
from ..waveforms.train import PulseTrain

REPORT_FIELDS = (
    "stabilized",
    "reason",
    "offset_hz",
    "offset_ppm",
    "clock_ppm",
    "phase_noise_deg",
    "clipped",
    "noise_db",
    "leakage_db",
    "blanked",
    "interference_db",
)
LEAST_INTERFERENCE_DB = 3  # of a raised floor, from which it is worth a word
LEAST_BLANKED = 0.01  # a mover beside the antennas can pass for so many bursts


class train_stabilizer(native.train_stabilizer):
    """Whole CPIs in; the same without DC, tones, bursts, offsets, and gain and phase wander.

    Behind a synchronizer it also moves the direct path to range zero exactly. The still part of
    the scene is its reference for gain and phase. Where there is none it says so, and leaves
    those alone. The `channels` are those of one radio, and all get the
    correction of channel 0.

    `report()` also goes to the message port "status", with what has come to its input "status".
    """

    def __init__(self, train: PulseTrain, channels: int = 1) -> None:
        sent = native_train(train)
        channels = checks.whole("channels", channels, 1, checks.MAX_CHANNELS)
        super().__init__(sent, channels)

    def report(self) -> dict[str, Any]:
        """What it has measured in the newest CPI; empty before the first."""
        return pmt.to_python(native.stabilizer_report(self)) or {}


class map_stabilizer(train_stabilizer):
    """For `receiver`: it works only on what goes into the grid's maps, and makes those too."""

    def __init__(self, grid: MapGrid, channels: int, takes_gates: bool) -> None:
        native.train_stabilizer.__init__(self, native_grid(grid), channels, takes_gates)


def describe_radio(report: Mapping[str, Any]) -> str:
    """A stabilizer's report in one line."""
    if "stabilized" not in report:
        return ""
    parts = [f"NOT STABILIZED: {report['reason']}"]
    if report["stabilized"]:
        ppm = f" ({report['offset_ppm']:.2f} ppm)" if math.isfinite(report["offset_ppm"]) else ""
        parts = [
            f"offset {report['offset_hz']:.0f} Hz{ppm}",
            f"phase noise {report['phase_noise_deg']:.1f}°",
        ]
    for name in "leakage", "noise":
        if math.isfinite(level := report[f"{name}_db"]):
            parts.append(f"{name} {level:.0f} dBFS")
    if report["blanked"] >= LEAST_BLANKED:
        parts.append(f"{100 * report['blanked']:.2g}% mended")
    if report["interference_db"] > LEAST_INTERFERENCE_DB:
        parts.append(f"INTERFERENCE costs {report['interference_db']:.0f} dB")
    if report["clipped"]:
        parts.append(f"CLIPPING in {100 * report['clipped']:.2g}% of samples")
    return ", ".join(parts)
