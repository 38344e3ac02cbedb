# SPDX-License-Identifier: GPL-3.0-or-later
"""Each stream has a second channel that numbers its samples, so a damaged CPI cannot hide."""

import numpy as np
import pmt
import pytest
import reference
from flowgraphs import (
    collect_all,
    echoes,
    paper_designs,
    paper_train,
    play,
    run,
    tag,
    time_tag,
    wire,
)
from gnuradio import blocks, pqradar
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import noise

CPI = 8000
DESIGNS = paper_designs()
PERIODS = {"conventional": 1000, "ptm": CPI, "max_snr": CPI, "binomial": 1000}  # samples


def on_air(train, cpis, delay=123, paths=((0, 1),), snr_db=30, seed=0):
    """The train starts `delay` samples in. `paths` are (samples behind that, gain)."""
    sent = np.pad(reference.transmitted(train, cpis)[0], (delay, 0))
    heard = sum(gain * np.pad(sent, (lag, 0))[: len(sent)] for lag, gain in paths)
    return heard + noise(len(sent), seed, 10 ** (-snr_db / 10))


def synchronize(train, samples, lost=(), tags=(), delay=123, chunk=10**8, **settings):
    """The block, the counts it gave, and where each CPI it passed on really began, in CPIs."""
    numbers = np.delete(np.arange(len(samples)), np.r_[(*lost, slice(0))].astype(int))
    block = pqradar.train_synchronizer(train, channels=2, **settings)
    found = collect_all([play(samples[numbers], tags), play(numbers)], block, chunk=chunk)
    passed = found[1].samples.real.reshape(-1, train.cpi_samples).astype(int)
    assert np.all(np.diff(passed) == 1), "a damaged CPI got through"
    assert np.array_equal(found[0].samples, samples[passed].ravel().astype(np.complex64))
    return block, found[0].cpis, (passed[:, 0] - delay) / train.cpi_samples


@pytest.mark.parametrize("name", DESIGNS)
@given(
    delay=st.integers(0, 2 * CPI),
    gain=st.floats(-8, 8).map(lambda exponent: 10**exponent),
    phase=st.floats(0, 7),
    dc=st.sampled_from([0, 0.3, 20j]),
    seed=st.integers(0, 999),
)
@settings(max_examples=12)
def test_locks_within_three_cpis_at_0_db(name, delay, gain, phase, dc, seed):
    train = paper_train(DESIGNS[name])
    samples = gain * np.exp(1j * phase) * (on_air(train, 9, delay, snr_db=0, seed=seed) + dc)
    block, _, starts = synchronize(train, samples, delay=delay)
    assert np.all(np.round(starts * CPI) % PERIODS[name] == 0)
    assert starts[0] <= 2 and len(starts) >= 5 and np.allclose(np.diff(starts), 1)
    assert (block.locked(), block.dropped_cpis()) == (True, 0)
    assert (block.delay() - delay) % PERIODS[name] == 0


@pytest.mark.parametrize("cut", [1, 63, 500, 3210, 7999])
def test_finds_its_place_in_p_when_joining_late(cut):
    train = paper_train()
    _, _, starts = synchronize(train, on_air(train, 6, 0)[cut:], delay=-cut)
    assert starts.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "samples",
    [
        noise(100 * CPI),
        np.zeros(5 * CPI),
        np.ones(5 * CPI),
        np.full(5 * CPI, np.nan),
        np.exp(0.3j * np.arange(9 * CPI)) + noise(9 * CPI, power=1e-4),
        noise(20 * CPI) * (1 + 30 * (np.arange(20 * CPI) % 500 < 64)),
    ],
    ids=["noise", "silence", "dc", "nan", "tone", "another radar's noise pulses"],
)
def test_never_locks_without_the_train(samples):
    block, counts, _ = synchronize(paper_train(), samples)
    assert (counts, block.locked()) == ([], False)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("lag, gain", [(5, 3), (40, 10), (200, 20j), (430, 10)])
def test_a_stronger_echo_is_not_taken_for_the_direct_path(name, lag, gain):
    train = paper_train(DESIGNS[name])
    _, _, starts = synchronize(train, on_air(train, 7, paths=[(0, 1), (lag, gain)], snr_db=15))
    assert starts.tolist() == [0, 1, 2, 3, 4, 5]


SIZES = st.sampled_from([1, 2, 63, 499, 500, 501, 1500, 2000, 4000, 7999, 40_500]) | st.integers(
    1, 30000
)
PLACES = st.sampled_from([0, 30, 64, 7530, 7564, 7999]) | st.integers(0, CPI - 1)


@pytest.mark.parametrize("name", DESIGNS)
@given(size=SIZES, place=PLACES, tagged=st.booleans(), snr_db=st.sampled_from([0, 10, 60]))
@example(size=72, place=0, tagged=False, snr_db=0)  # the noise must not pass for the scene
@example(size=2712, place=30, tagged=False, snr_db=0)
@settings(max_examples=40)
def test_no_loss_lets_a_damaged_cpi_through(name, size, place, tagged, snr_db):
    tagged = tagged or size % PERIODS[name] == 0
    train, first = paper_train(DESIGNS[name]), 123 + 3 * CPI + place
    cpis = 10 + size // CPI
    samples = on_air(train, cpis, paths=[(0, 1), (90, 0.3)], snr_db=snr_db, seed=size)
    tags = [time_tag(0, 7), time_tag(first, 7 + (first + size) / 10e6)] if tagged else []
    block, counts, starts = synchronize(train, samples, [slice(first, first + size)], tags)
    assert np.all(np.round(starts * CPI) % PERIODS[name] == 0)
    assert len(starts) >= cpis - 1 - size // CPI - 3
    assert block.locked() and block.dropped_cpis() == counts[-1] + 1 - counts[0] - len(counts) > 0
    if tagged:
        assert counts == starts.tolist()


