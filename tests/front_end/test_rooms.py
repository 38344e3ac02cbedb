# SPDX-License-Identifier: GPL-3.0-or-later
"""Indoors: other transmitters, people beside the antennas, and a radio that is set up wrongly."""

import numpy as np
import outdoors_scene as outdoors
import pmt
import pytest
import reference
from flowgraphs import collect, collect_all, from_array, notices, paper_train, play, run, tag, wire
from gnuradio import blocks, gr
from gnuradio import pqradar as pq
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import db

GRID = outdoors.grid("gaussian", 512, range_bins=64, doppler_bins=128)
TRAIN, CPI, RATE = GRID.train, GRID.train.cpi_samples, outdoors.RATE
STILL = [pq.Target(0, 0, 0.25), *pq.clutter(20, 30, 450, strongest_db=-32)]


def person(metres, speed):
    """As strong as one of 1 m² is for the planner's B210."""
    return pq.Target(metres, speed, 10 ** (-82.9 / 20) * (80 / metres) ** 2)


FAR = [person(40, 5), person(70, -7)]


def packets(count, duty, level_db, seed=0):
    """Noise-like, from 20 to 200 µs long."""
    rng, air, at = np.random.default_rng(seed), np.zeros(count, np.complex64), 0
    while at < count - 4000:
        length = rng.integers(400, 4000)
        air[at : at + length] = reference.noise(length, at, 10 ** (level_db / 10))
        at += length + int(rng.exponential(2200 * (1 / duty - 1)))
    return air


def heard(movers, cpis=3, added=lambda count: 0, latency=123.4, ppm=0):
    samples = outdoors.received(TRAIN, [*STILL, *movers], cpis, latency, ppm)
    samples = outdoors.through_radio(samples + np.complex64(added(len(samples))), 0)
    return np.clip(samples.view(np.float32), -1, 1).view(np.complex64)


def receive(samples, tags=(), **settings):
    chain = pq.receiver(GRID, **{"synchronize": True, "stabilize": True} | settings)
    return collect(from_array(samples, tags), chain).samples.reshape(-1, *GRID.shape), chain


def floor_db(maps):
    return db(np.median(np.abs(maps[:, np.abs(GRID.velocities) > 10])))


@pytest.fixture(scope="module")
def quiet_floor():
    return floor_db(receive(heard(FAR))[0])


def check(maps, movers, tolerance_db=2, ghosts=0):
    """Each mover is in every map at its level, and nothing else moves. Gives the range errors."""
    found = pq.detect(maps, GRID, 1e-8)
    found, errors = found[np.abs(found.velocity) > 1.5], []
    for mover in movers:
        own = found[np.abs(found.velocity - mover.velocity) < 0.5]
        assert own.cpi.tolist() == list(range(len(maps)))
        assert own.level_db.mean() == pytest.approx(db(mover.amplitude), abs=tolerance_db)
        errors.append(own.range.mean() - mover.range)
    assert len(found) <= len(movers) * len(maps) + ghosts
    return errors


