# SPDX-License-Identifier: GPL-3.0-or-later
"""Leakage that is not alone: under walls and clutter, and beside strong movers."""

import numpy as np
import outdoors_scene as outdoors
import pytest
from flowgraphs import collect, run
from gnuradio import blocks, gr
from gnuradio import pqradar as pq
from reference import db

GRID = outdoors.grid("gaussian", pulses=256)
LEAKAGE = pq.Target(0, 0, 0.25)
RADIO = {"noise_db": -60, "latency": 77.7}


def receive(targets, **faults):
    """The last map, and the stabilizer's report."""
    train, chain = GRID.train, pq.receiver(GRID, synchronize=True, stabilize=True)
    scene = pq.pulse_train_source(train, 3), pq.target_simulator(train, targets)
    maps = collect(*scene, pq.radio_model(train, **RADIO, **faults), chain).samples
    return maps.reshape(-1, *GRID.shape)[-1], chain.stabilizer.report()


def speeds(cells):
    found = pq.detect(cells, GRID, pfa=1e-8)
    return sorted(round(speed) for speed in found.velocity if abs(speed) > 1)


@pytest.mark.parametrize("ppm", [0, 2, -4])
@pytest.mark.parametrize("seed", range(3))
def test_leakage_under_the_sidelobes_of_clutter(seed, ppm):
    clutter = pq.clutter(40, 600, 3000, strongest_db=-26, weakest_db=-32, seed=seed)
    targets = [pq.Target(0, 0, 0.005), pq.Target(90, 8, 5e-4), *clutter]
    cells, report = receive(targets, offset_ppm=ppm)
    assert report["offset_ppm"] == pytest.approx(ppm, abs=0.01) and speeds(cells) == [8]


@pytest.mark.parametrize("ppm", [-3, 0.5, 4])
@pytest.mark.parametrize("leakage", [0.02, 0.05])
def test_a_wall_far_above_the_leakage(leakage, ppm):
    _, report = receive([pq.Target(0, 0, leakage), pq.Target(100, 0, 0.25)], offset_ppm=ppm)
    assert report["stabilized"] and report["offset_ppm"] == pytest.approx(ppm, abs=0.01)


@pytest.mark.parametrize(("amplitude", "ppm"), [(0.05, 0), (0.025, 2)])
def test_a_person_beside_the_antennas(amplitude, ppm):
    cells, report = receive([LEAKAGE, pq.Target(20, 3, amplitude)], offset_ppm=ppm)
    assert speeds(cells)[0] == 3 and report["clock_ppm"] == pytest.approx(ppm, abs=0.1)


def test_a_strong_mover_does_not_hide_the_phase_noise():
    alone, _ = receive([LEAKAGE], phase_noise_deg=1)
    beside, _ = receive([LEAKAGE, pq.Target(200, 10, 0.01)], phase_noise_deg=1)
    assert db(np.median(np.abs(beside))) < db(np.median(np.abs(alone))) + 1.5


def test_a_measured_offset_stays_undone_when_it_stands_aside():
    cells, report = receive([LEAKAGE, pq.Target(200, 10, 0.14)], offset_ppm=2)
    assert not report["stabilized"] and report["offset_ppm"] == pytest.approx(2, abs=0.01)
    assert speeds(cells) == [10]


@pytest.mark.parametrize("seed", [0, 4])
def test_two_antennas_lock_on_the_leakage_and_not_on_its_sidelobes(seed):
    train = GRID.train.replace(codes=pq.paraunitary(2, 64), design=pq.tapered(128))
    clutter = pq.clutter(40, 10, 900, strongest_db=-32, seed=seed)
    source, scene = pq.pulse_train_source(train, 3), pq.target_simulator(train, [LEAKAGE, *clutter])
    synchronizer, top = pq.train_synchronizer(train), gr.top_block()
    top.connect((source, 1), (scene, 1))
    top.connect(source, scene, pq.radio_model(train, **RADIO), synchronizer, blocks.null_sink(8))
    run(top)
    assert synchronizer.delay() == 78
