# SPDX-License-Identifier: GPL-3.0-or-later
"""Crowds, echoes from outside the map, and responses that a radio has bent."""

import numpy as np
import pytest
import scipy.signal
from flowgraphs import paper_train, scene_maps
from gnuradio import pqradar as pq
from scenes import TRAINS, X2, Echo, crowd, found, maps_of, missed_and_ghosts

FILTERS = {
    "Butterworth": scipy.signal.butter(3, 0.8),
    "steep Butterworth": scipy.signal.butter(5, 0.5),
    "FIR": (scipy.signal.firwin(63, 0.55), 1),
    "one pole": scipy.signal.butter(1, 0.3),
}
PAIRS = [name for name in TRAINS if name != "four codes"]


@pytest.mark.parametrize("name", TRAINS)
def test_a_crowd_gives_one_record_a_target(name):
    train, rng, faults = TRAINS[name], np.random.default_rng(1), 0
    for seed in range(10):
        grid = pq.MapGrid(train, doppler_bins=len(train.design) * (1 + 2 * (seed % 2)))
        echoes = crowd(grid, rng, 12)
        faults += missed_and_ghosts(grid, echoes, found(grid, echoes, seed=seed))
    assert faults[0] <= 3 and faults[1] <= 1  # of 120


def test_a_crowd_from_the_simulator():
    grid, rng, faults = pq.MapGrid(TRAINS["max-snr"]), np.random.default_rng(2), 0
    for seed in range(10):
        echoes = crowd(grid, rng, 12)
        targets = [
            pq.Target(each.delay * grid.range_step, grid.train.velocity(each.theta), each.gain)
            for each in echoes
        ]
        maps = scene_maps(grid, targets, 2, noise_power=1e-4, seed=seed)
        faults += missed_and_ghosts(grid, echoes, pq.detect(maps[1], grid, 1e-9))
    assert faults[0] <= 3 and faults[1] <= 1


def test_a_mimo_crowd_gives_one_record_a_target_and_antenna():
    train = paper_train(pq.max_snr(16, 8), codes=pq.paraunitary(2, 64), chip="rrc", **X2)
    grid, rng = pq.MapGrid(train), np.random.default_rng(3)
    for seed in range(4):
        echoes = crowd(grid, rng, 10)
        both = [each._replace(gain=each.gain * np.exp([0, 7j * rng.random()])) for each in echoes]
        records = found(grid, both, seed=seed)
        for antenna in range(2):
            assert not missed_and_ghosts(grid, echoes, records[records.channel == antenna]).any()