@pytest.mark.parametrize(
    "duty, level_db, ppm", [(0.02, -20, 0), (0.3, -45, 0), (0.3, 3, 0), (0.2, -15, -4)]
)
def test_bursts_are_mended(duty, level_db, ppm, quiet_floor):
    maps, chain = receive(
        heard(FAR, added=lambda n: packets(n, duty, level_db), ppm=ppm, cpis=4)[: -CPI // 2]
    )
    assert len(maps) == 3 and floor_db(maps) < quiet_floor + 3
    check(maps, FAR, 3)
    report = chain.stabilizer.report()
    assert report["blanked"] == pytest.approx(duty, rel=0.3) and report["clipped"] == 0


def test_an_image_that_turns_is_not_chopped_by_the_mending(quiet_floor):
    samples = heard(FAR, 4, lambda n: packets(n, 0.25, -20), ppm=3.76)
    maps, _ = receive(samples + 0.03 * samples.conj())
    assert floor_db(maps[2:]) < quiet_floor + 3  # the first CPI does not know the image yet


def test_undoing_the_latency_leaves_a_near_mover_no_ripple_in_range():
    """The samples are delayed by their spectrum, and no filter of a radio follows."""
    samples = outdoors.received(TRAIN, [STILL[0], pq.Target(2, -3, 0.115)], 2, latency=137.2)
    maps, _ = receive(samples + reference.noise(len(samples), 0, 1e-7))
    assert db(np.abs(maps[:, np.abs(GRID.velocities + 3) < 0.5, 9:12]).max() / 0.115) < -80


def test_a_far_person_at_the_speed_of_an_image_that_hardly_turns():
    offset = 100  # Hz, which puts the image at -5.2 m/s
    movers = [person(40, -5.2)]
    samples = outdoors.received(TRAIN, [*STILL, *movers], 3, 123.4)
    samples *= np.exp(2j * np.pi * offset / RATE * np.arange(len(samples)))
    check(receive(outdoors.through_radio(samples, 0))[0], movers)


def test_phase_noise_is_not_blamed_on_a_little_wifi():
    samples = outdoors.received(TRAIN, STILL, 3, 123.4)
    samples = outdoors.through_radio(samples, 0, pole=1e6) + packets(len(samples), 0.02, -20)
    _maps, chain = receive(samples)
    assert notices() == [] and chain.stabilizer.report()["blanked"] > 0.01


def test_bursts_of_4_ms_gather_no_noise_at_the_speeds_of_people():
    def slow_floor(maps):
        return db(
            np.median(np.abs(maps[:, (abs(GRID.velocities) > 2) & (abs(GRID.velocities) < 4)]))
        )

    def keyed(count):
        return reference.noise(count, 1, 0.01) * ((np.arange(count) + 150_000) % 270_000 < 80_000)

    assert slow_floor(receive(heard([], added=keyed))[0]) < slow_floor(receive(heard([]))[0]) + 2.5


@pytest.mark.parametrize("power", [0.008, 0.03])  # the leakage's pulse has 0.03
def test_a_microwave_oven_over_the_end_of_each_cpi_drops_none(power):
    def oven(count):  # for 6 ms
        return reference.noise(count, 1, power) * (np.arange(count) % (CPI // 2) < 120_000)

    maps, chain = receive(heard(FAR, 4, oven)[: -CPI // 2])
    assert len(maps) == 3 and chain.dropped_cpis() == 0


def test_two_packets_with_one_preamble_do_not_pass_for_an_echo(quiet_floor):
    def twins(count):
        air = np.zeros(count, np.complex64)
        for pulse in 256, 258:
            air[2000 * pulse + 200 :][:1200] = reference.noise(1200, 1, 0.1)
        return air

    assert floor_db(receive(heard(FAR, 2, twins))[0][:1]) < quiet_floor + 1


@pytest.mark.parametrize("range_bins", [50, 1741])  # the last fills the PRI
def test_a_nan_at_the_end_of_the_gate_drops_its_cpi(range_bins):
    grid, samples = GRID.replace(range_bins=range_bins), heard(FAR)
    samples[CPI + 100 * 2000 + 123 + TRAIN.pulse_samples + range_bins - 8] = np.nan
    chain = pq.receiver(grid, synchronize=True, stabilize=True)
    assert np.isfinite(collect(from_array(samples), chain).samples).all()
    assert chain.dropped_cpis() > 0


def test_a_fast_mover_is_mended_too():
    movers = [pq.Target(60, 22, 0.005)]
    maps, _ = receive(heard(movers, added=lambda n: packets(n, 0.2, -20)))
    check(maps, movers, 0.5)
    assert floor_db(maps) < floor_db(receive(heard(movers))[0]) + 3


def test_dc_and_a_tone_are_measured_anew_after_a_gain_step():
    train = paper_train(pq.tapered(32))
    samples = 0.1 * reference.transmitted(train, 12)[0] + reference.noise(12 * 16000, 0, 1e-7)
    samples += 0.01 + 0.01 * np.exp(0.5j * np.arange(len(samples)))
    samples[70_000:] *= 3
    stages = pq.train_synchronizer(train), pq.train_stabilizer(train)
    between_pulses = collect(from_array(samples), *stages).samples.reshape(-1, 500)[:, 100:]
    assert len(between_pulses) == 320 and db(np.abs(between_pulses).mean(axis=1).max()) < -58


@pytest.mark.parametrize("chips", [{}, {"samples_per_chip": 2, "chip": "gaussian"}])
@pytest.mark.parametrize("lost_pris", [1, 2, 3, 5])
def test_a_loss_of_whole_pris_is_not_taken_for_a_step(lost_pris, chips):
    train = paper_train(pq.ptm(16), **chips)
    samples = 0.1 * reference.transmitted(train, 100)[0] + reference.noise(100 * 8000, 0, 1e-7)
    starts = 48_250 + 48_500 * np.arange(15)  # at another pulse of the CPI each time
    kept = np.delete(samples, (starts[:, None] + np.arange(500 * lost_pris)).ravel())
    top, status = gr.top_block(), blocks.message_debug()
    synchronizer = pq.train_synchronizer(train)
    top.connect(from_array(kept), synchronizer, blocks.null_sink(gr.sizeof_gr_complex))
    top.msg_connect(synchronizer, "status", status, "store")
    run(top)
    drops = pmt.to_python(status.get_message(status.num_messages() - 1))["drops"]
    assert [reason for reason, count in drops.items() if count] == ["lost_samples"]


def test_the_stabilizer_alone_mends_them_too(quiet_floor):
    samples = heard(FAR, 2, lambda n: packets(n, 0.2, -10), latency=0)
    maps, _ = receive(samples, synchronize=False)
    assert floor_db(maps) < quiet_floor + 3
    check(maps, FAR, 3)


def test_bursts_are_mended_in_every_channel():
    air = packets(3 * CPI, 0.2, -10)
    clean = heard(FAR)[: len(air)]
    chain = pq.receiver(GRID, synchronize=True, stabilize=True, channels=2)
    first, second = collect_all([from_array(clean + air), from_array(1j * clean - air)], chain)
    check(second.samples.reshape(-1, *GRID.shape), FAR, 3)
    reference.assert_close(second.samples, 1j * first.samples, 1e-4)


@pytest.mark.parametrize("duty, stabilize", [(0.95, True), (0.1, False)])
def test_what_is_not_mended_is_named_with_its_cost(duty, stabilize, quiet_floor):
    maps, _chain = receive(heard(FAR, added=lambda n: packets(n, duty, -30)), stabilize=stabilize)
    (text,) = notices()
    assert text.startswith("interference raises the floor by ")
    assert float(text.split()[5]) == pytest.approx(floor_db(maps) - quiet_floor, abs=4)


@pytest.mark.parametrize(
    "hertz", [300e3, 100e3, -1_234_567]
)  # on a harmonic of the pulse rate, and not
def test_a_tone_is_taken_out(hertz, quiet_floor):
    samples = heard(FAR)
    samples += 0.25 * 10 ** (-15 / 20) * np.exp(2j * np.pi * hertz / RATE * np.arange(len(samples)))
    maps, _ = receive(samples)
    check(maps, FAR)
    assert floor_db(maps) < quiet_floor + 1
    assert db(np.abs(maps[:, np.abs(GRID.velocities) > 10]).max()) < quiet_floor + 15


@pytest.mark.parametrize(
    "metres, speed, ghosts", [(2, 10, 4), (4, -12, 1), (10, 14, 1), (25, 2.6, 1)]
)
def test_a_mover_beside_the_leakage_keeps_its_level_and_makes_few_ghosts(
    metres, speed, ghosts, quiet_floor
):
    movers = [person(metres, speed), FAR[1]]
    maps, _ = receive(heard(movers, 4))
    check(maps, movers, ghosts=ghosts)
    assert floor_db(maps) < quiet_floor + 2


@pytest.mark.parametrize("fraction", [0, 0.25, 0.5, 0.75])
def test_range_zero_is_the_direct_path_whatever_the_latency(fraction):
    movers = [pq.Target(50, 6, 3e-3)]
    (error,) = check(receive(heard(movers, 2, latency=123 + fraction))[0], movers)
    assert abs(error) < 0.3


def test_the_estimate_travels_as_a_tag():
    samples = outdoors.received(TRAIN, STILL[:1], 2, latency=200.3, ppm=2)
    samples += reference.noise(len(samples), 0, 1e-6)
    samples[50_000:51_000] += reference.noise(1000, 1, 1e-2)
    found = collect(from_array(samples), pq.train_synchronizer(TRAIN))
    path = next(value for _, key, value in found.tags if key == "pq_path")
    expected = {"delay": 0.3, "offset_hz": 11600, "clock_ppm": 2, "leakage_db": db(0.25), "fit": 1}
    assert {key: path[key] for key in expected} == pytest.approx(expected, abs=0.05)
    first, end = path["bursts"] + 200
    assert 50_000 - 100 < first <= 50_000 and 51_000 <= end < 51_000 + 100


@pytest.mark.parametrize("value", [pmt.PMT_T, pmt.to_pmt({"delay": 1e300}), pmt.to_pmt([1, 2])])
def test_a_tag_that_no_synchronizer_sent_is_ignored(value):
    maps, _ = receive(heard(FAR, 1, latency=0), [tag(0, "pq_path", value)], synchronize=False)
    check(maps, FAR)


def detuned(samples, hertz):
    return samples * np.exp(-2j * np.pi * hertz / RATE * np.arange(len(samples)))


def test_a_receiver_that_is_tuned_beside_the_carrier():
    samples = detuned(outdoors.received(TRAIN, [*STILL, *FAR], 3, 50.2), 2.5e6)
    samples = outdoors.through_radio(samples.astype(np.complex64), 0)
    stated = [tag(0, "rx_freq", pmt.from_double(outdoors.CARRIER + 2.5e6))]
    maps, chain = receive(samples, stated)
    check(maps, FAR)
    assert len(maps) >= 2 and notices() == []
    _, chain = receive(samples, stated, stabilize=False)
    assert "tuned 2500000 Hz beside" in notices()[0]
    maps, chain = receive(samples)
    assert len(maps) == 0 and "2500 kHz" in notices()[0]


@settings(max_examples=40)
@given(
    design=st.sampled_from([pq.ptm(16), pq.tapered(128)]),
    length=st.sampled_from([32, 64]),
    turns=st.floats(2.6, 25) | st.floats(-25, -2.6),
    variant=st.integers(1, 20),
    wrong_code=st.booleans(),
)
def test_no_lock_on_another_tuning_or_code(design, length, turns, variant, wrong_code):
    train = paper_train(design, codes=pq.golay_pair(length), samples_per_chip=2, chip="gaussian")
    sent = train.replace(codes=pq.golay_pair(length, variant)) if wrong_code else train
    samples = np.pad(reference.transmitted(sent, 3)[0], (77, 0))
    cycles = 0 if wrong_code else turns / train.pulse_samples
    samples = samples * np.exp(2j * np.pi * cycles * np.arange(len(samples)))
    samples += reference.noise(len(samples), 0, 1e-3)
    block = pq.train_synchronizer(train)
    assert collect(from_array(samples), block).cpis == [] and "no lock" in notices()[0]


def test_each_buffer_of_a_radio_that_cannot_stream_gives_a_map():
    samples = heard(FAR, 6)
    starts = np.array([0.21, 1.63, 3.07, 4.55]) * CPI + [1, 457, 1001, 333]
    maps, _ = receive(np.concatenate([samples[int(start) :][: CPI * 13 // 10] for start in starts]))
    assert len(maps) == 4
    check(maps, FAR)


def test_one_step_of_automatic_gain_drops_its_cpi():
    train = paper_train(pq.tapered(64))
    samples = 0.1 * reference.transmitted(train, 8)[0] + reference.noise(8 * 32000, 0, 1e-6)
    samples[110_250:] *= 10 ** (1 / 20)
    block = pq.train_synchronizer(train)
    top, status = wire(play(samples), block, blocks.null_sink(8)), blocks.message_debug()
    top.msg_connect(block, "status", status, "store")
    run(top)
    last = pmt.to_python(status.get_message(status.num_messages() - 1))
    assert last["locked"] and last["dropped_cpis"] == last["drops"]["gain_step"] == 1


@pytest.mark.parametrize("degrees", [3, 6])
def test_much_phase_noise_is_no_step(degrees):
    train = paper_train(pq.tapered(1024))
    radio = pq.radio_model(train, phase_noise_deg=degrees, noise_db=-60)
    block = pq.train_synchronizer(train)
    source = pq.pulse_train_source(train, 13, amplitude=0.25)
    run(wire(source, radio, block, blocks.null_sink(8)))
    assert block.dropped_cpis() == 0 and block.locked()


def test_a_gap_too_long_to_mend_is_named_with_its_cost():
    def keyed(count):  # over the middle fifth of each CPI, which has half of its weight
        times = np.arange(count)
        return 0.03 * np.exp(0.4j * times) * (abs(times % CPI / CPI - 0.5) < 0.1)

    _, chain = receive(heard(FAR, added=keyed))
    assert chain.stabilizer.report()["interference_db"] > -db(0.5)


def test_the_rounding_of_8_bits_is_noise_and_no_interference():
    samples = outdoors.received(TRAIN, [*STILL, *FAR], 3, 50.2)
    samples += reference.noise(len(samples), 0, 2e-6) + np.complex64(0.002 + 0.001j)
    _, chain = receive((np.round(128 * samples.view(np.float32)) / 128).view(np.complex64))
    assert chain.stabilizer.report()["noise_db"] == pytest.approx(db(1 / 128 / 6**0.5), abs=1)
    assert notices() == []


def test_clipping_is_named():
    _, _chain = receive(np.clip(5 * heard(FAR).view(np.float32), -1, 1).view(np.complex64))
    assert any("the receiver clips" in text for text in notices())
