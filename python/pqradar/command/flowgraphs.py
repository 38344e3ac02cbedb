# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the commands' flowgraphs."""

import sys
import threading
from collections.abc import Callable, Iterable

import numpy as np
from gnuradio import gr

from ..analysis.merit import band_edge, off_peak
from ..analysis.notice_words import FAILURES
from ..blocks.ambiguity_sink import ambiguity_sink
from ..blocks.plumbing.notices import Notice, collect_notices
from ..blocks.plumbing.python_block import PythonBlock
from ..blocks.pulse_train_source import pulse_train_source
from ..blocks.receiver import receiver
from ..blocks.target_simulator import target_simulator
from ..checks import Array
from ..scene.target import Target
from ..waveforms.grid import MapGrid
from ..waveforms.train import PulseTrain


def connect_all(top: gr.top_block, count: int, first: object, second: object) -> None:
    for port in range(count):
        top.connect((first, port), (second, port))


def run_to_end(top: gr.top_block, tick: Callable[[], object] = lambda: None) -> None:
    """Stops it on Ctrl-C. `tick` is called now and then, and at the end."""
    ended = threading.Event()

    def wait() -> None:
        top.wait()
        ended.set()

    top.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not ended.wait(0.1):
            tick()
        tick()
    finally:
        top.stop()
        ended.wait()


def run_with_progress(
    top: gr.top_block,
    watched: list[PythonBlock],
    samples: Callable[[], int],
    total: int | None,
    *,
    endless: bool = False,
) -> list[Notice]:
    """Shows a bar on a terminal, and raises what ended a block.

    Gives all that the blocks have said, in order, which is kept off the console. For an
    `endless` source, Ctrl-C is the usual end and no error.
    """
    collect_notices(watched[0], True)
    try:
        if sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm  # so that the demo runs straight after `make install`

            with tqdm(total=total, unit="S", unit_scale=True) as bar:
                run_to_end(top, lambda: bar.update(samples() - bar.n))
        else:
            run_to_end(top)
    except KeyboardInterrupt:
        if not endless:
            raise
    finally:
        said = collect_notices(watched[0], False)
    for block in watched:
        if block.error:
            raise block.error
    for notice in said:
        if notice.kind in FAILURES:
            raise ValueError(str(notice))
    return said


def stream_map(grid: MapGrid, targets: Iterable[Target], noise_power: float = 0) -> Array:
    """A scene's map, by source, simulator, correlator, Doppler bank and sink."""
    top, sink = gr.top_block(), ambiguity_sink(grid)
    scene = target_simulator(grid.train, targets, noise_power)
    top.connect(pulse_train_source(grid.train, cpis=2), scene, receiver(grid), sink)
    run_to_end(top)
    if (found := sink.last_map()) is None:
        raise ValueError("the flowgraph gave no map; run `pqradar doctor`")
    return found


def streamed_clear_band(train: PulseTrain) -> float:
    """The clear band, read from the map of one still reflector on a very fine Doppler grid."""
    lags = 2 * train.pulse_samples - 1
    grid = MapGrid(train, range_bins=lags, doppler_bins=2**13, doppler_span=4)
    level = abs(off_peak(train, stream_map(grid, [Target(grid.ranges[lags // 2])]))).max(axis=1)
    return band_edge(lambda theta: np.interp(theta, grid.theta, level), 1e-4, len(train.design))
