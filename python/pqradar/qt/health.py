# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar's health: a row of lamps, and the cure for each that is not green."""

import html
import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..blocks.train_stabilizer import (
    LEAST_BLANKED,
    LEAST_INTERFERENCE_DB,
    REPORT_FIELDS,
    describe_radio,
)
from ..planning.budget import LEAKAGE

GOOD, FAIR, BAD = "#1e7a34", "#9a6200", "#c62828"  # each dark enough for white letters
_PLANNED_DB = 20 * math.log10(LEAKAGE)
_LOW_DB = 10  # under the plan; if the transmitter is the cause, that nearly halves the range
_HIGH_DB = 8  # over it, which leaves the echoes 4 dB before they clip
_STALL = 1.0  # s without a map, or twice the time from map to map if that is longer
_FIRST_MAP = 5  # times as long, since a lock comes first
_FRESH_DROP = 10  # s for which a drop keeps its lamp lit


class Lamp(NamedTuple):
    text: str
    colour: str
    cure: str = ""


def _leakage(level_db: float) -> Lamp:
    off, level = level_db - _PLANNED_DB, f"leakage {level_db:.0f} dBFS"
    if off < -_LOW_DB:
        cure = (
            f"the leakage should be at {_PLANNED_DB:.0f} dBFS, so weak targets may be lost; "
            "check the antennas and cables, then raise the gains"
        )
        return Lamp(f"{level}: {-off:.0f} dB TOO LOW", BAD, cure)
    if off > _HIGH_DB:
        return Lamp(f"{level}: {off:.0f} dB too high, so lower the gain", FAIR)
    return Lamp(f"{level} (aim: {_PLANNED_DB:.0f})", GOOD)


def _interference(cost_db: float, mended: float) -> Lamp:
    if cost_db > LEAST_INTERFERENCE_DB:
        cure = (
            f"interference raises the floor by {cost_db:.0f} dB, which hides weak targets; "
            "move to a quieter carrier"
        )
        return Lamp(f"INTERFERENCE costs {cost_db:.0f} dB", BAD, cure)
    if mended >= LEAST_BLANKED:
        return Lamp(f"interference: {100 * mended:.0f}% mended", GOOD)
    return Lamp("no interference", GOOD)


class Health:
    """Is told the time in s, and how far the stream has come, at each repaint."""

    def __init__(self, cpi_duration: float) -> None:
        # s from map to map. A throttle or a radio's snapshots make that longer than a CPI.
        self._intervals = deque([cpi_duration], maxlen=2)
        self._maps = self._dropped = 0
        self._map_time = self._drop_time = -math.inf
        self._quiet = self._since_drop = 0.0  # s

    def update(self, now: float, maps: int, dropped: int) -> None:
        if maps != self._maps or self._map_time == -math.inf:
            if self._maps:
                self._intervals.append(now - self._map_time)
            self._maps, self._map_time = maps, now
        if dropped != self._dropped:
            self._dropped, self._drop_time = dropped, now
        self._quiet, self._since_drop = now - self._map_time, now - self._drop_time

    @property
    def is_stalled(self) -> bool:
        patience = max(_STALL, 2 * min(self._intervals))  # the other may have been a stall
        return self._quiet > patience * (1 if self._maps else _FIRST_MAP)

    def lamps(self, status: Mapping[str, Any]) -> list[Lamp]:
        """`status` is the newest message of a synchronizer or a stabilizer, if any has come."""
        silence = f"no map for {self._quiet:.0f} s"
        if status.get("locked") is False:
            lamp = Lamp(f"NOT LOCKED: {silence}" if self.is_stalled else "NOT LOCKED", BAD)
            return [lamp, self._drops(status)]
        if self.is_stalled:  # and so the status is old too
            cure = "the stream has stopped or ended; check the radio or the other source"
            return [Lamp(f"STALLED: {silence}", BAD, cure), self._drops(status)]
        lamps = [Lamp("locked", GOOD)] if status.get("locked") else []
        if math.isfinite(leakage := status.get("leakage_db", math.nan)):
            lamps.append(_leakage(leakage))
        if "interference_db" in status:
            lamps.append(_interference(status["interference_db"], status.get("blanked", 0)))
        elif (share := status.get("blanked", 0)) >= 0.001:
            cure = "nothing mends the bursts of interference; turn the stabilizer on"
            lamps.append(Lamp(f"INTERFERENCE in {100 * share:.2g}% of samples", BAD, cure))
        if clipped := status.get("clipped"):
            lamps.append(Lamp(f"CLIPPING in {100 * clipped:.2g}% of samples", BAD))
        if status.get("stabilized") is False:
            lamps.append(Lamp("NOT STABILIZED", BAD, status.get("reason", "")))
        return [*lamps, self._drops(status)]

    def _drops(self, status: Mapping[str, Any]) -> Lamp:
        text = f"{self._dropped} CPIs dropped"
        reasons = [f"{name}: {count}" for name, count in status.get("drops", {}).items() if count]
        if reasons:
            text += f" ({', '.join(reasons).replace('_', ' ')})"
        return Lamp(text, FAIR if self._since_drop < _FRESH_DROP else GOOD)


def radio_details(status: Mapping[str, Any]) -> str:
    """What a stabilizer has measured and no lamp shows."""
    if not (status.keys() >= set(REPORT_FIELDS) and status["stabilized"]):
        return ""
    on_lamps = {"leakage_db": math.nan, "blanked": 0, "interference_db": 0, "clipped": 0}
    return f"Radio: {describe_radio({**status, **on_lamps})}"


def rich_text(first: str, lamps: list[Lamp], details: str, notices: Iterable[str]) -> str:
    """The lamps' line, the details' line, and a red line for each cure and notice."""
    style = "color:white; background:{}; white-space:pre"
    row = (f"<b style='{style.format(e.colour)}'> {html.escape(e.text)} </b>" for e in lamps)
    faults = [*(lamp.cure for lamp in lamps if lamp.cure), *notices]
    red = (f"<b style='color:#d03030'>{html.escape(text)}</b>" for text in faults)
    return "<br>".join(filter(None, ["&nbsp; ".join([first, *row]), html.escape(details), *red]))
