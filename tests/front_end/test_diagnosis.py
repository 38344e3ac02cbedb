# SPDX-License-Identifier: GPL-3.0-or-later
"""The reasons for no lock, on signals with known faults."""

import re

import numpy as np
import pytest
import reference
from flowgraphs import ROOT, paper_train
from gnuradio import pqradar as pq
from gnuradio.pqradar.analysis.diagnosis import why_no_lock
from scipy.signal import resample_poly

pytestmark = pytest.mark.filterwarnings("error")

COUNT = 2**16
PAPER = paper_train()
SHAPED = pq.PulseTrain(pq.golay_pair(64), pq.tapered(64), 200e-6, 4e6, 2.45e9, 2, "gaussian")
both_trains = pytest.mark.parametrize("train", [PAPER, SHAPED], ids=["paper", "shaped"])


def noise(db=-60, count=COUNT, seed=0):
    return reference.noise(count, seed, 10 ** (db / 10))


def tone(train, hertz, count=COUNT):
    return np.exp(2j * np.pi * hertz / train.sample_rate * np.arange(count))


def heard(train, level=0.25, count=COUNT):
    """A direct path between two samples, clutter and noise."""
    paths = [(123.4, 0, np.exp(0.7j)), (131.7, 0, 0.3j), (150.2, 0, -0.1)]
    cpi = reference.echoes(train, paths)[: train.cpi_samples]
    return level * np.resize(cpi, count) + noise(count=count)


def bursts(duty, db, packets=None):
    packets = packets or [noise(0, 500 * n, n) for n in range(1, 9)]
    rng, parts = np.random.default_rng(1), []
    while sum(map(len, parts)) < COUNT:
        packet = packets[rng.integers(len(packets))]
        parts += [packet, np.zeros(int(rng.exponential(len(packet) * (1 / duty - 1))))]
    return np.concatenate(parts)[:COUNT] * 10 ** (db / 20)


def clipped(samples):
    return np.clip(samples.real, -1, 1) + 1j * np.clip(samples.imag, -1, 1)


def as_bytes(samples):
    return np.round(128 * samples.astype(complex).view(float)).astype(np.int8)


def causes(train, samples, tuned_beside=0):
    cause, cure = why_no_lock(train, samples.astype(np.complex64), tuned_beside).split("; ")
    assert cause[0].islower() and cure
    return cause


