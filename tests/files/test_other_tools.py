# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as other tools write them are read by their content, or refused by name."""

import contextlib
import gzip
import json
import struct
import wave
import zipfile
import zlib

import numpy as np
import pmt
import pytest
import reference
import scipy.io
import scipy.io.wavfile
import soundfile
from flowgraphs import (
    ROOT,
    collect,
    collect_all,
    command,
    paper_train,
    play,
    python,
    run,
    tag,
    time_tag,
    wire,
)
from gnuradio import blocks
from gnuradio import pqradar as pq

TRAIN = paper_train()
SAMPLES = reference.noise(3000, 0, 0.02)
COLUMNS = SAMPLES.view(np.float32).reshape(-1, 2)
SHORTS = np.round(COLUMNS * 32768).astype("<i2")


def played(path, train=None, **settings):
    return np.array(
        [each.samples for each in collect_all(pq.sigmf_source(path, train, **settings))]
    )


def assert_plays(path, expected=SAMPLES, tolerance=1e-4, **settings):
    reference.assert_close(played(path, **settings), expected, tolerance)


def riff(data, before=b"", after=b"", stated=None):
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 10**7, 4 * 10**7, 4, 16)
    size = struct.pack("<I", len(data) if stated is None else stated)
    body = b"WAVE" + layout + before + b"data" + size + data + after
    return b"RIFF" + struct.pack("<I", len(body) if stated is None else 36) + body


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_in_every_form(container, subtype, tmp_path):
    soundfile.write(tmp_path / "x.cf32", COLUMNS, 10**7, subtype, format=container)
    assert_plays(tmp_path / "x.cf32", tolerance=3e-2 if subtype == "PCM_U8" else 2e-4)


def test_wav_by_other_writers(tmp_path):
    scipy.io.wavfile.write(path := tmp_path / "x.wav", 10**7, np.c_[COLUMNS, -COLUMNS])
    assert_plays(path, [SAMPLES, -SAMPLES])
    path.write_bytes(riff(SHORTS.tobytes(), chunk(b"JUNK", bytes(28)), chunk(b"LIST", b"INFO")))
    assert_plays(path)
    with pytest.warns(UserWarning, match="ignoring the format cf32"):
        assert_plays(path, format="cf32")
    with wave.open(str(path), "w") as mono:
        mono.setparams((1, 2, 48000, 0, "NONE", ""))
        mono.writeframes(SHORTS.tobytes())
    with pytest.raises(ValueError, match="come in pairs"):
        played(path)


