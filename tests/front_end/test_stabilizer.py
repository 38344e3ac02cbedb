# SPDX-License-Identifier: GPL-3.0-or-later
"""The outdoor scene through two models of a radio, and scenes in which it must do no harm."""

import warnings

import numpy as np
import outdoors_scene as outdoors
import pmt
import pytest
import reference
import scipy.signal
from flowgraphs import collect, collect_all, echoes, from_array, paper_train, run, wire
from gnuradio import blocks
from gnuradio import pqradar as pq
from reference import assert_close, db

CASES = [("rrc", 0, 5e3), ("gaussian", 0, 100e3), ("rrc", 5, 100e3), ("gaussian", -3.7, 20e3)]
SHORT = outdoors.grid(pulses=256)


def maps_of(grid, *chain):
    return collect(*chain).samples.reshape(-1, *grid.shape)


def thermal_floor_db(grid):
    """The median of noise at -60 dBFS in a map."""
    energy = np.mean(np.sum(np.abs(grid.train.pulses) ** 2, axis=1))
    return -60 + 10 * np.log10(np.log(2) / (energy * grid.train.design.snr_gain))


def check(grid, chain, maps, movers, ppm, walks):
    verdict = outdoors.judge(grid, maps, movers, walks)
    assert len(maps) >= 2 and chain.dropped_cpis() == 0
    errors = verdict.levels - [mover.level_db for mover in movers]
    assert np.all(np.abs(errors[:, :2]) < 1) and np.nanmedian(np.abs(errors[:, 2])) < 2.5
    assert verdict.false_movers <= 0.5 and verdict.floor_db < thermal_floor_db(grid) + 3
    report = chain.stabilizer.report()
    assert report["stabilized"] and report["clipped"] == 0
    assert report["offset_hz"] == pytest.approx(5800 * ppm, abs=1)
    assert report["clock_ppm"] == pytest.approx(ppm, abs=0.05)
    assert report["phase_noise_deg"] == pytest.approx(1, abs=0.15)
    assert report["noise_db"] == pytest.approx(-60, abs=0.5)


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_the_outdoor_scene_through_a_radio_in_numpy(seed):
    chip, ppm, pole = CASES[seed]
    grid, (targets, movers) = outdoors.grid(chip), outdoors.scene(seed)
    samples = outdoors.received(grid.train, targets, 2, latency=333.3 + seed / 5, ppm=ppm)
    source = from_array(outdoors.through_radio(samples, seed, pole))
    chain = pq.receiver(grid, synchronize=True, stabilize=True)
    check(grid, chain, maps_of(grid, source, chain), movers, ppm, walks=False)


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_the_outdoor_scene_through_radio_model(seed):
    chip, ppm, pole = CASES[seed]
    grid, (targets, movers) = outdoors.grid(chip), outdoors.scene(10 + seed)
    faults = outdoors.RADIO | {"offset_ppm": -ppm, "phase_noise_pole": pole, "latency": 45.6}
    chain = pq.receiver(grid, synchronize=True, stabilize=True)
    scene = pq.pulse_train_source(grid.train, 4), pq.target_simulator(grid.train, targets)
    maps = maps_of(grid, *scene, pq.radio_model(grid.train, **faults), chain)
    check(grid, chain, maps, movers, -ppm, walks=True)


@pytest.mark.parametrize("noise_power", [0, 1e-6])
@pytest.mark.parametrize(
    "grid", [SHORT, pq.MapGrid(paper_train(pq.max_snr(16, 8)))], ids=["long", "short"]
)
@pytest.mark.parametrize("amplitude", [1e-3, 0.05])
def test_a_perfect_radio_keeps_its_maps(grid, amplitude, noise_power):
    speed = grid.train.velocity(0.4)
    targets = [pq.Target(2, 0, 0.25), pq.Target(150, speed, amplitude), *pq.clutter(9, 50, 800)]
    plain, stabilized = (
        maps_of(
            grid,
            pq.pulse_train_source(grid.train, 2),
            pq.target_simulator(grid.train, targets, noise_power),
            pq.receiver(grid, stabilize=stabilize),
        )
        for stabilize in (False, True)
    )
    assert db(np.abs(stabilized[1] - plain[1]).max() / 0.25) < -80


@pytest.mark.parametrize(
    "targets",
    [[], [pq.Target(80, 15, 0.2)], [pq.Target(0, 0, 0.02), pq.Target(80, 15, 0.2)]],
    ids=["nothing", "a mover alone", "a mover above the leakage"],
)
def test_without_a_still_reference_it_stands_aside_and_says_so(targets, capfd):
    train, log = SHORT.train, blocks.message_debug()
    block, sink = pq.train_stabilizer(train), blocks.vector_sink_c()
    top = wire(
        pq.pulse_train_source(train, 1), pq.target_simulator(train, targets, 1e-6), block, sink
    )
    top.msg_connect(block, "status", log, "store")
    run(top)
    assert np.array_equal(sink.data(), echoes(train, targets, noise_power=1e-6))
    status = pmt.to_python(log.get_message(0))
    assert not status["stabilized"] and "no still echo" in status["reason"]
    assert "faults are left in" in "".join(capfd.readouterr())


