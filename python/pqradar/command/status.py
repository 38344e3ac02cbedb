# SPDX-License-Identifier: GPL-3.0-or-later
"""What became of each CPI of a run: the file `status.csv`, and a summary in plain words."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.notice_words import DROPS
from ..blocks.receiver import receiver
from ..blocks.train_stabilizer import LEAST_BLANKED, LEAST_INTERFERENCE_DB
from ..checks import Array
from ..files.logs import Log
from ..native import native

_MEASURED = [
    *("fit", "leakage_db", "blanked", "interference_db", "offset_hz", "clock_ppm"),
    *("phase_noise_deg", "clipped", "noise_db"),
]
ROW = np.dtype(
    [("cpi", "i8"), ("time", "f8"), ("dropped", "U16"), ("stabilized", "i1")]
    + [(name, "f8") for name in _MEASURED]
)
# What is read of a journal, whose block names its columns only with the first row.
_NO_EVENTS = np.empty(0, [("cpi", "f8"), ("reason", "f8")])
_LISTED_TIMES = 3
_MOST_DROPPED_ROWS = 2**20  # of one gap, whose length a damaged time can make absurd
_SILENT_CPIS = 3  # that a lock may take, or the end of a recording leave over


class _Journal:
    """The rows that a block has kept, until the maps have caught up with them."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self._rows: Array = _NO_EVENTS
        self.until(-1)  # a block keeps none before it is first asked

    def until(self, cpi: float) -> Array:
        if self._block is None:
            return _NO_EVENTS
        names, numbers = native.take_rows(self._block)
        if len(numbers):
            fresh = numbers.view([(name, "f8") for name in names])
            self._rows = np.concatenate([self._rows, fresh]) if len(self._rows) else fresh
        due, self._rows = np.split(self._rows, [np.searchsorted(self._rows["cpi"], cpi, "right")])
        return due


@dataclass
class _Drops:
    """Those for one reason."""

    cpis: int = 0
    interruptions: int = 0
    times: list[float] = field(default_factory=list)  # s, of the first few
    gain_db: float = 0  # the largest step