def test_signed_bytes_behind_a_wav_header(tmp_path):
    with wave.open(str(path := tmp_path / "x.wav"), "w") as file:
        file.setparams((2, 1, 10**7, 0, "NONE", ""))
        file.writeframes((SHORTS // 256).astype("i1").tobytes())
    with pytest.warns(UserWarning, match="bytes are signed"):
        assert_plays(path, tolerance=3e-2)
    with pytest.warns(UserWarning, match="as ci8, against their header"):
        assert_plays(path, tolerance=3e-2, format="ci8")


def test_the_format_overrules_a_wrong_sigmf_label(tmp_path):
    path = sigmf(tmp_path, SAMPLES, [], datatype="ci16_le")
    with pytest.raises(ValueError, match="probably cf32"):
        played(path)
    with pytest.warns(UserWarning, match="against their header"):
        assert_plays(path, format="cf32")


@pytest.mark.parametrize(
    "name, carrier, words",
    [
        ("x.wav", 5.8e9, None),
        ("x.wav", 5.75e9, "recorded at 5.8 GHz"),
        ("x.wav", 8e9, "recorded at 1.5050327 GHz .or 5.8, "),
        ("HDSDR_20260101_120000Z_5800000kHz_RF.wav", 2.45e9, "recorded at 5.8 GHz"),
    ],
)
def test_a_frequency_that_has_wrapped_in_auxi(name, carrier, words, tmp_path):
    auxi = chunk(b"auxi", struct.pack("<32xI128x", 5_800_000_000 - 2**32))
    (tmp_path / name).write_bytes(riff(SHORTS.tobytes(), auxi))
    with pytest.warns(UserWarning, match=words) if words else contextlib.nullcontext():
        assert_plays(tmp_path / name, train=TRAIN.replace(carrier=carrier))


@pytest.mark.parametrize("given", ["X.SIGMF-META", "X.SIGMF-DATA", "X", "X.ZIP"])
def test_suffixes_in_capitals(given, tmp_path):
    sigmf(tmp_path, SAMPLES, [])
    with zipfile.ZipFile(tmp_path / "X.ZIP", "w") as archive:
        for path in list(tmp_path.glob("x.sigmf-*")):
            archive.write(path.rename(tmp_path / path.name.upper()), path.name.upper())
    assert_plays(tmp_path / given)


@pytest.mark.parametrize("stated", [0, 400, 2**32 - 1])
def test_wav_whose_size_was_never_filled_in_or_has_wrapped(stated, tmp_path):
    (tmp_path / "x.wav").write_bytes(riff(np.tile(SHORTS, (9, 1)).tobytes(), stated=stated))
    assert_plays(tmp_path / "x.wav", np.tile(SAMPLES, 9))


PAIR = np.array([SAMPLES, -SAMPLES])


@pytest.mark.parametrize(
    "array, expected",
    [
        (SAMPLES.astype(">c16"), SAMPLES),
        (SAMPLES[None], SAMPLES),
        (PAIR, PAIR),
        (PAIR.T, PAIR),
        (PAIR.T.copy(), PAIR),
        (SHORTS, SAMPLES),
        (COLUMNS.T.copy(), SAMPLES),
    ],
)
@pytest.mark.parametrize("writer", ["npy", "npz", "compressed", "mat", "mat4"])
def test_arrays(array, expected, writer, tmp_path):
    path = tmp_path / ("x.mat" if writer == "mat4" else "x.bin")
    with path.open("wb") as file:
        if writer == "npy":
            np.save(file, array)
        elif writer.startswith("mat"):
            scipy.io.savemat(
                file, {"rx": array, "gain": 3}, format="4" if writer == "mat4" else "5"
            )
        else:
            (np.savez if writer == "npz" else np.savez_compressed)(file, rx=array, t=np.arange(9))
    assert_plays(path, expected)


def test_an_array_that_could_mean_two_things_is_refused(tmp_path):
    np.save(tmp_path / "x.npy", SAMPLES.reshape(6, 500))
    with pytest.raises(ValueError, match="If that is 6 channels"):
        played(tmp_path / "x.npy")
    assert_plays(tmp_path / "x.npy", channels=6)
    np.savez(tmp_path / "x.npz", tx=SAMPLES, rx=SAMPLES)
    with pytest.raises(ValueError, match="one array of I/Q samples, not 2"):
        played(tmp_path / "x.npz")


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_with_a_gap_and_a_retune(detached, tmp_path):
    path = tmp_path / "x.dat"
    sink = blocks.file_meta_sink(
        8, str(path), 10e6, 1, blocks.GR_FILE_FLOAT, True, 700, pmt.make_dict(), detached
    )
    tags = [time_tag(0, 5), time_tag(1000, 5.5)]
    tags += [tag(n, "rx_freq", pmt.from_double(hertz)) for n, hertz in ((0, 10e9), (2000, 9e9))]
    run(wire(play(SAMPLES, tags), sink))
    sink.close()
    with pytest.warns(UserWarning, match="tuned to 9 GHz"):
        found = collect(pq.sigmf_source(path, TRAIN))
    assert np.array_equal(found.samples, SAMPLES)
    assert sorted(found.tags) == [
        (0, "rx_freq", 10e9),
        (0, "rx_time", (5, 0)),
        (1000, "rx_time", (5, pytest.approx(0.5, abs=1e-9))),
        (2000, "rx_freq", 9e9),
    ]


def test_short_headers_and_raw_channels(tmp_path):
    header = struct.pack("<IQQII", 10**7, 10**10, 0, 24, 0)
    header += struct.pack("<I", zlib.crc32(header))
    (path := tmp_path / "x.dat").write_bytes(header + (SHORTS.astype("<i4") * 256).tobytes())
    assert_plays(path)
    path.write_bytes(b"RTL0" + bytes(8) + np.round(128 + 128 * COLUMNS).astype("u1").tobytes())
    assert_plays(path, tolerance=2e-2)
    np.c_[SHORTS, -SHORTS].tofile(path)
    for name in "sc16", "short", "CS16", "ci16_le":
        assert_plays(path, PAIR, format=name, channels=2)
    (SHORTS // 16).tofile(path)
    assert_plays(path, tolerance=2e-3, format="sc16q11")


@pytest.mark.parametrize(
    "head, name",
    [
        (b"MATLAB 7.3 MAT-file", "save it with -v7"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"BLUEEEEIEEEI", "BLUE"),
        (b"{TYPE: SMU-WV,0}", "Rohde"),
        (gzip.compress(b"x"), "unpack"),
        (b"0.1,0.2\n" * 200, "text"),
        (b"RIFF\0\0\0\0WAVEjunk", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_header_is_never_taken_for_samples(head, name, tmp_path):
    (tmp_path / "x.cf32").write_bytes(head + SAMPLES.tobytes())
    with pytest.raises(ValueError, match=name):
        played(tmp_path / "x.cf32", format="cf32")


STORED = {
    "cf32": COLUMNS,
    "cf64": COLUMNS.astype(float) * np.pi,
    "ci16": SHORTS // 16,
    "ci8": (SHORTS // 256).astype("i1"),
    "cu8": (SHORTS // 256 + 128).astype("u1"),
}


@pytest.mark.parametrize("truth", STORED)
@pytest.mark.parametrize("label", STORED)
def test_a_wrong_label_is_refused_or_doubted(truth, label, tmp_path):
    STORED[truth].tofile(path := tmp_path / "x.dat")
    if truth == label:
        assert played(path, format=label).size == 3000
    elif (truth, label) != ("ci8", "ci16"):  # which are samples of the same size, half as many
        with pytest.raises((ValueError, UserWarning), match="format") as refusal:
            played(path, format=label)
        assert truth in str(refusal.value)


@pytest.mark.parametrize(
    "name",
    [
        "gqrx_20260101_120000_2450000000_8000000_fc.raw",
        "name-f2.450000e+09-s8.000000e+06-t20260101120000.cfile",
        "HackRF-20260101_120000-2_45GHz-8MSps-8MHz.complex",
        "2026-01-01_12-00-00_8000000SPS_2450000000Hz.cf32",
    ],
)
def test_a_recorders_file_name_is_held_against_the_train(name, tmp_path):
    SAMPLES.tofile(tmp_path / name)
    with pytest.raises(ValueError, match="by its name its sample rate is 8000000 Hz"):
        played(tmp_path / name, TRAIN)
    with pytest.warns(UserWarning, match="2.45 GHz, but the train's carrier is 10 GHz"):
        played(tmp_path / name, TRAIN.replace(sample_rate=8e6))


@pytest.mark.parametrize(
    "body",
    [
        bytes(32) + struct.pack("<I", 2_450_000_000) + bytes(128),
        '<?xml version="1.0"?><a RadioCenterFreq="2450000000"/>'.encode("utf-16-le"),
    ],
    ids=["SpectraVue", "SDR Console"],
)
def test_a_headers_rate_and_frequency_are_held_against_the_train(body, tmp_path):
    (path := tmp_path / "x.wav").write_bytes(riff(SHORTS.tobytes(), chunk(b"auxi", body)))
    with pytest.warns(UserWarning, match="2.45 GHz"):
        played(path, TRAIN)
    np.savez(tmp_path / "x.npz", iq=SAMPLES, Fs=10e6)
    for each in path, tmp_path / "x.npz":
        with pytest.raises(ValueError, match="by its header its sample rate is 10000000 Hz"):
            played(each, TRAIN.replace(sample_rate=8e6))


def sigmf(folder, samples, captures, **header):
    def core(table):
        return {f"core:{key}": value for key, value in table.items()}

    samples.astype(np.complex64).tofile(folder / "x.sigmf-data")
    header = core({"datatype": "cf32_le", "sample_rate": 10e6} | header)
    (folder / "x.sigmf-meta").write_text(
        json.dumps({"global": header, "captures": [*map(core, captures)]})
    )
    return folder / "x.sigmf-meta"


@pytest.mark.parametrize(
    "first, second, tags",
    [
        (".0000000", ".0001000", []),
        (".0000000", ".0001234", [(1000, "rx_time", 0.0001234)]),
        ("", "", []),
        (".000", ".500", [(1000, "rx_rate", 10e6), (1001, "rx_time", 0.5000001)]),
    ],
)
@pytest.mark.parametrize("offset, base", [(0, 0), (5000, 0), (5000, 5000)])
def test_dates_show_gaps(first, second, tags, offset, base, tmp_path):
    captures = [
        {"sample_start": base + start, "datetime": f"1970-01-01T00:00:00{fraction}Z"}
        for start, fraction in ((0, first), (1000, second))
    ]
    found = collect(pq.sigmf_source(sigmf(tmp_path, SAMPLES, captures, offset=offset))).tags[1:]
    assert [each[:2] for each in found] == [each[:2] for each in tags]
    assert [np.sum(each[2]) for each in found] == pytest.approx(
        [each[2] for each in tags], abs=1e-9
    )


SCENARIO = """version = 1
codes = {kind\u00a0= "Golay", length = 64}
design = {kind = “PTM”, pulses = 16}
train = {pri = 50e-6, sample_rate = 10e6, carrier = 10e9}
detection = {pfa = 1e-9}
"""


def retuned(tmp_path):
    """A target at 200 m/s in range bin 200. Within CPI 5 the radio moves from 2.45 to 0.915 GHz."""
    carriers = np.where(np.arange(80000) < 44000, 2.45e9, 0.915e9)
    turn = np.exp(2j * np.pi * np.cumsum(2 * 200 * carriers / reference.LIGHT_SPEED) / 10e6)
    sent = reference.transmitted(TRAIN, 10)[0]
    samples = sent + 0.1 * np.roll(sent, 200) * turn + reference.noise(80000, 0, 1e-5)
    captures = [{"sample_start": n, "frequency": carriers[n]} for n in (0, 44000)]
    return sigmf(tmp_path, samples, captures)


@pytest.mark.parametrize("in_one_block, converter", [(True, 0), (False, 2.45e9)])
def test_a_detector_follows_a_retune(in_one_block, converter, tmp_path):
    grid = pq.MapGrid(paper_train(carrier=2.45e9 + converter))
    with pytest.warns(UserWarning, match="recorded at|tuned to 0.915"):
        source = pq.sigmf_source(retuned(tmp_path), grid.train)
    stages = [pq.receiver(grid, synchronize=True)]
    if not in_one_block:
        stages = pq.train_synchronizer(grid.train), pq.golay_correlator(grid), pq.doppler_bank(grid)
    detector, log = pq.cfar_detector(grid, 1e-9), pq.record_log(tmp_path / "log.csv")
    top = wire(source, *stages, detector)
    top.msg_connect(detector, "detections", log, "records")
    run(top)
    table = np.genfromtxt(tmp_path / "log.csv", delimiter=",", names=True)
    found = table[table["range_bin"] == 200]
    tuned = np.where(found["cpi"] < 5, 2.45e9, 0.915e9)
    assert found["velocity"] == pytest.approx(200 * tuned / (tuned + converter), rel=0.01)
    assert found["cpi"].min() < 5 < found["cpi"].max()


def test_process_takes_the_carrier_from_the_recording_and_follows_a_retune(tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO, encoding="utf-8")
    arguments = "process", retuned(tmp_path), "--scenario", "s.toml", "--overwrite"
    for flags, converter in ((), 0), (("--carrier", "4.9GHz"), 2.45e9):
        words = command(*arguments, *flags, cwd=tmp_path).stderr
        table = np.genfromtxt(tmp_path / "x-maps/detections.csv", delimiter=",", names=True)
        found = table[table["range_bin"] == 200]
        tuned = np.where(found["cpi"] < 5, 2.45e9, 0.915e9)
        assert found["velocity"] == pytest.approx(200 * tuned / (tuned + converter), rel=0.01)
        assert 5 not in found["cpi"] and found["cpi"].max() > 5 and "velocities" not in words
        history = np.load(tmp_path / "x-maps/history.npz")
        row = np.abs(history["velocities"] - 200).argmin()
        if not converter:  # the picture keeps the target in one row
            assert history["doppler_time_db"][row, [0, -1]] == pytest.approx(-20, abs=3)


@pytest.mark.parametrize("jitter", [20, 1000, None], ids=str)
def test_dates_that_jitter_or_stand_still_show_no_gap(jitter, tmp_path):
    starts = np.arange(0, 3000, 300)
    micros = (
        starts // 10 + np.random.default_rng(0).integers(0, jitter, 10) if jitter else 0 * starts
    )
    captures = [
        {"sample_start": int(start), "datetime": f"2026-01-01T00:00:00.{each:06}Z"}
        for start, each in zip(starts, micros, strict=True)
    ]
    assert len(collect(pq.sigmf_source(sigmf(tmp_path, SAMPLES, captures))).tags) == 1


def test_absurd_samples_are_refused_wherever_they_start_and_whatever_holds_them(tmp_path):
    late = np.r_[np.zeros((10**5, 2), "<i2"), np.tile(SHORTS // 16, (40, 1))].view("<f4").ravel()
    for name, values in ("late", late), ("nan", np.full(999 * 2, np.nan, "<f4")):
        values.tofile(tmp_path / f"{name}.cf32")
        np.save(tmp_path / f"{name}.npy", values.view(np.complex64))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="format"):
            pq.sigmf_source(path)


def test_damaged_files_are_read_or_refused_in_one_line():
    assert "'failed': 0" in python(ROOT / "tests/files/fuzz.py", 0, 2000).stdout


def test_a_matlab_file_that_would_crash_its_reader_is_refused(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {"rx": np.ones(64, np.complex64)})
    singles = struct.pack("<II", 7, 256)  # the type and the size of the real parts
    path.write_bytes(path.read_bytes().replace(singles, struct.pack("<II", 2**15, 256), 1))
    with pytest.raises(ValueError, match="MATLAB file that is damaged"):
        pq.sigmf_source(path)