@pytest.mark.parametrize("chip, samples_per_chip", [("rect", 4), ("raised_cosine", 4), ("rrc", 2)])
@pytest.mark.parametrize("fraction", [0, 0.3, 0.5])
def test_one_lost_sample_shows_with_oversampled_chips(chip, samples_per_chip, fraction):
    train = paper_train(chip=chip, samples_per_chip=samples_per_chip)
    samples = on_air(train, 12, snr_db=20)
    samples = np.fft.ifft(
        np.fft.fft(samples) * np.exp(-2j * np.pi * fraction * np.fft.fftfreq(len(samples)))
    )
    _, _, starts = synchronize(train, samples, [slice(4 * CPI + 5000, 4 * CPI + 5001)])
    assert len(starts) >= 8 and np.ptp(np.round(starts * CPI) % CPI) == 0
    assert abs(starts[0] * CPI - fraction) <= 0.5


def test_time_tags_without_a_gap_cost_nothing():
    train = paper_train()
    tags = [time_tag(place, 1.7e9 + 0.5) for place in [0]]
    tags += [
        tag(place, "rx_time", pmt.to_pmt((1_700_000_000, 0.5 + place / 10e6)))
        for place in range(777, 60000, 3001)
    ]
    block, counts, _ = synchronize(train, on_air(train, 8), tags=tags, chunk=1001)
    assert (counts, block.dropped_cpis()) == (list(range(7)), 0)


def test_soapys_repeated_rate_tag_marks_even_a_loss_of_whole_cpis():
    train = paper_train()
    tags = [tag(place, "rx_rate", pmt.from_double(10e6)) for place in (0, 20000)]
    _, _, starts = synchronize(train, on_air(train, 9), [slice(20000, 20000 + CPI)], tags)
    assert starts.tolist() == [0, 1, 4, 5, 6, 7]


def test_carrier_offset_and_a_slowly_changing_gain_keep_the_lock():
    train = paper_train()
    samples = on_air(train, 20)
    t = np.arange(len(samples))
    block, counts, _ = synchronize(train, samples * np.exp(2e-3j * t) * (1.5 + np.sin(t / 30000)))
    assert (counts, block.dropped_cpis()) == (list(range(19)), 0)


def test_a_fixed_offset_needs_no_direct_path_and_survives_a_timed_gap():
    tags = [time_tag(0, 3), time_tag(20000, 3 + 29001 / 10e6)]
    block, counts, starts = synchronize(
        paper_train(), noise(7 * CPI + 123), [slice(20000, 29001)], tags, offset=123
    )
    assert counts == starts.tolist() == [0, 1, 4, 5, 6]
    assert block.dropped_cpis() == 2


def test_a_timed_start_is_read_from_rx_time():
    _, counts, starts = synchronize(
        paper_train(),
        noise(4 * CPI),
        tags=[time_tag(0, 4.999)],
        delay=10046,
        start_time=5,
        offset=46,
    )
    assert counts == starts.tolist() == [0, 1]


def test_status_messages_follow_the_lock():
    train, log = paper_train(), blocks.message_debug()
    block = pqradar.train_synchronizer(train)
    top = wire(play(np.delete(on_air(train, 8), slice(20000, 20010))), block, blocks.null_sink(8))
    top.msg_connect(block, "status", log, "store")
    run(top)
    states = [pmt.to_python(log.get_message(i)) for i in range(log.num_messages())]
    assert states[0].items() >= {"locked": True, "delay": 123, "dropped_cpis": 0}.items()
    assert states[0]["leakage_db"] == pytest.approx(0, abs=0.1) and states[0]["blanked"] == 0
    assert [state["locked"] for state in states] == [True, False, True]
    assert (states[-1]["delay"], states[-1]["dropped_cpis"]) == (113, block.dropped_cpis())
    assert {reason: count for reason, count in states[-1]["drops"].items() if count} == {
        "lost_samples": 1
    }


def test_a_2x2_train_is_found_on_either_antennas_path():
    train = paper_train(codes=pqradar.paraunitary(2, 64))
    sent = np.pad(reference.transmitted(train, 6), [(0, 0), (123, 0)])
    for gains in ([1, 0], [0, 1], [1, 0.8j]):
        _, _, starts = synchronize(train, gains @ sent + noise(sent.shape[1], power=0.01))
        assert starts.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("samples_lost_a_cpi", [0.05, -0.05])
@pytest.mark.filterwarnings("ignore:the carrier of")  # which leaves out the Doppler
def test_clock_drift_is_followed(samples_lost_a_cpi):
    train = paper_train(chip="rrc", samples_per_chip=2, carrier=1e-3)
    path = pqradar.Target(1500, samples_lost_a_cpi / CPI * reference.LIGHT_SPEED / 2)
    heard = echoes(train, [path], cpis=100, noise_power=0.01)
    _, counts, starts = synchronize(train, heard, delay=0)
    walked = 100.07 - samples_lost_a_cpi * np.array(counts)
    assert np.abs((starts - counts) * CPI - walked).max() < 1
    assert len(counts) >= 99 - 5  # the path moves by 5 samples