class Status:
    """Joins the journals of a receiver's stages with the maps that came out of it."""

    def __init__(self, chain: receiver) -> None:
        self._duration = chain.grid.train.cpi_duration
        self._synchronizer = _Journal(chain.synchronizer)
        self._stabilizer = _Journal(chain.stabilizer)
        self._stabilizes = chain.stabilizer is not None
        self._log: Log | None = None
        self._last_cpi: int | None = None
        self._maps, self._first_time, self._last_time = 0, math.nan, math.nan
        self._drops: dict[str, _Drops] = {}
        self._blanked = 0.0  # summed over the maps
        self._raised, self._first_raised, self._most_raised_db = 0, math.nan, 0.0
        self._unstabilized, self._clipping = 0, 0

    def open(self, path: Path) -> None:
        self._log = Log(path, ROW)

    def add(self, cpis: list[int]) -> None:
        """Takes the counts of the next maps."""
        events = self._synchronizer.until(cpis[-1])
        rows = _blank_rows(np.array(cpis))
        rows["time"] = rows["cpi"] * self._duration
        _fill(rows, events[events["reason"] < 0])
        _fill(rows, self._stabilizer.until(cpis[-1]))
        before = np.r_[cpis[0] - 1 if self._last_cpi is None else self._last_cpi, cpis[:-1]]
        dropped = [
            self._drop(first, end, events)
            for i in np.flatnonzero(rows["cpi"] - before > 1)
            for first, end in _losses(int(before[i]) + 1, int(cpis[i]), events)
        ]
        self._last_cpi = cpis[-1]
        self._count(rows)
        rows = np.concatenate([rows, *dropped])
        self._write(rows[np.argsort(rows["cpi"], kind="stable")])

    def close(self) -> None:
        """A lock that was lost for good has cost one CPI, and all that followed."""
        events = self._synchronizer.until(math.inf)
        if self._last_cpi is not None and (events["reason"] >= 0).any():
            self._write(self._drop(self._last_cpi + 1, self._last_cpi + 2, events))

    def _write(self, rows: Array) -> None:
        if self._log:
            self._log.add(rows)

    def _drop(self, first: int, end: int, events: Array) -> Array:
        """The rows of the CPIs [first, end). With no word from a synchronizer, they are a gap."""
        rows = _blank_rows(np.arange(first, min(end, first + _MOST_DROPPED_ROWS)))
        events = events[(events["reason"] >= 0) & (events["cpi"] >= first) & (events["cpi"] < end)]
        reason, time, gain_db = "lost_samples", first * self._duration, 0.0
        if len(events):
            reason = native.drop_names[int(events["reason"][0])]
            time, gain_db = events["time"][0], events["gain_db"][0]
        rows["dropped"] = reason
        rows["time"] = time + (rows["cpi"] - first) * self._duration
        drops = self._drops.setdefault(reason, _Drops())
        drops.cpis += end - first
        drops.interruptions += 1
        drops.times = [*drops.times, time][:_LISTED_TIMES]
        drops.gain_db = max(drops.gain_db, gain_db, key=abs)
        return rows

    def _count(self, rows: Array) -> None:
        if self._maps == 0:
            self._first_time = rows["time"][0]
        self._maps, self._last_time = self._maps + len(rows), rows["time"][-1]
        self._blanked += np.nansum(rows["blanked"])
        raised = rows[rows["interference_db"] > LEAST_INTERFERENCE_DB]
        if len(raised) and not self._raised:
            self._first_raised = raised["time"][0]
        self._raised += len(raised)
        self._most_raised_db = raised["interference_db"].max(initial=self._most_raised_db)
        self._unstabilized += self._stabilizes * np.count_nonzero(rows["stabilized"] == 0)
        self._clipping += np.count_nonzero(rows["clipped"] > 0)

    def summary(self, seconds: float) -> list[str]:
        """What was lost of a recording of that length, when, why, and what to do."""
        lines = []
        slack = _SILENT_CPIS * self._duration
        if self._first_time > slack:
            lines.append(
                f"The first map is at {_seconds(self._first_time)} s; until then there was no lock."
            )
        lines += (_describe(reason, drops) for reason, drops in self._drops.items())
        if (end := self._last_time + self._duration) < seconds - slack:
            lines.append(
                f"There are no maps from {_seconds(end)} s to the end, at {_seconds(seconds)} s."
            )
        if (share := self._blanked / self._maps) >= LEAST_BLANKED:
            done = "were mended" if self._stabilizes else "stay so; --stabilize mends them"
            lines.append(f"Interference hit {100 * share:.2g}% of the samples, which {done}.")
        of_all = f"of {self._maps} maps"
        if self._raised:
            cure = "Move to a quieter carrier" if self._stabilizes else "Try --stabilize"
            lines.append(
                f"Interference raised the floor of {self._raised} {of_all} by up to "
                f"{self._most_raised_db:.0f} dB, first at {_seconds(self._first_raised)} s. "
                f"That hides weak targets. {cure}."
            )
        if self._clipping:
            lines.append(f"The receiver clipped in {self._clipping} {of_all}. Lower the gains.")
        if self._unstabilized:
            lines.append(f"{self._unstabilized} {of_all} were not stabilized.")
        return lines


def _losses(first: int, end: int, events: Array) -> list[tuple[int, int]]:
    """Of the missing CPIs [first, end). In a planned pause, only failed snapshots are lost."""
    after = events[events["cpi"] == end]
    if not (len(after) and after["paused"][-1]):
        return [(first, end)]
    return [(int(cpi), int(cpi) + 1) for cpi in events["cpi"] if first <= cpi < end]


def _seconds(time: float) -> str:
    return f"{round(time, 3):g}"


def _blank_rows(cpis: Array) -> Array:
    rows = np.zeros(len(cpis), ROW)
    for name in _MEASURED:
        rows[name] = math.nan
    rows["cpi"] = cpis
    return rows


def _fill(rows: Array, journal: Array) -> None:
    """Copies what a journal says of those CPIs."""
    _, here, there = np.intersect1d(rows["cpi"], journal["cpi"], return_indices=True)
    for name in set(ROW.names or ()) & set(journal.dtype.names or ()):
        rows[name][here] = journal[name][there]


def _describe(reason: str, drops: _Drops) -> str:
    cause, cure = DROPS[reason]
    if drops.gain_db:
        size = (
            f"up to {abs(drops.gain_db):.2g}"
            if drops.interruptions > 1
            else f"{drops.gain_db:+.2g}"
        )
        cause += f" by {size} dB"
    when = ", ".join(map(_seconds, drops.times)) + " s"
    if (more := drops.interruptions - len(drops.times)) > 0:
        when += f" and {more} more times" if more > 1 else " and once more"
    lost = "1 CPI was" if drops.cpis == 1 else f"{drops.cpis} CPIs were"
    return f"{lost} dropped since {cause}, at {when}. {cure[0].upper()}{cure[1:]}."
