# SPDX-License-Identifier: GPL-3.0-or-later
"""What `process` says of a run, and its status.csv."""

import csv

import numpy as np
import outdoors_scene as outdoors
import pytest
import reference
import scipy.signal
from flowgraphs import ROOT, command
from gnuradio import pqradar as pq

RADAR = """version = 2
codes = {kind = "golay", length = 64}
design = {kind = "tapered", pulses = 128}
train = {pri = 1e-3, sample_rate = 5e5, carrier = 2.45e9, samples_per_chip = 2, chip = "gaussian"}
grid = {range_bins = 32}
receiver = {synchronize = true, stabilize = true}
"""
RATE, CPI = 500_000, 64_000


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_each_drop_has_its_reason_its_time_and_a_cure(tmp_path):
    (tmp_path / "radar.toml").write_text(RADAR)
    sent = 0.25 * reference.transmitted(pq.load_scenario(tmp_path / "radar.toml").train, 24)[0]
    sent[: 4 * CPI] = 0  # the transmitter starts at 0.512 s
    sent[500_000:] *= 0.7  # the gain steps at 1 s
    sent[1_250_000:] = 0  # it stops at 2.5 s
    sent[600_000:603_200] += reference.noise(3200, 1, 0.1)  # a burst over a twentieth of a CPI
    samples = np.delete(sent + reference.noise(len(sent), 0, 1e-6), range(850_000, 850_007))
    samples.astype(np.complex64).tofile(tmp_path / "air.cf32")
    said = command("process", "air.cf32", "--scenario", "radar.toml", cwd=tmp_path).stdout
    for words in (
        "The first map is at 0.512 s",
        "1 CPI was dropped since the gain stepped by -3.1 dB, at 1 s. Turn automatic gain",
        "since samples were lost, at 1.7 s. Lower the sample rate",
        "since the direct path vanished, at 2.5 s. Check that the transmitter",
        "no maps from 2.432 s to the end",
    ):
        assert words in said

    rows = rows_of(tmp_path / "air-maps/status.csv")
    assert [int(row["cpi"]) for row in rows] == list(range(4, 20))
    dropped = {int(row["cpi"]): row["dropped"] for row in rows if row["dropped"]}
    assert dropped == {7: "gain_step", 13: "lost_samples", 19: "no_signal"}
    levels = [float(rows[i]["leakage_db"]) for i in (0, -2)]
    assert levels == pytest.approx(reference.db(np.array([0.25, 0.175])), abs=0.1)
    assert float(rows[9 - 4]["blanked"]) == pytest.approx(0.05, abs=0.005)


def test_a_real_person_is_found_among_real_wifi_packets(tmp_path):
    shared = ROOT.parent / "shared"
    wifi, walker = shared / "captures/wifi.npz", shared / "scenes/walker.npy"
    if not (wifi.exists() and walker.exists()):
        pytest.skip(f"the packets and the walker are not part of the project, nor in {shared}")
    assert "presence and speed" in command("plan", "--range", 6, cwd=tmp_path).stdout
    text = (tmp_path / "radar.toml").read_text()
    scene = text[: text.index("[[targets]]\nrange = 6")] + text[text.index("[[clutter]]") :]
    scene = scene[: scene.index("[radio]")]
    scene += f'[[interference]]\nkind = "packets"\npath = "{wifi}"\nlevel_db = -10\nduty = 0.2\n'
    (tmp_path / "room.toml").write_text(scene)
    command("simulate", "room.toml", "--cpis", 7, cwd=tmp_path)

    # The person is the gain of one echo, a sample behind the leakage, and walks steadily there.
    train = pq.load_scenario(tmp_path / "radar.toml").train
    gains = np.load(walker)[15_000:18_000]
    spectrum = np.abs(np.fft.fft(gains * np.hanning(len(gains))))
    speed = train.velocity(
        2 * np.pi * train.pri * np.fft.fftfreq(len(gains), 1 / 2100)[spectrum.argmax()]
    )
    pris = np.fromfile(tmp_path / "room.sigmf-data", np.complex64).reshape(-1, train.pri_samples)
    echo = np.roll(train.samples(), 1).reshape(-1, train.pri_samples)[:2].astype(np.complex64)
    gains = scipy.signal.resample_poly(gains, 100, 21)[: len(pris), None].astype(np.complex64)
    for code in 0, 1:
        pris[code::2] += gains[code::2] * echo[code]
    with (tmp_path / "air.cf32").open("wb") as file:
        outdoors.through_radio(np.pad(pris.ravel(), (123, 0)), 0).tofile(file)
    (tmp_path / "room.sigmf-data").unlink()

    said = command("process", "air.cf32", "--scenario", "radar.toml", cwd=tmp_path).stdout
    (tmp_path / "air.cf32").unlink()
    assert "Wrote 6 maps" in said and "of the samples, which were mended" in said
    tracks = rows_of(tmp_path / "air-maps/tracks.csv")
    assert tracks and all(float(row["range"]) < 15 for row in tracks)
    assert abs(speed) > 0.5 and any(abs(float(row["velocity"]) - speed) < 0.3 for row in tracks)