@pytest.mark.parametrize("name", PAIRS)
def test_an_echo_from_outside_the_map_gives_no_record(name):
    train = TRAINS[name]
    pulse, pri, rows = train.pulse_samples, train.pri_samples, 2 * len(train.design)
    late, narrow = pq.MapGrid(train, pulse, pri // 3), pq.MapGrid(train, 0, pri // 3, rows, 1.6)
    for grid, echo in [
        (late, Echo(0.3 * pulse, 0)),
        (late, Echo(0.8 * pulse + 0.4, -1.1)),
        (late, Echo(1.3 * pulse + pri // 3, 2.3)),
        (pq.MapGrid(train), Echo(pri - 0.7 * pulse, 0.2)),
        (narrow, Echo(100.3, 1.2)),
        (narrow, Echo(70.6, -3.0)),
        (narrow.replace(notch=True), Echo(90.2, 0.3 / len(train.design))),
    ]:
        assert len(found(grid, [echo], floor_db=-80)) == 0, echo


@pytest.mark.parametrize("name", ["ptm, rect", "max-snr, raised cosine"])
@pytest.mark.parametrize("delay, theta", [(153.1, 2.77), (1039.5, 1.05), (1045.2, 2.09)])
def test_the_last_sidelobe_of_a_mover_outside_the_gate_gives_no_record(name, delay, theta):
    assert len(found(pq.MapGrid(TRAINS[name], 256, 666), [Echo(delay, theta)], floor_db=-100)) == 0


def test_a_weak_target_shows_beside_leakage_that_lies_before_the_gate():
    grid = pq.MapGrid(TRAINS["max-snr, raised cosine"], 16, doppler_bins=32)
    (record,) = found(grid, [Echo(0.2, 0), Echo(90.5, 0.2, 1e-3)], floor_db=-90)
    assert record.range / grid.range_step == pytest.approx(90.5, abs=0.3)


def test_every_fine_grid_gives_the_same_targets():
    train = paper_train(pq.conventional(128), chip="rrc", **X2)
    echoes = [Echo(0.13, 0), Echo(4.2, 0.07, 1e-3), Echo(11.6, -0.31, 1e-2j)]
    for rows, span in (128, 2 * np.pi), (333, 2 * np.pi), (64, 1), (400, 0.8):
        grid = pq.MapGrid(train, 0, 64, rows, span)
        records = found(grid, echoes, floor_db=-100)
        assert records.range / grid.range_step == pytest.approx([0.13, 11.6, 4.2], abs=0.05)
        assert records.theta == pytest.approx([0, -0.31, 0.07], abs=1e-3)
        assert records.level_db == pytest.approx([0, -40, -60], abs=0.3)


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize("kind", FILTERS)
def test_a_strong_target_behind_a_filter_gives_one_record(name, kind):
    def low_pass(cycles):
        return scipy.signal.freqz(*FILTERS[kind], worN=2 * np.pi * cycles)[1]

    grid = pq.MapGrid(TRAINS[name])
    for delay, theta, floor_db in (100, 0, -90), (150.3, 0.7, -60), (200.55, -2, -40):
        assert len(found(grid, [Echo(delay, theta)], floor_db=floor_db, low_pass=low_pass)) == 1


def test_the_notch_keeps_a_slow_target_at_its_true_level():
    grid = pq.MapGrid(TRAINS["max-snr, raised cosine"], 0, 320, 128, 1.6, notch=True)
    (record,) = found(grid, [Echo(80, 0), Echo(165.4, 0), Echo(120.3, 0.15, 0.01)], floor_db=-100)
    assert (record.theta, record.level_db) == pytest.approx((0.15, -40), rel=0.02)


def test_a_ridge_in_doppler_gives_no_movers():
    """Phase noise spreads a still echo over its whole column."""
    train = paper_train(pq.Design(np.arange(256) % 2, np.kaiser(256, 9)))
    grid, rng = pq.MapGrid(train), np.random.default_rng(0)
    samples = np.roll(train.samples(), 50) * np.repeat(np.exp(0.02j * rng.normal(size=256)), 500)
    samples += 0.01 * rng.normal(size=2 * len(samples)).view(complex)
    assert pq.detect(pq.range_doppler(samples, grid), grid, 1e-8).range_bin.tolist() == [50]


def test_a_long_cpi():
    train = paper_train(pq.ptm(16384), codes=pq.golay_pair(16), pri=8e-6)
    grid = pq.MapGrid(train)
    records = found(grid, [Echo(20.4, 1.234), Echo(27.7, 1.2355, 1e-2)], floor_db=-80)
    assert records.theta == pytest.approx([1.234, 1.2355], abs=1e-5)


@pytest.mark.parametrize("level_db", [-50, -40, -30, -20])
def test_a_slow_target_shows_between_reflectors_that_are_no_points(level_db):
    grid, rng = (
        pq.MapGrid(TRAINS["max-snr, raised cosine"], 0, 320, 32, 1.6),
        np.random.default_rng(0),
    )
    for seed in range(8):
        bushes = [
            Echo(
                place + rng.uniform(-2, 2), rng.uniform(-0.02, 0.02), np.exp(7j * rng.random()) / 2
            )
            for place in np.repeat([70, 160, 250], 5)
        ]
        target = Echo(rng.uniform(100, 130), rng.uniform(-0.2, 0.2), 10 ** (level_db / 20))
        records = found(grid, [*bushes, target], floor_db=-85, seed=seed)
        assert missed_and_ghosts(grid, [target], records)[0] == 0


@pytest.mark.parametrize("method", ["os", "ca"])
def test_equal_reflectors_in_a_row_do_not_mask_each_other(method):
    grid, delays = pq.MapGrid(TRAINS["ptm"]), 100 + 5.3 * np.arange(10)
    maps = maps_of(grid, [Echo(delay, 0, np.exp(1j * delay)) for delay in delays], floor_db=-45)
    records = pq.detect(maps, grid, 1e-9, method=method)
    assert np.sort(records.range) / grid.range_step == pytest.approx(delays, abs=0.2)


@pytest.mark.filterwarnings("ignore:the codes that the design sends")
def test_a_lone_target_does_not_mask_itself():
    train = TRAINS["ptm"]
    one_code = pq.MapGrid(train.replace(design=pq.Design([0] * 16, [1] * 16)))
    for grid, training in (one_code, 16), (pq.MapGrid(train), 2), (pq.MapGrid(train, 90, 24), 16):
        records = pq.detect(maps_of(grid, [Echo(100.5, 0.3)]), grid, 1e-9, training=training)
        assert records.range / grid.range_step == pytest.approx([100.5], abs=0.1)


@pytest.mark.parametrize(
    "settings, theta",
    [
        ({"range_bins": 2300}, 0.3),
        ({"doppler_bins": 128, "doppler_span": 7}, 3.0),
        ({"doppler_bins": 1024, "doppler_span": 1, "doppler_center": 0.5}, 0),
    ],
    ids=["a gate of several PRIs", "more than the circle", "on the first of many rows"],
)
def test_odd_grids_give_one_record(settings, theta):
    grid = pq.MapGrid(TRAINS["ptm"], **settings)
    target = pq.Target(100 * grid.range_step, grid.train.velocity(theta))
    records = pq.detect(scene_maps(grid, [target], 6, noise_power=1e-2)[1:5], grid, 1e-10)
    assert records.theta == pytest.approx([theta] * 4, abs=0.01)


def test_no_record_is_far_stronger_than_the_cells_that_it_was_fitted_to():
    """A blot that is no point can draw the fit away, until only a far lobe lies on it."""
    train = paper_train(pq.tapered(128), chip="gaussian", **X2)
    grid = pq.MapGrid(train, 0, 64, 48, 48 * 2 * np.pi / 128)
    still = maps_of(grid, [Echo(0, 0), Echo(20, 0, 0.1)], -90)
    for seed in [*range(300), 1947]:  # in 249 and 1947 it is drawn away in range
        rng, maps = np.random.default_rng(seed), still.copy()
        for row, column in rng.integers(0, (44, 60), (6, 2)):
            blot = 1e-3 * rng.standard_normal((5, 1)) * np.exp(7j * rng.random((5, 1)))
            maps[0, row : row + 5, column : column + 4] += blot
        records = pq.detect(maps, grid, 1e-7)
        cells = np.abs(maps[0, records.doppler_bin, records.range_bin])
        assert (records.level_db < np.maximum(20 * np.log10(cells), -60) + 20).all()
