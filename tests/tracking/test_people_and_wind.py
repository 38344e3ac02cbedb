# SPDX-License-Identifier: GPL-3.0-or-later
"""One track for a person, and none for a tree or a mixer's image."""

import numpy as np
import pytest
import reference
import walk_scenes as scenes
from gnuradio import pqradar as pq
from track_scenes import FIELDS
from walk_scenes import followed, observe, person, point, steady, to_and_fro, trees


def count(tracks):
    return len(set(tracks.track))


@pytest.mark.parametrize(
    "metres, speed, pause", [(3, 0.55, 2), (10, 1.3, 0), (25, 0.8, 9), (25, 2, 0)]
)
def test_a_walker_who_stops_and_turns_keeps_one_track(metres, speed, pause):
    body = person(metres + 5 * speed, to_and_fro(speed, 110, pause=pause))
    _, tracks = observe([body], image_db=-25)
    assert count(tracks) == 1 and followed(body, tracks) > 0.9
    if pause:
        standing = tracks[body.velocities[tracks.cpi] == 0]
        assert np.abs(standing.velocity).min() < 0.25


def test_a_track_follows_a_target_below_the_speed_that_begins_one():
    def tracks_of(speeds):
        rows = [(cpi, 0.16 * cpi, 50, speed, 30) for cpi, speed in enumerate(speeds)]
        return pq.track(np.array(rows, FIELDS), scenes.GRID, min_speed=0.5)

    last = tracks_of([0.55] * 6 + [0.4] * 10)[-1]
    assert (last.cpi, last.misses, round(last.velocity, 1)) == (15, 0, 0.4)
    assert len(tracks_of([0.4] * 16)) == 0


@pytest.mark.parametrize("metres", [3, 80])
def test_a_measured_person_gives_one_track(metres):
    if not scenes.WALKER.exists():
        pytest.skip(f"the measured person is not part of the project: {scenes.WALKER} is absent")
    body = scenes.measured_person(metres)
    _, tracks = observe([body])
    assert count(tracks) == 1 and followed(body, tracks) > 0.9


@pytest.mark.parametrize("metres, speed, walls", [(50, 0.8, 5), (12, 1.5, 0)])
def test_two_who_pass_each_other_keep_their_numbers(metres, speed, walls):
    """The first two pass a pair of walls, which CLEAN leaves in the map."""
    one = person(metres + 4 * speed, steady(speed, 50), seed=1)
    other = person(metres - 4 * speed, steady(-speed, 50), seed=2)
    _, tracks = observe([one, other], seed=walls)
    assert count(tracks) == 2 and min(followed(one, tracks), followed(other, tracks)) >= 0.9


@pytest.mark.parametrize("wind", [4, 12])
def test_a_hedge_gives_no_track_and_hides_nobody_behind_it(wind):
    hedge = [trees(metres, wind, 80, metres, over_floor_db=54) for metres in (20, 30, 40, 50)]
    body = person(110, steady(0.8, 80))
    moving, tracks = observe([*hedge, body])
    assert count(tracks) == 1 and followed(body, tracks) > 0.95
    assert np.sum(moving.range < 80) <= 0.2 * 80


def test_a_brisk_walker_shows_among_the_trees():
    body = person(35, steady(1.5, 40))
    _, tracks = observe([trees(30, 8, 40), body])
    assert count(tracks) == 1 and followed(body, tracks) > 0.85


@pytest.mark.parametrize("image_db", [-45, -35, -25])
def test_an_image_gives_no_twin(image_db):
    moving, _ = observe([point(60, 8, -40, 5), point(200, -1, -50, 5)], image_db=image_db)
    assert moving.velocity == pytest.approx([8, -1] * 5, abs=0.05)


def test_a_weak_car_that_comes_the_other_way_is_no_image():
    moving, _ = observe([point(60, 8, -40, 2), point(58, -8, -58, 2)])
    assert moving.velocity == pytest.approx([8, -8] * 2, abs=0.05)


