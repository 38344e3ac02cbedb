# SPDX-License-Identifier: GPL-3.0-or-later
"""Retunes, jittery times, restarts, and the reasons for no lock."""

import numpy as np
import pmt
import pytest
import reference
from flowgraphs import (
    collect,
    collect_all,
    notices,
    paper_train,
    play,
    run,
    tag,
    time_tag,
    wait_until,
    wire,
)
from gnuradio import blocks
from gnuradio import pqradar as pq

TRAIN = paper_train()
CPI = TRAIN.cpi_samples


def heard(cpis, train=TRAIN):
    sent = reference.transmitted(train, cpis)[0]
    return 0.3 * sent + reference.noise(len(sent), 1, 1e-4)


def usrp_tags(offset, frequency=10e9, rate=10e6):
    numbers = {"rx_rate": rate, "rx_freq": frequency}
    return [time_tag(offset, offset / 10e6)] + [
        tag(offset, key, pmt.from_double(value)) for key, value in numbers.items()
    ]


@pytest.mark.parametrize("settings", [{}, {"offset": 0}], ids=["searching", "fixed"])
@pytest.mark.parametrize(
    "change, words",
    [
        ({"frequency": 10.00001e9}, ""),
        ({"frequency": 5e9}, "0.5 times"),
        ({"rate": 5e6}, "rx_rate"),
    ],
)
def test_a_cpi_that_spans_a_retune_is_dropped(change, words, settings):
    block = pq.train_synchronizer(TRAIN, **settings)
    found = collect(play(heard(12), usrp_tags(0) + usrp_tags(5 * CPI + 4000, **change)), block)
    assert found.cpis[:10] == [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]
    assert [words in text for text in notices()] == [True] * bool(words)


def test_tuning_back_withdraws_the_notice():
    block = pq.train_synchronizer(TRAIN)
    collect(play(heard(12), usrp_tags(0) + usrp_tags(CPI, 5e9) + usrp_tags(5 * CPI)), block)
    assert notices() == []


@pytest.mark.parametrize("jitter", [2, 40, 20000])
@pytest.mark.parametrize("every", [2000, 30000])
def test_jittery_times_cost_no_cpi(jitter, every):
    rng, places = np.random.default_rng(jitter), range(0, 40 * CPI, every)
    tags = [time_tag(n, 1 + (n + rng.uniform(-jitter, jitter)) / 10e6) for n in places]
    assert collect(play(heard(40), tags), pq.train_synchronizer(TRAIN)).cpis == [*range(39)]


def test_a_real_loss_among_jittery_times_is_still_caught():
    numbers = np.delete(np.arange(30 * CPI), range(100_000, 100_007))
    rng = np.random.default_rng(0)
    tags = [
        time_tag(n, 1 + (numbers[n] + rng.uniform(-40, 40)) / 10e6) for n in range(0, 200_000, 2000)
    ]
    inputs = [play(heard(30)[numbers], tags), play(numbers)]
    _, found = collect_all(inputs, pq.train_synchronizer(TRAIN, channels=2))
    assert np.all(np.diff(found.samples.real.reshape(-1, CPI)) == 1) and len(found.cpis) >= 26


@pytest.mark.parametrize("settings", [{}, {"synchronize": True}])
def test_a_restarted_sender_is_followed_by_its_tags(settings):
    samples, tags = [], []
    for design in pq.binomial(16), None:
        sender, sink = pq.pulse_train_source(TRAIN, 6), blocks.vector_sink_c()
        if design:
            sender.set_train(TRAIN.replace(design=design))
        run(wire(sender, sink))
        tags += [tag(each.offset + len(samples), str(each.key), each.value) for each in sink.tags()]
        samples += sink.data()
    grid = pq.MapGrid(TRAIN)
    maps = collect(play(samples, tags), pq.receiver(grid, **settings)).samples.reshape(
        -1, *grid.shape
    )
    assert len(maps) >= 8 and np.abs(maps[:, 8, 0]) == pytest.approx(1, abs=1e-3)
    reference.assert_close(maps[-1], reference.maps(reference.transmitted(TRAIN)[0], grid))