def test_samples_that_are_not_finite_spoil_only_their_cpi():
    train = SHORT.train
    samples = echoes(train, [pq.Target(0, 0, 0.25)], 3, noise_power=1e-6)
    samples[train.cpi_samples + 4010] = np.nan
    found = collect(from_array(samples), pq.train_stabilizer(train)).samples
    assert np.count_nonzero(~np.isfinite(found)) == 1
    assert_close(np.nan_to_num(found), np.nan_to_num(samples), 1e-2)


def test_the_phase_between_channels_survives():
    train, angle = SHORT.train, 0.4
    targets = [
        pq.Target(0, 0, 0.25, angle=-0.9),
        pq.Target(120, 9, 1e-3, angle=angle),
        pq.Target(200, -6, 1e-4, angle=angle),
    ]
    faults = outdoors.RADIO | {"offset_ppm": 2, "latency": 20.2, "phase_noise_pole": 5e3}
    first, second = (
        each.samples.reshape(-1, *SHORT.shape)
        for each in collect_all(
            pq.pulse_train_source(train, 9),
            pq.target_simulator(train, targets, receivers=2),
            pq.radio_model(train, channels=2, **faults),
            pq.receiver(SHORT, synchronize=True, stabilize=True, channels=2),
        )
    )
    for target, tolerance in zip(targets, (0.01, 0.03, 0.15), strict=True):
        row = np.abs(SHORT.velocities - target.velocity).argmin()
        cell = np.s_[:, row, round(target.range / SHORT.range_step)]
        phase = np.angle(np.sum(first[cell].conj() * second[cell]))
        assert phase == pytest.approx(np.pi * np.sin(target.angle), abs=tolerance)


@pytest.mark.parametrize("as_one_block", [True, False])
def test_weak_echoes_keep_their_level_and_their_angle_under_fast_phase_noise(as_one_block):
    """They show as what they add to the maps, so that the noise hardly counts."""
    grid = outdoors.grid("gaussian", 512, range_bins=64, doppler_bins=128)
    train, turn = grid.train, np.exp(2j)
    weak = [pq.Target(40 + 23 * n, (4 + n) * (-1) ** n, 5e-5 * np.exp(1j * n)) for n in range(16)]
    leakage, added = (
        outdoors.received(train, each, 1)[: train.cpi_samples]
        for each in ([pq.Target(0, 0, 0.25)], weak)
    )

    def maps(*channels, clean=False):
        heard = [from_array(x if clean else outdoors.through_radio(x, 0, 1e5)) for x in channels]
        if clean or as_one_block:
            stages = [pq.receiver(grid, channels=2, stabilize=not clean)]
        else:
            stages = [pq.train_stabilizer(train, 2), pq.receiver(grid, channels=2)]
        return np.array([each.samples for each in collect_all(heard, *stages)])

    still = maps(leakage, 1j * leakage)
    shown = maps(leakage + added, 1j * leakage + turn * added) - still
    low_pass = scipy.signal.butter(3, 8e6, fs=outdoors.RATE)
    filtered = scipy.signal.lfilter(*low_pass, added)
    for own, wanted in zip(shown, maps(filtered, turn * filtered, clean=True), strict=True):
        assert abs(np.vdot(wanted, own) / np.vdot(wanted, wanted) - 1) < 0.05
    moving = still[0].reshape(grid.shape)[np.abs(grid.velocities) > 3]
    assert db(np.median(np.abs(moving))) < thermal_floor_db(grid) + 3


def test_phase_noise_on_a_complex_pulse_is_not_taken_for_hum():
    chirp = np.exp(1j * np.pi * (np.arange(256) - 127.5) ** 2 / 512)
    with warnings.catch_warnings(action="ignore"):  # it is not complementary
        train = SHORT.train.replace(codes=[chirp] * 2, samples_per_chip=1, chip="rect")
    grid, leakage = SHORT.replace(train=train), 0.25 * reference.transmitted(train)[0]
    samples = outdoors.through_radio(leakage, 0, 5e3)
    raw, stabilized = (
        maps_of(grid, from_array(samples), pq.receiver(grid, stabilize=each))
        for each in (False, True)
    )
    ridge = np.s_[0, np.abs(grid.velocities) > 5, :3]
    assert db(np.abs(stabilized[ridge]).mean()) < db(np.abs(raw[ridge]).mean()) - 18


def test_a_code_that_is_sent_only_once_is_the_reason_even_without_an_echo():
    train = paper_train(pq.conventional(2))
    stabilizer = pq.train_stabilizer(train)
    collect(from_array(reference.noise(3 * train.cpi_samples)), stabilizer)
    assert stabilizer.report()["reason"] == "the train sends a code only once"


def test_the_receivers_status_has_the_lock_and_the_clipping():
    train, log = SHORT.train, blocks.message_debug()
    chain = pq.receiver(SHORT, synchronize=True, stabilize=True)
    scene = pq.target_simulator(train, [pq.Target(0, 0, 2)], 1e-6)
    top = wire(
        pq.pulse_train_source(train, 9),
        scene,
        pq.radio_model(train, bits=12),
        chain,
        blocks.null_sink(8),
    )
    top.msg_connect(chain, "status", log, "store")
    run(top)
    status = pmt.to_python(log.get_message(log.num_messages() - 1))
    share = np.mean(np.abs(reference.transmitted(train)) > 0.495)
    assert status["locked"] and status["clipped"] == pytest.approx(share, rel=0.05)
