# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from flowgraphs import EXAMPLES, ROOT
from gnuradio import pqradar

TEXT = (EXAMPLES / "paper_scene.toml").read_text()


def load(tmp_path, data):
    (tmp_path / "s.toml").write_bytes(data)
    return pqradar.load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(encoding, newline, tmp_path):
    scenario = load(tmp_path, f"# 50 µs\n{TEXT}".replace("\n", newline).encode(encoding))
    assert (scenario.train.pri_samples, scenario.grid.shape) == (2000, (64, 320))
    assert [target.range for target in scenario.targets] == [300, 620, 900, 450, 760]


def test_version_1_with_every_key():
    scenario = pqradar.load_scenario(ROOT / "tests/formats/v1.toml")
    assert scenario.train.codes.tolist() == [[1, 1, -1], [1, 1j, 1]]
    assert scenario.train.design.q.tolist() == [1, 2, 1] and scenario.train.chip.tolist() == [
        0.5,
        0.5j,
    ]
    assert (scenario.grid.range_start, scenario.grid.notch) == (1, True)
    assert scenario.targets[0].amplitude == 0.6 + 0.8j
    assert np.array_equal(scenario.targets[1].scattering, [[1], [-1j]])
    assert scenario.receiver["offset"] == 7 and scenario.detection["method"] == "ca"


def test_version_2_with_a_radio_and_clutter():
    scenario = pqradar.load_scenario(ROOT / "tests/formats/v2.toml")
    assert (len(scenario.targets), len(scenario.train.design)) == (44, 1024)
    assert scenario.targets[4].range == pytest.approx(10 + 890 * 0.5488135)  # NumPy's first number
    assert scenario.radio["bits"] == 12 and scenario.receiver["stabilize"]


@pytest.mark.parametrize(
    "old, new, cause",
    [
        (
            "sample_rate",
            "samplerate",
            r"\[train\]: unknown key 'samplerate'; did you mean 'sample_rate'",
        ),
        ("[design]", "[desing]", "did you mean 'design'"),
        ("velocity = -3", "speed = -3", "target 5: unknown key 'speed'"),
        ("null_order = 8", "band = 1", "unknown key 'band'"),
        ("null_order = 8", "", "'null_order' is missing"),
        ("version = 1", "", "'version' is missing"),
        ("version = 1", "version = 4\nnovelty = 1", "upgrade"),
        ('"max_snr"', '"maxsnr"', "'kind' must be one of"),
        ("pulses = 16", 'pulses = "16"', "'pulses' must be a whole number"),
        ("pri = 50e-6", "pri = 50,0e-6", "line 16"),
        ("pri = 50e-6", "pri = nan", "'pri' must be a finite"),
        ("amplitude = 0.0316", 'amplitude = "-30 dB"', "no complex number"),
        ("length = 64", "length = " + "[" * 9999, "nested too deeply"),
    ],
    ids=range(13),
)
def test_a_mistake_is_named_with_its_place(old, new, cause, tmp_path):
    with pytest.raises(ValueError, match=f"s.toml: .*{cause}"):
        load(tmp_path, TEXT.replace(old, new).encode())