def test_a_transmitter_that_restarts_on_its_first_design_is_followed_on_the_air():
    switched, grid = TRAIN.replace(design=pq.max_snr(16, 8)), pq.MapGrid(TRAIN)
    chain = pq.receiver(grid, synchronize=True)
    chain.set_train(switched)
    samples = np.concatenate([heard(6, switched), reference.noise(12345, 2, 1e-4), heard(8)])
    maps = collect(play(samples), chain).samples.reshape(-1, *grid.shape)
    assert len(maps) >= 10
    reference.assert_close(maps[-1], reference.maps(heard(1), grid), 1e-2)


def clipped_noise():
    return np.clip(reference.noise(20 * CPI, 0, 4).view(np.float32), -1, 1).view(np.complex64)


@pytest.mark.parametrize(
    "samples, words",
    [
        (lambda: reference.noise(20 * CPI, 0, 1e-3) + 0.1, "no pulses are heard"),
        (lambda: np.zeros(20 * CPI), "no pulses are heard"),
        (clipped_noise, "clipping"),
        (lambda: heard(20, TRAIN.replace(pri=62e-6)), "about every 620 samples"),
        (lambda: heard(20, TRAIN.replace(design=pq.conventional(16))), "same codes, design"),
        (lambda: heard(1), "too short"),
        (lambda: np.full(20 * CPI, np.nan), "not finite"),
    ],
)
def test_no_lock_has_a_reason(samples, words):
    block = pq.train_synchronizer(TRAIN)
    assert collect(play(samples()), block).cpis == []
    (text,) = notices()
    assert words in text


def test_bursts_that_are_too_short_are_named():
    block, tags = pq.train_synchronizer(TRAIN), [time_tag(n * CPI, n) for n in range(20)]
    assert collect(play(heard(20), tags), block).cpis == []
    assert "bursts that are too short" in notices()[0]


def test_an_endless_stream_is_explained_while_it_runs_and_the_lock_withdraws_that():
    slow = TRAIN.replace(pri=500 / 1e5, sample_rate=1e5)  # a second is 100,000 samples
    block = pq.train_synchronizer(slow)
    top = wire(play(reference.noise(CPI + 1, 0, 1e-3), repeat=True), block, blocks.null_sink(8))
    top.start()
    wait_until(lambda: any("no pulses" in text for text in notices()))
    top.stop()
    top.wait()
    assert collect(play(np.r_[np.zeros(200_000), heard(6)]), block).cpis and notices() == []


def test_jitter_behind_a_fixed_offset_is_named():
    block = pq.train_synchronizer(TRAIN, offset=0)
    tags = [time_tag(n, 1 + (n + (-1) ** k) / 10e6) for k, n in enumerate(range(0, 80000, 2000))]
    assert len(collect(play(heard(10), tags), block).cpis) == 10
    assert "times jitter" in notices()[0]


def test_a_lock_that_is_lost_for_good_has_a_reason():
    block = pq.train_synchronizer(TRAIN)
    assert collect(play(np.r_[heard(6), heard(20, TRAIN.replace(pri=62e-6))]), block).cpis
    assert "620 samples" in notices()[0]


def test_a_recording_behind_the_synchronizer_keeps_a_retune(tmp_path):
    samples = play(heard(12), usrp_tags(0) + usrp_tags(5 * CPI + 4000, 5e9))
    stages = pq.train_synchronizer(TRAIN), pq.train_stabilizer(TRAIN)
    run(wire(samples, *stages, pq.sigmf_sink(tmp_path / "r", TRAIN)))
    with pytest.warns(UserWarning, match="tuned to 5 GHz from 10"):
        pq.sigmf_source(tmp_path / "r")
