# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph on a rig. However that ends, the transmitter is off afterwards."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np
from gnuradio import blocks, gr

from ..blocks.plumbing.python_block import PythonBlock
from ..checks import Array
from .drivers import RadioError
from .rig import Rig, enlarge_output

POLL_SECONDS = 0.05
# In s without a sample, after which a radio has failed. Snapshots come up to 2.2 s apart.
_SILENCE, _SNAPSHOT_SILENCE = 1.5, 2.7
# In s: a failed radio's driver has so long to stop, but no longer than this from its last sample.
_STOPPING, _GIVING_UP = 1.0, 2.9
_STARTING = 2.5  # s, for an open radio's stream
_CALIBRATING = 15.0  # s more, for a radio that does so as it starts
_FINISHING = 15.0  # s, in which a slow computer works off the last samples
_SETTLING = 0.1  # s of samples, in which the transmitter starts and the receiver's DC settles
_FOR_EVER = 2**62  # samples


class StuckDriver(RadioError):
    """Its thread does not end, and so neither would the program."""


class _Flowgraph:
    """A top block that is started and stopped by other threads, since a driver may hang there."""

    def __init__(self) -> None:
        self.top = gr.top_block()
        self.started, self.ended = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _run(self) -> None:
        self.top.start()
        self.started.set()
        self.top.wait()
        self.ended.set()

    def start(self) -> None:
        self._thread.start()

    def ask_to_stop(self) -> None:
        def stop() -> None:
            self.started.wait()
            self.top.stop()

        if self._thread.is_alive():
            threading.Thread(target=stop, daemon=True).start()

    def has_stopped(self, deadline: float) -> bool:
        if self._thread.is_alive():
            self._thread.join(max(deadline - time.monotonic(), 0))
        return not self._thread.is_alive()


class Run:
    """Connect blocks to `samples` within `top`, and call `go`.

    They and the driver have `finishing` seconds to end, after the last sample.
    """

    def __init__(
        self,
        rig: Rig,
        samples: int | None = None,
        *,
        transmit: bool = True,
        finishing: float = _FINISHING,
    ) -> None:
        self._rig, self.wanted, self._transmit = rig, samples or _FOR_EVER, transmit
        self._finishing = finishing
        # The transmitter has a flowgraph of its own, so that the receiver's can run to its end.
        self._sending, self._receiving = _Flowgraph(), _Flowgraph()
        self.top, self.samples = (
            self._receiving.top,
            blocks.head(gr.sizeof_gr_complex, self.wanted),
        )
        enlarge_output(self.samples, rig.train)
        self.top.connect(rig.connect_receiver(self.top), self.samples)
        self.received = 0
        self._heard_at = time.monotonic()

    def go(self, pause: Callable[[], bool] | None = None) -> None:
        """Until the samples have come. `pause` passes a moment, and says whether to stop."""
        deadline = None
        try:
            if self._transmit:
                self._rig.switch_on()
                if self._rig.connect_transmitter(self._sending.top):
                    self._start(self._sending)
            self._start(self._receiving)
            self._watch(pause)
        except RadioError:
            deadline = min(time.monotonic() + _STOPPING, self._heard_at + _GIVING_UP)
            raise
        finally:
            self._rig.switch_off()
            self._stop(deadline or time.monotonic() + self._finishing)

    def _start(self, flowgraph: _Flowgraph) -> None:
        self._heard_at, radio = time.monotonic(), self._rig.radio
        flowgraph.start()
        if not flowgraph.started.wait(_STARTING) and radio.calibrates:
            print(f"   Waiting for the {radio.title} to calibrate itself", flush=True)
            flowgraph.started.wait(_CALIBRATING)
        if not flowgraph.started.is_set():
            self._rig.hangs = True
            raise RadioError(self._silence())

    def _watch(self, pause: Callable[[], bool] | None) -> None:
        rig, ended = self._rig, self._receiving.ended
        patience = _SNAPSHOT_SILENCE if rig.snapshot_samples else _SILENCE
        # The first snapshot is taken before it is carried; later ones meanwhile.
        self._heard_at = time.monotonic() + rig.snapshot_samples / rig.train.sample_rate
        while not ended.wait(0 if pause else POLL_SECONDS):
            if pause and pause():
                return
            if self._count_samples():
                self._heard_at = time.monotonic()
            allowed = self._finishing if self.received == self.wanted else patience
            if time.monotonic() - self._heard_at > allowed:
                raise RadioError(self._silence())
        self._count_samples()
        if self.received < self.wanted and not (pause and pause()):
            raise RadioError(self._silence())

    def _count_samples(self) -> bool:
        """Whether there are new ones."""
        before, self.received = self.received, self.samples.nitems_written(0)
        return self.received > before

    def _silence(self) -> str:
        seconds = self.received / self._rig.delivered_rate
        cure = "check its cable and power, and plug it in again"
        if self._rig.is_cyclic:  # and may not have heard that it is to stop
            cure = "it may still be transmitting, so take its power away, then plug it in again"
        if self._rig.snapshot_samples:
            cure += ". If its link is only slow, plan with a higher --slowest"
        fault = f"has stopped giving samples, after {seconds:.1f} s"
        if not self.received:
            fault = "does not start to give samples"
        return f"the {self._rig.radio.title} {fault}. It is unplugged or has stalled: {cure}"

    def _stop(self, deadline: float) -> None:
        flowgraphs = self._sending, self._receiving
        for each in flowgraphs:
            each.ask_to_stop()
        if not all(each.has_stopped(deadline) for each in flowgraphs):
            raise StuckDriver(self._silence())
        for each in flowgraphs:
            each.top.disconnect_all()


class Keeper(PythonBlock):
    """Keeps a stream of at most so many samples."""

    def __init__(self, most: int) -> None:
        super().__init__(1, 0)
        self._room = np.empty(most, np.complex64)
        self.kept = self._room[:0]

    def step(self, inputs: list[Array], outputs: list[Array]) -> int:
        first, end = len(self.kept), len(self.kept) + len(inputs[0])
        self._room[first:end] = inputs[0]
        self.kept = self._room[:end]
        return len(inputs[0])


def capture(rig: Rig, count: int, *, transmit: bool) -> Array:
    """So many samples, all taken with the present settings."""
    settling = math.ceil(_SETTLING * rig.train.sample_rate)
    run = Run(rig, settling + count, transmit=transmit, finishing=_SNAPSHOT_SILENCE)
    keeper = Keeper(count)
    run.top.connect(run.samples, blocks.skiphead(gr.sizeof_gr_complex, settling), keeper)
    run.go()
    return keeper.kept