def test_a_targets_own_doppler_lobes_are_no_wind():
    """Without a taper, and between two rows, they are at their highest."""
    train = pq.PulseTrain(pq.golay_pair(16), pq.conventional(256), 100e-6, 1e6, 5.8e9)
    grid, sent = pq.MapGrid(train, 0, 64, 256), train.samples()
    echo = np.roll(sent, 30) * np.exp(1j * train.theta(1.5) * np.arange(len(sent)) / 100)
    maps = pq.range_doppler(echo + 0.1 * reference.noise(len(sent), 0), grid)
    assert pq.detect(maps, grid, 1e-9).velocity == pytest.approx([1.5], abs=0.05)


def test_a_vibrating_target_keeps_its_lines():
    still = point(50, 0, -50, 2)
    swing = np.exp(1j * np.sin(2 * np.pi * 40 * np.arange(len(still.gains)) / scenes.RATE))
    found = pq.detect(
        scenes.maps_of([still._replace(gains=still.gains * swing)]), scenes.GRID, 1e-7
    )
    lines = found[(found.cpi == 1) & (np.abs(found.range - 50) < 10)]
    hertz = 2 * lines.velocity * 5.8e9 / 3e8
    assert {-120, -80, -40, 40, 80, 120} <= set(np.round(hertz, -1))


def test_an_extent_that_is_given_is_all_that_joins():
    fast, slow = point(50, 2.5, -70, 16), point(50, 1, -65, 16)
    found = pq.detect(scenes.maps_of([fast, slow]), scenes.GRID, scenes.PFA)
    assert count(pq.track(found, scenes.GRID, min_speed=0.5, extent=(20, 0.8))) == 2


@pytest.mark.parametrize("neighbour", [trees(30, 12, 12), person(7, steady(1, 12), seed=3)])
def test_a_far_person_loses_nothing_to_what_is_nearer(neighbour):
    body = person(82, steady(1, 12))
    moving, _ = observe([neighbour, body])
    assert len(set(moving.cpi[np.abs(moving.range - 81) < 8])) == 12


@pytest.mark.parametrize("bins", [24, 36])
@pytest.mark.parametrize("speed", [0.65, 0.8, 1.2])
def test_a_short_gate_full_of_walls_hides_no_slow_person(bins, speed):
    """As `plan` sets the detector for a room."""
    rng = np.random.default_rng(bins)
    walls = [point(rng.uniform(5, 7 * bins), 0, rng.uniform(-55, -32), 10) for _ in range(20)]
    body = person(8, steady(speed, 10))
    maps = scenes.maps_of([body, *walls])[..., :bins]
    found = pq.detect(maps, scenes.GRID.replace(range_bins=bins), scenes.PFA, doppler_training=1)
    on_torso = np.abs(found.velocity - body.velocities[found.cpi]) < 0.2
    assert len(set(found.cpi[on_torso & (found.range < 15)])) == 10


def test_walls_hide_no_far_person_who_strolls():
    rng = np.random.default_rng(0)
    walls = [point(rng.uniform(40, 120), 0, rng.uniform(-45, -32), 30) for _ in range(12)]
    body = person(80, steady(0.6, 30))
    _, tracks = observe([body, *walls])
    assert count(tracks) == 1 and followed(body, tracks) > 0.85


@pytest.mark.parametrize("doppler_training", [0, 1])
def test_a_walkers_radar_keeps_its_false_alarm_rate(doppler_training):
    maps = scenes.maps_of([point(50, 0, -50, 60)])
    found = pq.detect(maps, scenes.GRID, 1e-4, doppler_training=doppler_training)
    assert 0.6 < np.sum(np.abs(found.velocity) > 0.1) / maps.size / 1e-4 < 1.6


def test_a_near_mover_does_not_hold_up_a_far_persons_track():
    _, tracks = observe([point(6, -1.2, -38, 6), point(60, -1.7, -74, 6)])
    assert tracks.cpi[tracks.range > 40].min() <= 3
