# SPDX-License-Identifier: GPL-3.0-or-later
"""How time and memory grow with the stream and with the radar, and how soon a map appears."""

import tempfile
import time
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, pqradar
from measure import flowgraph, in_turn, output, paper_train, print_row, resident_mb, streaming

# isort: split
import loops
import outdoors_scene as outdoors
import reference


def long_streams() -> None:
    print_row(["samples", "seconds", "resident MB"], heading=True)
    grid = pqradar.MapGrid(paper_train())
    for cpis in (25_000, 250_000):
        sink = pqradar.ambiguity_sink(grid)
        top = flowgraph(pqradar.pulse_train_source(grid.train, cpis), pqradar.receiver(grid), sink)
        began, most = time.perf_counter(), 0.0
        top.start()
        while sink.cpis_seen() < cpis:
            most = max(most, resident_mb())
            time.sleep(0.01)
        top.wait()
        print_row([f"{8000 * cpis:.0e}", f"{time.perf_counter() - began:.2f}", f"{most:.0f}"])
        del top, sink


def chain_rate(train: Any) -> Any:
    grid = pqradar.MapGrid(train, range_bins=train.pri_samples)
    return streaming(pqradar.pulse_train_source(train), pqradar.receiver(grid))


def large_radars() -> None:
    print_row(["L", "N", "PRI", "CPU ns a sample"], heading=True)
    sizes = [(64, 16, 5000), (1024, 16, 5000), (64, 256, 5000), (64, 16, 50000)]
    trains = [pqradar.PulseTrain(pqradar.golay_pair(a), pqradar.ptm(b), c, 1) for a, b, c in sizes]
    for size, rate in zip(
        sizes, in_turn([partial(chain_rate, each) for each in trains]), strict=True
    ):
        print_row([*size, f"{1000 / rate.per_cpu_second:.1f}"])


def planned_rate(pulses: int) -> Any:
    grid = loops.planned_shape()
    bins = grid.doppler_bins * pulses // len(grid.train.design)
    train = grid.train.replace(design=pqradar.tapered(pulses))
    grid = grid.replace(train=train, doppler_bins=bins)
    movers = pqradar.Target(50, 1.5, 7e-4), pqradar.Target(280, -5.6, 2.5e-4)
    still = pqradar.Target(0, 0, 0.25), *pqradar.clutter(20, 15, 470, strongest_db=-32)
    with tempfile.NamedTemporaryFile() as file:
        output(
            pqradar.pulse_train_source(train, 32000 // pulses),
            pqradar.target_simulator(train, [*still, *movers]),
            pqradar.radio_model(train, **outdoors.RADIO),
        ).tofile(file.name)
        return streaming(
            blocks.file_source(8, file.name, True),
            pqradar.receiver(grid, synchronize=True, stabilize=True),
            pqradar.cfar_detector(grid, 1e-7),
            wait=lambda _: time.sleep(4),  # so that a long CPI has touched all of its buffers
        )


def more_pulses() -> None:
    print_row(["the planner's radar, pulses", "ms a CPI"], heading=True)
    sizes = 160, 1600, 16000
    rates = in_turn([partial(planned_rate, each) for each in sizes], rounds=3)
    for pulses, rate in zip(sizes, rates, strict=True):
        samples = pulses * loops.planned_shape().train.pri_samples
        print_row([pulses, f"{samples / rate.per_second / 1e3:.2f}"])


def lag_ms(source: Any, grid: Any) -> float:
    """The longest wait from a CPI's end, by the clock of a 1 MS/s stream, to its map."""
    sink, worst, seen = pqradar.ambiguity_sink(grid), 0.0, 0
    top = flowgraph(source, blocks.throttle(8, 1e6), pqradar.receiver(grid), sink)
    top.start()
    began = time.perf_counter()
    while seen < 400:
        worst = max(worst, time.perf_counter() - began - (seen + 1) * 0.008)
        seen = sink.cpis_seen()
        time.sleep(0.001)
    top.stop()
    top.wait()
    return 1000 * worst


def long_cpis() -> None:
    """Three targets, 50 to 90 dB over the noise."""
    print_row(["pulses", "`detect`, ns a cell", "`clear_band`, ms"], heading=True)
    for pulses in (256, 4096, 65536):
        train = paper_train(pqradar.ptm(pulses), pri=20e-6)
        grid, sent = pqradar.MapGrid(train), train.samples()
        turns = np.exp(1j * np.outer((0, 1e-3, -4e-3), np.arange(len(sent))))
        echoes = sum(0.1**n * np.roll(sent, 40 * n) * turn for n, turn in enumerate(turns))
        noise = reference.noise(len(sent), power=64e-9 * pulses)
        maps = pqradar.range_doppler(echoes + noise, grid)
        assert len(pqradar.detect(maps, grid, 1e-10)) == 3
        began = time.perf_counter()
        pqradar.detect(maps, grid, 1e-10)
        detected = time.perf_counter()
        pqradar.clear_band(train)
        seconds = detected - began, time.perf_counter() - detected
        print_row([pulses, f"{1e9 * seconds[0] / maps.size:.0f}", f"{1e3 * seconds[1]:.0f}"])


if __name__ == "__main__":
    long_streams()  # first, while the resident memory is its own
    print()
    long_cpis()
    print()
    large_radars()
    print()
    more_pulses()
    paper = pqradar.MapGrid(paper_train())
    ours, stock = (
        lag_ms(pqradar.pulse_train_source(paper.train), paper),
        lag_ms(blocks.null_source(8), paper),
    )
    print(f"\nLag at 1 MS/s: {ours:.0f} ms behind our source, {stock:.0f} ms behind a stock one")
