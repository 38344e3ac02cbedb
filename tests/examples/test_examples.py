# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc, and those that need no radio run."""

import json
import re
import runpy
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import virtual_radio
import yaml
from flowgraphs import EXAMPLES, ROOT, grcc, python
from gnuradio import gr

DRIVER = ROOT / "tests/examples/drive_example.py"


def test_all_compile(examples):
    assert len(list(examples.glob("*.py"))) == len(list(EXAMPLES.glob("*.grc"))) == 13


def test_no_example_sets_a_parameter_that_its_block_lacks():
    """GRC ignores such a one without a word."""
    installed = Path(gr.prefix(), "share/gnuradio/grc/blocks")
    for path in EXAMPLES.glob("*.grc"):
        for block in yaml.safe_load(path.read_text())["blocks"]:
            for folder in ROOT / "grc", installed:
                if (definition := folder / f"{block['id']}.block.yml").exists():
                    known = {"comment", *re.findall(r"id: (\w+)", definition.read_text())}
                    assert block["parameters"].keys() - known == set(), path.name


@pytest.mark.parametrize("name", ["usrp", "soapy", "pluto"])
def test_the_radio_examples_are_the_default_plans(name):
    """If not, run scripts/write_radio_examples.py."""
    written = runpy.run_path(ROOT / "scripts/write_radio_examples.py")["example"](name)
    assert (EXAMPLES / f"{name}.grc").read_text() == written


def test_paper_scene_saves_its_map(examples, tmp_path):
    python(examples / "paper_scene.py", cwd=tmp_path)
    assert (tmp_path / "paper_scene.png").stat().st_size > 20000


def test_record_then_replay(examples, tmp_path):
    python(examples / "record.py", cwd=tmp_path)
    assert python(examples / "replay.py", cwd=tmp_path).stdout.count("snr_db") == 20


def test_find_angle():
    rows = [
        re.findall(r"-?[\d.]+", line)
        for line in python(EXAMPLES / "find_angle.py").stdout.splitlines()
    ]
    assert [float(row[2]) for row in rows] == pytest.approx([20, -35], abs=0.3)


def drive(examples, name, environment, **arguments):
    result = python(
        DRIVER, examples / f"{name}.py", json.dumps(arguments), env=environment, cwd=examples
    )
    return json.loads(result.stdout.splitlines()[-1])


@pytest.mark.parametrize("name, peak", [("mimo_2x2", 120), ("mimo_4x4", 120)])
def test_the_mimo_windows_run(name, peak, examples, display):
    assert drive(examples, name, display)["peak"] == peak


def test_choosing_a_design_in_the_live_example_shows_the_weak_targets(examples, display):
    assert drive(examples, "live", display)["ranges"] == pytest.approx(
        [300, 450, 620, 760, 900], abs=8
    )


def test_the_soapy_example_finds_a_walker(examples, display, soapy_plugin):
    """At the power and the gain with which it starts."""
    device = virtual_radio.address("lime", walker=30)
    found = drive(examples, "soapy_radar", display | soapy_plugin, address=device)
    ((metres, velocity),) = found["movers"]
    assert (metres, velocity) == (pytest.approx(30, abs=3), pytest.approx(1.5, abs=0.1))


def test_the_outdoors_example_between_two_radios(examples, display):
    found = drive(examples, "outdoors", display, ppm=2)
    assert [round(2 * v) / 2 for _, v in found["movers"] if v > 0] == [1.5, 15]
    assert "offset 11600 Hz (2.00 ppm)" in found["status"]
    assert "velocities are wrong" not in found["status"]  # as they are in the other tab


def test_the_processing_end_restarts_in_mid_stream(examples):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"

    def start(name):
        arguments = [sys.executable, "-u", examples / f"zeromq_{name}_end.py", "--address", address]
        return subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True)

    def five_messages():
        with start("processing") as processing:
            try:
                lines = (line for line in processing.stdout if "range_bin" in line)
                return [next(lines) for _ in range(5)]
            finally:
                processing.kill()

    with start("radio") as radio:
        try:
            messages = five_messages() + five_messages()
        finally:
            radio.kill()
    cpis = [int(re.search(r"cpi \. (\d+)", line)[1]) for line in messages]
    assert cpis == sorted(set(cpis)) and cpis[5] > cpis[4]
    assert all("(range_bin . #[0 100])" in line for line in messages)


def canvas(folder, *blocks):
    """A flowgraph of (block id, parameters), each named as GRC names a new block."""
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    listed = [
        {"name": f"{id}_0", "id": id, "parameters": values, "states": states}
        for id, values in blocks
    ]
    chain = [each["name"] for each in listed if each["id"] not in VARIABLES]
    document = {
        "options": {
            "parameters": {"id": "canvas", "generate_options": "no_gui", "run_options": "run"},
            "states": states,
        },
        "blocks": listed,
        "connections": [[a, "0", b, "0"] for a, b in zip(chain, chain[1:], strict=False)],
        "metadata": {"file_format": 1},
    }
    (folder / "canvas.grc").write_text(yaml.safe_dump(document))
    return grcc(folder / "canvas.grc", folder=folder, check=False)


VARIABLES = {f"pqradar_{name}": {} for name in ("codes", "design", "train", "grid")}
CHAIN = [
    ("pqradar_pulse_train_source", {"cpis": "4"}),
    *(
        (f"pqradar_{name}", {})
        for name in (
            "target_simulator",
            "radio_model",
            "train_synchronizer",
            "train_stabilizer",
            "golay_correlator",
            "doppler_bank",
            "cfar_detector",
        )
    ),
]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "pqradar_design": {
                "kind": "band",
                "unit": "m/s",
                "band": "20",
                "doppler_sidelobe_db": "-30",
            },
            "pqradar_train": {"reverse": "pulses"},
            "pqradar_grid": {
                "notch": "True",
                "clutter_theta": "0.1",
                "target_band": "2",
                "band_unit": "m/s",
            },
        },
        {
            "pqradar_design": {"kind": "product"},
            "pqradar_codes": {"kind": "set"},
            "pqradar_train": {"codes": "pqradar_codes_0"},
        },
        {"pqradar_design": {"kind": "coefficients"}, "pqradar_codes": {"kind": "ieee80211ad"}},
        {
            "pqradar_design": {"kind": "tapered", "pulses": "100", "alphabet": "4"},
            "pqradar_codes": {"kind": "set"},
            "pqradar_train": {
                "codes": "pqradar_codes_0",
                "chip": "'gaussian'",
                "samples_per_chip": "2",
            },
        },
    ],
    ids=["defaults", "band", "product", "coefficients", "tapered"],
)
def test_new_blocks_work_as_they_are_dropped(changes, tmp_path):
    assert canvas(tmp_path, *(VARIABLES | changes).items(), *CHAIN).returncode == 0
    python(tmp_path / "canvas.py")


def test_a_variable_shows_its_error_in_the_editor(tmp_path):
    result = canvas(tmp_path, *(VARIABLES | {"pqradar_train": {"pri": "50.03e-6"}}).items(), *CHAIN)
    assert result.returncode and "the nearest are 5e-05 s" in result.stdout


@pytest.mark.parametrize("path", sorted(ROOT.glob("grc/*.yml")), ids=lambda path: path.name)
def test_each_block_has_a_category_and_help(path):
    block = yaml.safe_load(path.read_text())
    assert block["category"].startswith("[PQ Radar]/")
    assert re.search("Input:.*Output:.*Parameters:", block["documentation"], re.DOTALL)
