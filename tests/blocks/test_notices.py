# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices keep to their flowgraph, and a block that takes records to all of its senders."""

import re

import numpy as np
import pytest
from flowgraphs import ROOT, notices, paper_train, run, wait_until, wire
from gnuradio import blocks
from gnuradio import pqradar as pq
from gnuradio.pqradar.analysis.notice_words import DROPS, WORDS
from gnuradio.pqradar.blocks.plumbing.notices import standing_notices
from gnuradio.pqradar.native import native

TRAIN = paper_train()
GRID = pq.MapGrid(TRAIN, range_bins=64)


def test_two_flowgraphs_in_one_program_do_not_see_each_others():
    sent = [TRAIN.replace(pri=60e-6), TRAIN, TRAIN.replace(carrier=2e9)]
    sinks = [blocks.null_sink(8) for _ in sent]
    tops = [
        wire(pq.pulse_train_source(train), pq.receiver(GRID), sink)
        for train, sink in zip(sent, sinks, strict=True)
    ]
    for top in tops:
        top.start()
    wait_until(lambda: standing_notices(sinks[0]) and standing_notices(sinks[2]))
    for top in tops:
        top.stop()
        top.wait()
    (first,), second, (third,) = map(standing_notices, sinks)
    assert "PRI in samples is 600" in first and second == [] and "carrier is 2000000000" in third


def test_what_spoils_one_receivers_maps_is_not_shown_on_anothers():
    train = paper_train(pq.tapered(64))
    grid, radio = pq.MapGrid(train, range_bins=64), pq.radio_model(train, offset_ppm=0.5)
    plain, stabilized = blocks.null_sink(8), blocks.null_sink(8)
    top = wire(pq.pulse_train_source(train, 8), radio, pq.receiver(grid, synchronize=True), plain)
    top.connect(radio, pq.receiver(grid, synchronize=True, stabilize=True), stabilized)
    run(top)
    (notice,) = standing_notices(plain)
    assert "tuned 5000 Hz beside" in notice and standing_notices(stabilized) == []


def test_a_notice_is_a_kind_and_values():
    dropped = native.notice("dropped_cpi", {"reason": "gain_step", "time": 1.25})
    assert str(dropped).startswith("a CPI is dropped at 1.25 s, since the gain stepped; turn")
    short = native.notice("no_lock", {"cause": "short_stream", "samples_needed": 24000})
    assert "up to 24000 samples" in str(short)
    # As a program in C++ alone has them all:
    assert (
        str(native.notice("unheard_of", {"db": 3, "block": "x"})) == "unheard_of, block = x, db = 3"
    )


def test_every_kind_that_a_block_says_has_its_words():
    code = "".join(path.read_text() for path in ROOT.glob("gr-pqradar/blocks/**/*.[ch]*"))
    kinds = set(re.findall(r'\{"(\w+)"(?:,\s+\{\{|\})', code))
    assert len(kinds) > 10 and kinds <= set(WORDS) and list(DROPS) == native.drop_names


def counted(path):
    return np.bincount(np.genfromtxt(path, delimiter=",", names=True)["cpi"].astype(int))


@pytest.mark.parametrize("turn", range(3))  # later ones get the names of blocks that are gone
def test_a_log_serves_several_senders_and_ends_with_the_last(turn, tmp_path):
    log, top = pq.record_log(tmp_path / "both.csv"), wire()
    for cpis in 1, 200:
        source, detector = pq.pulse_train_source(TRAIN, cpis), pq.cfar_detector(GRID, 1e-9)
        top.connect(source, pq.receiver(GRID), detector)
        top.msg_connect(detector, "detections", log, "records")
    run(top)
    assert counted(tmp_path / "both.csv").tolist() == [2] + [1] * 199
    assert standing_notices(log) == []


def test_a_log_does_not_wait_for_the_sender_of_an_earlier_run(tmp_path):
    log, detectors = pq.record_log(tmp_path / "log.csv"), []
    for _ in range(2):
        detectors.append(pq.cfar_detector(GRID, 1e-9))
        top = wire(pq.pulse_train_source(TRAIN, 3), pq.receiver(GRID), detectors[-1])
        top.msg_connect(detectors[-1], "detections", log, "records")
        run(top)
    assert counted(tmp_path / "log.csv").tolist() == [2, 2, 2] and notices() == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])  # the latter as a spreadsheet saves it
def test_a_log_of_the_first_release_is_added_to_in_its_own_columns(encoding, tmp_path):
    header = "cpi,channel,range_bin,doppler_bin,range,velocity,theta,snr_db"
    (path := tmp_path / "old.csv").write_text(f"{header}\n7,0,0,8,0,0,0,50\n", encoding)
    detector, log = pq.cfar_detector(GRID, 1e-9), pq.record_log(path)
    top = wire(pq.pulse_train_source(TRAIN, 2), pq.receiver(GRID), detector)
    top.msg_connect(detector, "detections", log, "records")
    run(top)
    assert np.loadtxt(path, delimiter=",", skiprows=1)[:, [0, 3]].tolist() == [
        [7, 8],
        [0, 8],
        [1, 8],
    ]
