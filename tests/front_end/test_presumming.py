# SPDX-License-Identifier: GPL-3.0-or-later
"""A narrow span lets `receiver` thin the pulses. That must not show in its maps."""

import numpy as np
import outdoors_scene as outdoors
import pytest
import reference
from flowgraphs import collect, collect_all, from_array, paper_train
from gnuradio import pqradar as pq
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import db

GRID = outdoors.grid("gaussian", 1024, range_bins=48, doppler_bins=64, doppler_span=0.39)
TRAIN = GRID.train
STILL = [pq.Target(0, 0, 0.25), *pq.clutter(12, 30, 340, strongest_db=-32)]


def heard(train, echoes):
    """One CPI, with each (delay, θ, amplitude) turning from sample to sample."""
    sent = reference.transmitted(train).sum(axis=0)
    pris = np.arange(len(sent)) / train.pri_samples
    return sum(gain * np.roll(sent, lag) * np.exp(1j * theta * pris) for lag, theta, gain in echoes)


@settings(max_examples=12)
@given(
    pulses=st.integers(200, 700).map(lambda pairs: 2 * pairs),
    span=st.floats(0.1, 1),
    center=st.sampled_from([0, 0.04]),
    inside=st.floats(-0.5, 0.5),
    outside=st.floats(0.6, 2.5),
    has_band=st.booleans(),
    range_start=st.sampled_from([0, 7]),
)
def test_a_perfect_radio_keeps_its_maps(
    pulses, span, center, inside, outside, has_band, range_start
):
    train = paper_train(pq.tapered(pulses))
    grid = pq.MapGrid(train, range_start, 40, 48, span, center, target_band=has_band * span / 2)
    samples = heard(train, [(0, 0, 1), (20, inside * span, 0.001), (30, outside, 0.01)])
    samples += reference.noise(len(samples), 0, 1e-6)
    plain, thinned = (
        collect(from_array(samples), pq.receiver(grid, stabilize=each)).samples
        for each in (False, True)
    )
    assert db(np.abs(thinned - plain).max()) < -90


@pytest.mark.parametrize(
    "train",
    [
        paper_train(pq.tapered(1024), codes=pq.paraunitary(2, 64)),
        paper_train(pq.conventional(1024)),
        paper_train(pq.ptm(1024)),
    ],
    ids=["two antennas", "no taper", "no period"],
)
def test_other_trains_give_the_direct_sum(train):
    grid = pq.MapGrid(train, 0, 40, 32, 0.2)
    samples = heard(train, [(0, 0, 1), (20, 0.06, 0.001)])
    found = collect_all([from_array(samples)], pq.receiver(grid, stabilize=True))
    wanted = reference.maps(samples, grid).reshape(train.antennas, -1)
    assert db(np.abs([each.samples for each in found] - wanted).max()) < -90


def moving(movers, still=STILL, **faults):
    """The speeds that are found in four maps, behind a cheap radio."""
    chain = pq.receiver(GRID, synchronize=True, stabilize=True)
    maps = collect(
        pq.pulse_train_source(TRAIN, 5),
        pq.target_simulator(TRAIN, still + movers),
        pq.radio_model(TRAIN, latency=77.7, **outdoors.RADIO | faults),
        chain,
    ).samples.reshape(-1, *GRID.shape)
    assert len(maps) == 4 and chain.stabilizer.report()["blanked"] == 0
    assert chain.stabilizer.report()["phase_noise_deg"] == pytest.approx(1, abs=0.15)
    found = pq.detect(maps, GRID, 1e-8)
    return sorted(np.round(found.velocity[np.abs(found.velocity) > 0.8], 1))


@pytest.mark.parametrize("ppm", [0.015, 0.87, 1.74])  # the image then lies at 4.5, 2.4 and 4.8 m/s
def test_an_image_that_turns_into_the_map_beside_a_near_mover(ppm):
    assert moving([pq.Target(4, -1.5, 0.03)], offset_ppm=ppm, image_db=-32) == [-1.5] * 4


def test_a_near_mover_at_the_hums_doppler_has_no_ghosts_and_hides_no_far_one():
    movers = [pq.Target(2.5, -2.6, 0.07), pq.Target(120, -2.3, 2e-4)]
    assert moving(movers) == pytest.approx([-2.6] * 4 + [-2.3] * 4, abs=0.11)


@pytest.mark.parametrize("speed", [-1.2, -2.4, -2.8])
def test_a_person_at_2_m_has_no_ghosts(speed):
    assert moving([pq.Target(2, speed, 0.115)], seed=9) == [speed] * 4


def test_a_near_mover_hides_no_far_one_at_the_only_wall():
    movers = [pq.Target(4, 1.5, 0.03), pq.Target(80, 1.5, 1e-4)]
    assert moving(movers, [STILL[0], pq.Target(80, 0, 0.025)]) == [1.5] * 8


@pytest.mark.parametrize("speed", [9.5, 14, 25, 33])
def test_a_strong_mover_beyond_the_span_leaves_no_ghosts(speed):
    assert moving([pq.Target(15, speed, 0.03), pq.Target(60, 2, 3e-4)]) == [2] * 4