@pytest.mark.parametrize(
    "samples, words",
    [
        (lambda: np.r_[noise(), np.nan], "not finite"),
        (lambda: np.zeros(COUNT), "no pulses are heard"),
        (lambda: np.full(COUNT, 1 + 1j), "no pulses are heard"),
        (lambda: noise(-30) + 0.1, "no pulses are heard"),
        (lambda: as_bytes(noise(-52)).astype(float).view(complex) / 128, "no pulses are heard"),
        (lambda: clipped(noise(6)), "clipping"),
        (lambda: clipped(heard(PAPER, 2.5)), "clipping"),
        (lambda: heard(PAPER).real, "samples are real"),
        (lambda: heard(PAPER, 4e-4), "weak"),
        (lambda: heard(PAPER) * np.where(np.arange(COUNT) // 7000 % 2, 0.4, 1), "is not steady"),
        (lambda: heard(PAPER.replace(pri=62e-6)), "about every 620 samples"),
        (lambda: heard(PAPER.replace(pri=25e-6)), "about every 250 samples"),
        (lambda: heard(PAPER.replace(pri=100e-6)), "about every 1000 samples"),
        (lambda: heard(PAPER), "may be"),
    ],
)
def test_one_fault_gets_one_cause(samples, words):
    found = causes(PAPER, samples())
    assert words in found and not re.search(", and |interference|rate", found)


@both_trains
@pytest.mark.parametrize("duty, db", [(0.2, -10), (0.3, 3), (0.95, -15), (0.95, 3)])
@pytest.mark.parametrize("level", [0, 0.1])
def test_bursts_are_interference(train, duty, db, level):
    found = causes(train, clipped(heard(train, level) + bursts(duty, db)))
    assert re.fullmatch("(no pulses are heard, and )?there is interference in bursts.*", found)
    assert level or "no pulses" in found


@both_trains
def test_a_little_wifi_does_not_hide_another_code(train):
    found = causes(train.replace(codes=pq.golay_pair(64, 3)), heard(train) + bursts(0.1, -15))
    assert "codes" in found


@pytest.mark.parametrize("duty", [0.1, 0.5, 0.95])
def test_real_wifi_is_interference(duty):
    if not (path := ROOT.parent / "shared/captures/wifi.npz").exists():
        pytest.skip(f"the Wi-Fi packets are not part of the project, and absent from {path.parent}")
    found = causes(SHAPED, clipped(heard(SHAPED) + bursts(duty, 0, [*np.load(path).values()])))
    assert "interference" in found and "PRI" not in found


def test_regular_bursts_are_not_taken_for_another_pri():
    found = causes(PAPER, noise() + noise(-10, seed=1) * (np.arange(COUNT) % 620 < 64))
    assert "interference" in found and "PRI" not in found


@pytest.mark.parametrize("level", [0, 0.25])
def test_a_tone_is_interference(level):
    found = causes(SHAPED, heard(SHAPED, level) + 0.1 * tone(SHAPED, -300e3))
    silence = "" if level else "no pulses are heard, and "
    assert (
        found == silence + "there is interference from a tone 300 kHz below the receiver's tuning"
    )


@both_trains
@pytest.mark.parametrize("up, down", [(1, 2), (2, 1), (5, 4)])
def test_another_sample_rate_is_named(train, up, down):
    found = causes(train, resample_poly(heard(train, count=2 * COUNT), up, down)[:COUNT])
    assert f"seems to be {train.sample_rate * up / down / 1e6:g} MS/s" in found
    assert ", and " not in found


@both_trains
@pytest.mark.parametrize("hertz, side", [(250e3, "above"), (-1.5e6, "below")])
def test_the_offset_is_named_unless_it_was_tried(train, hertz, side):
    hertz *= train.sample_rate / 4e6
    samples = heard(train) * tone(train, hertz)
    found = re.fullmatch(rf"the pulses are (\d+) kHz {side} .* tuning", causes(train, samples))
    assert 1e3 * int(found[1]) == pytest.approx(abs(hertz), rel=0.02)
    assert "kHz" not in causes(train, samples, hertz)
    assert "I and Q are swapped" in causes(train, 1j * samples.conj(), hertz)


@both_trains
@pytest.mark.parametrize("length, variant", [(32, 0), (64, 3), (128, 3)])
def test_other_codes(train, length, variant):
    found = causes(train.replace(codes=pq.golay_pair(length, variant)), heard(train))
    assert "codes" in found and "pulses come about every" not in found


def test_another_order():
    samples = heard(PAPER.replace(design=pq.conventional(16))).astype(np.complex64)
    assert re.search("another order, .*same codes, design", why_no_lock(PAPER, samples))


def test_swapped_i_and_q_show_in_complex_codes():
    train = PAPER.replace(codes=pq.golay_pair(48))
    assert "I and Q are swapped" in causes(train, 1j * heard(train).conj())


def test_one_kind_of_integer_read_as_another():
    counts = as_bytes(heard(SHAPED, count=2 * COUNT) + noise(-40, 2 * COUNT, 1))
    assert "ci8, read as ci16" in causes(
        SHAPED, counts.view("<i2").astype("f8").view("c16") / 2**15
    )
    assert "cu8" in causes(SHAPED, (counts ^ np.int8(-128)).astype("f8").view("c16") / 128)


def test_several_faults_are_all_named():
    samples = heard(SHAPED.replace(pri=250e-6)) * tone(SHAPED, 400e3) + bursts(0.2, -8) + 0.05
    assert re.search("every 1000 samples.* kHz above.*interference", causes(SHAPED, samples))


@pytest.mark.parametrize("count", [0, 1, 300, 2001])
@pytest.mark.parametrize("scale", [1e-42, 1, 1e18, 1e38])
def test_few_or_absurd_samples_get_an_answer(count, scale):
    assert causes(PAPER, scale * heard(PAPER)[:count])


def test_too_long_a_pri_is_not_blamed_on_silence():
    assert "too few pulses" in causes(PAPER.replace(pri=0.1), noise(count=2**20))
