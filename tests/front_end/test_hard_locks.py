# SPDX-License-Identifier: GPL-3.0-or-later
"""Long trains, two radios, dense clutter, and losses at the worst moments."""

import harsh
import numpy as np
import outdoors_scene as outdoors
import pytest
from flowgraphs import collect, collect_all, from_array, paper_train
from gnuradio import pqradar as pq


@pytest.mark.parametrize("seed", range(4))
def test_the_direct_path_shows_among_reflectors_that_outweigh_it(seed):
    train = paper_train(pq.max_snr(16, 8))
    start = 100 * pq.MapGrid(train).range_step
    patch = pq.clutter(40, start + 600, start + 3000, strongest_db=0, weakest_db=-6, seed=seed)
    scene = pq.target_simulator(train, [pq.Target(start, 0, 0.1), *patch], 1e-4, seed)
    block = pq.train_synchronizer(train)
    assert len(collect(pq.pulse_train_source(train, 8), scene, block).cpis) >= 5
    assert block.delay() == 100


@pytest.mark.parametrize(
    "design, pulses, ppm, cpis",
    [
        (pq.tapered, 8192, 5, 3),
        (pq.tapered, 512, -5, 8),
        (pq.ptm, 1024, 4, 4),
        (pq.ptm, 16, -5, 200),
    ],
)
def test_two_radios_lose_no_cpi(design, pulses, ppm, cpis):
    grid = outdoors.grid(pulses=pulses, design=design, range_bins=32, doppler_bins=1)
    train, (targets, _) = grid.train, outdoors.scene(0)
    radio = pq.radio_model(train, latency=200.5, offset_ppm=ppm, **outdoors.RADIO)
    chain = pq.receiver(grid, synchronize=True, stabilize=True)
    found = collect(
        pq.pulse_train_source(train, cpis), pq.target_simulator(train, targets), radio, chain
    )
    assert found.cpis == list(range(cpis - 1)) and chain.dropped_cpis() == 0
    peaks = np.abs(found.samples).reshape(cpis - 1, -1)[:, 0]
    assert np.all(peaks > 0.5 * outdoors.LEAKAGE)  # it may lie 0.6 of a sample off


@pytest.mark.parametrize("size", [1, 2, 777, 300_001])
def test_a_loss_between_two_radios_is_seen_and_the_lock_returns(size):
    train, (targets, _) = outdoors.grid(pulses=256).train, outdoors.scene(1)
    samples = outdoors.through_radio(outdoors.received(train, targets, 8, 150.3, ppm=-5), 0)
    numbers = np.delete(np.arange(len(samples)), slice(1_300_000, 1_300_000 + size))
    sources = [from_array(samples[numbers]), from_array(numbers)]
    _, found = collect_all(sources, pq.train_synchronizer(train, channels=2))
    passed = found.samples.real.reshape(-1, train.cpi_samples)
    assert np.all(np.diff(passed) == 1) and len(passed) >= 5
    period = 2 * train.pri_samples / (1 - 5e-6)
    late = (passed[:, 0] - 150.6 + period / 2) % period - period / 2  # the low-pass adds 0.3
    assert np.abs(late).max() < 0.9


def test_harsh_trials_pass_no_cpi_with_a_gap():
    outcomes = [harsh.trial(seed) for seed in (*range(40, 90), 311, 411, 621)]
    assert not any(outcome.errors for outcome in outcomes)
    assert np.mean([outcome.passed for outcome in outcomes]) > 6


@pytest.mark.parametrize("seed", [23, 281, 385, 454, 614])
def test_a_loss_too_slight_to_be_seen_changes_no_cell_by_as_much_as_the_noise(seed):
    """Of 700 trials, those with a loss among the first few samples of a new lock."""
    assert max(harsh.trial(seed).errors, default=0) < 1
