# SPDX-License-Identifier: GPL-3.0-or-later
"""Throughput beside the rivals, in MS/s and (MS per CPU-second). Needs Debian's gr-radar.

Name the parts to run, or none for all: planned, shapes, band, stages, process.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, pqradar
from measure import (
    Rate,
    flowgraph,
    in_turn,
    output,
    paper_train,
    print_row,
    streaming,
    timed,
)

# isort: split
import loops
import reference
import rivals


def shape(codes: Any, pri: int, pulses: int, **chips: Any) -> Any:
    return pqradar.PulseTrain(codes, pqradar.ptm(pulses), pri, 1, **chips)


SHAPES = {
    "L 64, PRI 500, N 16": shape(pqradar.golay_pair(64), 500, 16),
    "L 512, PRI 4000, N 32": shape(pqradar.golay_pair(512), 4000, 32),
    "L 1024, PRI 9000, N 128": shape(pqradar.golay_pair(1024), 9000, 128),
    "L 64, 4 `rrc` samples a chip, PRI 2000": shape(
        pqradar.golay_pair(64), 2000, 16, samples_per_chip=4, chip="rrc"
    ),
    "802.11ad, L 128, PRI 1000": shape(pqradar.ieee80211ad(128), 1000, 16),
    "no ladder: L 52, PRI 500": shape(pqradar.golay_pair(52), 500, 16),
    "no ladder: L 520, PRI 4000, N 32": shape(pqradar.golay_pair(520), 4000, 32),
}


FOLDER = tempfile.TemporaryDirectory()


def stored(samples: np.ndarray) -> str:
    handle, path = tempfile.mkstemp(".cf32", dir=FOLDER.name)
    with open(handle, "wb") as file:
        samples.tofile(file)
    return path


def looped(path: str) -> Any:
    return blocks.file_source(8, path, True)


def zeros() -> Any:
    """The cheapest source that there is. Neither contender's work depends on the values."""
    return blocks.null_source(8)


def through(samples: np.ndarray, *chain: Any) -> np.ndarray:
    return output(blocks.file_source(8, stored(samples)), *chain)


def rate(make_chain: Callable[[], list[Any]], seconds: float = 0.4) -> Callable[[], Rate]:
    return lambda: streaming(*make_chain(), seconds=seconds)


def ratio(ours: Rate, theirs: Rate) -> str:
    return f"{ours.per_second / theirs.per_second:.2g}×"


