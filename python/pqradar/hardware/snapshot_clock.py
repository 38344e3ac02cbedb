# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives a Pluto's snapshots their times, which it does not tell."""

import time
from collections import deque

import pmt

from ..blocks.plumbing import tags
from ..blocks.plumbing.python_block import PythonBlock
from ..checks import Array
from ..files.segments import Time
from ..planning.snapshots import period_samples
from ..waveforms.train import PulseTrain


class SnapshotClock(PythonBlock):
    """Passes the samples on, and marks each buffer's start as a pause's end, with the host's time.

    The Pluto fills its queue of buffers at once. After that it refills one as soon as the host has
    read it, so a buffer began when the one a whole queue before it was read.
    """

    def __init__(self, train: PulseTrain, buffer_samples: int, queued_buffers: int) -> None:
        super().__init__(1, 1)
        self._queued = queued_buffers
        self._rate, self._period, self._size = (
            train.sample_rate,
            period_samples(train),
            buffer_samples,
        )

    def now(self) -> float:
        return time.monotonic()

    def _begin(self) -> None:
        self._started, self._filled = self.now(), 0
        # Times are counted in samples from the start.
        self._freed = deque([0] * self._queued)
        self._last_end: int | None = None

    def _next_start(self) -> int:
        freed = self._freed.popleft()
        if self._last_end is None:
            return freed
        # The synchronizer would hold any other gap against the signal, and the host's clock is not
        # that good. Whole periods it believes, and so takes each snapshot by itself.
        periods = max(round((freed - self._last_end) / self._period), 1)
        return self._last_end + periods * self._period

    def step(self, inputs: list[Array], outputs: list[Array]) -> int:
        if self._filled == 0:
            start = self._next_start()
            self._last_end = start + self._size
            seconds, rest = divmod(start, self._rate)
            stamp = tags.encode_time(Time(int(seconds), rest / self._rate))
            for key, value in (tags.RX_TIME, stamp), (tags.PAUSE, pmt.PMT_T):
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        count = min(len(outputs[0]), self._size - self._filled)
        outputs[0][:count] = inputs[0][:count]
        self._filled = (self._filled + count) % self._size
        if self._filled == 0:
            self._freed.append(round((self.now() - self._started) * self._rate))
        return count