def with_one_code(train: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return train.replace(codes=train.codes[[0, 0]])


def whole_chain(grid: Any) -> list[Any]:
    return [
        pqradar.receiver(grid, synchronize=True, stabilize=True),
        pqradar.cfar_detector(grid, 1e-7),
    ]


def check_maps(grid: Any, samples: np.ndarray) -> None:
    """Both give the direct sum, the rival for one code."""
    train, cpi = grid.train, samples[: grid.train.cpi_samples + 2**20]
    plain = grid.replace(target_band=0)
    reference.assert_close(through(cpi, pqradar.receiver(plain)), reference.maps(cpi, plain), 1e-5)
    pulses, bins, rows = len(train.design), grid.range_bins, 64
    theirs = through(cpi, *rivals.gr_radar_gated(grid))[: bins * pulses].reshape(bins, pulses)
    middle = pqradar.MapGrid(with_one_code(train), 0, bins, rows, rows * 2 * np.pi / pulses)
    first_row = (pulses - rows) // 2
    reference.assert_close(theirs[:, first_row : first_row + rows].T, reference.maps(cpi, middle))


def check_detections(grid: Any, samples: np.ndarray) -> None:
    chain = pqradar.receiver(grid, synchronize=True, stabilize=True)
    maps = through(np.tile(samples, 3), chain).reshape(-1, *grid.shape)
    found = pqradar.detect(maps[-1], grid, 1e-7)
    assert chain.dropped_cpis() == 0
    for delay, theta, _ in loops.movers(grid):
        assert (
            (abs(found.range_bin - delay) < 2) & (abs(found.theta - theta) < grid.theta_step)
        ).any()


def planned() -> None:
    grid = loops.planned_shape()
    scenes = {
        "a cheap radio": loops.samples(grid, 20, faults=True),
        "the same with Wi-Fi for 10% of the time": loops.samples(grid, 20, faults=True, wifi=0.1),
        "the same between two radios, 5 ppm apart": loops.samples(grid, 20, 32, faults=True),
    }
    check_maps(grid, scenes["a cheap radio"])
    for samples in scenes.values():
        check_detections(grid, samples)
    paths = [*map(stored, scenes.values())]
    contenders = {
        "the rival: maps": lambda: [rivals.roomy(looped(paths[0])), *rivals.gr_radar_gated(grid)],
    } | {
        f"ours, to detections: {name}": lambda path=path: [looped(path), *whole_chain(grid)]
        for name, path in zip(scenes, paths, strict=True)
    }
    contenders["ours, maps alone"] = lambda: [looped(paths[0]), pqradar.receiver(grid)]
    rates = in_turn([rate(each, 1) for each in contenders.values()], rounds=5)
    print_row(["chain", "rate", "ratio", "of one core at 20 MS/s", "at 56 MS/s"], heading=True)
    for name, each in zip(contenders, rates, strict=True):
        shares = (f"{offered / each.per_cpu_second:.0%}" for offered in (20, 56))
        print_row([name, each, ratio(each, rates[0]), *shares])
    print(f"\nFrom a CPI's end to its detections at 20 MS/s: {lag(grid, paths[0]):.0f} ms")


def lag(grid: Any, path: str) -> float:
    """The median in ms, by the clock of the throttle."""
    chain, inbox = whole_chain(grid), blocks.message_debug()
    top = flowgraph(looped(path), blocks.throttle(8, 20e6), *chain)
    top.msg_connect(chain[-1], "detections", inbox, "store")
    top.start()
    began, lags = time.perf_counter(), list[float]()
    while len(lags) < 25:
        if inbox.num_messages() > len(lags):
            cpi = pmt.to_python(inbox.get_message(len(lags)))["cpi"]
            lags.append(time.perf_counter() - began - (cpi + 1) * grid.train.cpi_duration)
        time.sleep(0.001)
    top.stop()
    top.wait()
    return 1000 * float(np.median(lags))


def on_arrays(process: Any, samples: np.ndarray) -> Rate:
    process(samples)  # a virtual machine's first touch of its memory is very slow
    return timed(lambda: len(samples) if process(samples).size else 0)


def contenders(train: Any) -> list[Callable[[], Rate]]:
    """Each is first checked against the direct sum; the rivals for a train of one code."""
    grid, whole = pqradar.MapGrid(train), pqradar.MapGrid(train, range_bins=train.pri_samples)
    samples = loops.samples(grid)
    two, path = samples[: 2 * train.cpi_samples], stored(samples)
    reference.assert_close(through(two, pqradar.receiver(whole)), reference.maps(two, whole), 1e-5)
    expected = reference.maps(two, pqradar.MapGrid(with_one_code(train)))
    reference.assert_close(rivals.scipy_maps(two, train), expected)
    transposed = through(two, *rivals.gr_radar(train))[: train.cpi_samples]
    reference.assert_close(
        transposed.reshape(train.pri_samples, -1)[train.pulse_samples - 1 :].T, expected[0]
    )
    return [
        rate(lambda: [looped(path), pqradar.receiver(whole)]),
        rate(lambda: [rivals.roomy(looped(path), train.cpi_samples), *rivals.gr_radar(train)]),
        rate(lambda: [zeros(), pqradar.receiver(whole)]),
        rate(lambda: [rivals.roomy(zeros(), train.cpi_samples), *rivals.gr_radar(train)]),
        partial(on_arrays, lambda x: pqradar.range_doppler(x, grid), samples),
        partial(on_arrays, lambda x: rivals.scipy_maps(x, train), samples),
    ]


def shapes() -> None:
    rates = in_turn([each for train in SHAPES.values() for each in contenders(train)], rounds=9)
    titles = ["`receiver`", "the rival", "ratio", "on zeros", "`range_doppler`", "SciPy", "ratio"]
    print_row(["shape", *titles], heading=True)
    for index, name in enumerate(SHAPES):
        stream, rival, *on_zeros, arrays, scipy = rates[6 * index : 6 * index + 6]
        streams = stream, rival, ratio(stream, rival), ratio(*on_zeros)
        print_row([name, *streams, arrays, scipy, ratio(arrays, scipy)])


def band() -> None:
    cases = {
        "PTM, 0.1 rad": (paper_train(), 0.1),
        "max-SNR, 0.5 rad": (paper_train(pqradar.max_snr(16, 8)), 0.5),
        "binomial, 1 rad": (paper_train(pqradar.binomial(16)), 1),
        "tapered, 1,024 pulses, 1 rad": (paper_train(pqradar.tapered(1024)), 1),
        "the same with 16,384 pulses": (paper_train(pqradar.tapered(16384)), 1),
        "1,024 pulses at a duty of 50%": (paper_train(pqradar.tapered(1024), pri=12.8e-6), 1),
    }
    path = stored(loops.samples(pqradar.MapGrid(paper_train())))

    def chain(train: Any, band: float) -> list[Any]:
        return [looped(path), pqradar.receiver(pqradar.MapGrid(train, target_band=band))]

    print_row(["design", "without", "with a target band", "share"], heading=True)
    for name, (train, width) in cases.items():
        plain, corrected = in_turn([rate(partial(chain, train, each), 0.6) for each in (0, width)])
        print_row([name, plain, corrected, f"{corrected.per_second / plain.per_second:.0%}"])


def stages() -> None:
    grid = pqradar.MapGrid(train := paper_train())
    demo = paper_train(sample_rate=40e6, samples_per_chip=4, chip="raised_cosine")
    targets = [pqradar.Target(300 + 170.3 * n, 3 + n, 0.5) for n in range(5)]
    source = partial(looped, stored(loops.samples(grid)))
    locked = partial(pqradar.receiver, grid, synchronize=True)
    chains = {
        "ceiling: a copy block with large buffers": lambda: [
            rivals.roomy(source()),
            rivals.roomy(blocks.copy(8)),
        ],
        "`golay_correlator` → `doppler_bank`": lambda: [
            source(),
            pqradar.golay_correlator(grid),
            pqradar.doppler_bank(grid),
        ],
        "`train_synchronizer`, locked": lambda: [source(), pqradar.train_synchronizer(train)],
        "`receiver(synchronize=True)`": lambda: [source(), locked()],
        "the same into `cfar_detector`": lambda: [
            source(),
            locked(),
            pqradar.cfar_detector(grid, 1e-6),
        ],
        "`receiver`": lambda: [source(), pqradar.receiver(grid)],
        "`receiver` into `cfar_detector`": lambda: [
            source(),
            pqradar.receiver(grid),
            pqradar.cfar_detector(grid, 1e-6),
        ],
        "`pulse_train_source`": lambda: [pqradar.pulse_train_source(train)],
        "`target_simulator`: the demo's radar, 5 movers, noise": lambda: [
            pqradar.pulse_train_source(demo),
            pqradar.target_simulator(demo, targets, 0.1),
        ],
    }
    print_row(["chain", "rate"], heading=True)
    for row in zip(chains, in_turn([*map(rate, chains.values())]), strict=True):
        print_row(row)


# A child's own peak of memory. `getrusage` would give ours, which it inherits.
MEASURED_COMMAND = """from gnuradio.pqradar.command.main import main
assert not main()
print(open("/proc/self/status").read())"""


PAPER_SCENARIO = """
version = 1
codes = {kind = "golay", length = 64}
design = {kind = "ptm", pulses = 16}
train = {pri = 50e-6, sample_rate = 10e6, carrier = 10e9}
receiver = {synchronize = true}
"""
PLANNED_SCENARIO = """
version = 2
codes = {kind = "golay", length = 256}
design = {kind = "tapered", pulses = 1600}
train = {pri = 1e-4, sample_rate = 20e6, carrier = 5.8e9, samples_per_chip = 2, chip = "gaussian"}
grid = {range_bins = 64, doppler_bins = 156, doppler_span = 0.6126105674500097, target_band = 0.25}
receiver = {synchronize = true, stabilize = true}
tracking = {min_speed = 0.5}
"""


def process() -> None:
    """With the time that it takes to start and to draw its pictures."""
    titles = ["radar", "samples", "`process`", "flowgraph", "share", "once running", "peak MB"]
    print_row(titles, heading=True)
    process_rows("the paper's", PAPER_SCENARIO, cheap=False, lengths=(6.3e7, 6.3e8))
    process_rows("the planner's", PLANNED_SCENARIO, cheap=True, lengths=(1e8, 1e9))


def process_rows(name: str, text: str, cheap: bool, lengths: tuple[float, ...]) -> None:
    (scenario := Path(FOLDER.name) / "radar.toml").write_text(text)
    grid, results = pqradar.load_scenario(scenario).grid, Path(FOLDER.name) / "results"
    loop, peaks_mb = loops.samples(grid, 20 if cheap else 0, faults=cheap), list[float]()

    def by_command(path: str, count: int) -> Rate:
        words = ["process", path, "--scenario", scenario, "--out", results]
        command = [sys.executable, "-c", MEASURED_COMMAND, *map(str, words)]

        def work() -> int:
            said = subprocess.check_output(command)
            peaks_mb.append(int(said.partition(b"VmHWM:")[2].split()[0]) * 1.024e-3)
            return count

        speed = timed(work)
        shutil.rmtree(results)
        return speed

    def by_flowgraph(path: str, count: int) -> Rate:
        chain = pqradar.receiver(grid, synchronize=True, stabilize=cheap)
        top = flowgraph(blocks.file_source(8, path), chain, pqradar.cfar_detector(grid, 1e-6))
        top.connect(chain, blocks.file_sink(8, str(results)))
        speed = timed(lambda: top.run() or count)
        results.unlink()
        return speed

    before = np.zeros(2)  # the seconds that each took for the shorter recording
    for times in (round(length / len(loop)) for length in lengths):
        with tempfile.NamedTemporaryFile(suffix=".cf32") as file:
            for _ in range(times):
                loop.tofile(file)
            file.flush()
            os.fsync(file.fileno())  # or writing it out would take a core meanwhile
            count = times * len(loop)
            peaks_mb.clear()
            runs = [partial(each, file.name, count) for each in (by_command, by_flowgraph)]
            ours, plain = (each.per_second for each in in_turn(runs, rounds=5))
            rates = f"{ours:.0f}", f"{plain:.0f}", f"{ours / plain:.0%}"
            seconds = count / np.array([ours, plain]) / 1e6
            more = seconds - before
            running, before = f"{more[1] / more[0]:.0%}" if before.any() else "", seconds
            print_row([name, f"{count:.1e}", *rates, running, f"{max(peaks_mb):.0f}"])


if __name__ == "__main__":
    for part in planned, shapes, band, stages, process:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
            print()
