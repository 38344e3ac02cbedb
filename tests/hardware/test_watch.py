# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar watch`, through GNU Radio's Soapy blocks on the virtual device."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import virtual_radio
from flowgraphs import TIMEOUT, command, python, refusal
from gnuradio.pqradar.planning import snapshots
from sites import OFF_DBM, last_state, measured, read_log, shortfalls, write_plan

HERE = Path(__file__).parent


@pytest.fixture
def place(tmp_path, soapy_plugin):
    """The options with which a command meets the virtual device."""
    return {"cwd": tmp_path, "env": os.environ | soapy_plugin}


def test_from_a_busy_channel_to_a_track_that_the_recording_repeats(tmp_path, place):
    site = {"walker": 50, "walker_until": 2, "wifi": 0.1, "wifi_at": 5.8e9, "overflow": 5_000_000}
    write_plan(tmp_path, site=site)
    flags = "--no-window", "--seconds", 5, "--record", "walk"
    said = command("watch", "radar.toml", *flags, **place).stdout

    assert int(re.search(r"busy (\d+)% of the time, at", said)[1]) == pytest.approx(10, abs=4)
    assert 10 < abs(float(re.search(r"--carrier (\d+)M", said)[1]) - 5800) < 75
    assert measured(said, "isolation") == pytest.approx(40, abs=1)
    assert measured(said, "leakage") == pytest.approx(-12, abs=2)
    assert measured(said, "phase noise") == pytest.approx(2.1, abs=0.4)
    assert re.findall(r"track (\d+) (\w+) at", said) == [("1", "begins"), ("1", "ends")]
    assert re.search(r"^\d+ CPIs? \w+ dropped since samples were lost", said, re.MULTILINE)
    assert float(re.search(r"gain of 0 is (\d+) dBm", said)[1]) == pytest.approx(12, abs=1)
    assert said.index("that a bare cable bears") < said.index("2. Raising")

    states = virtual_radio.states(tmp_path / "device.log")
    powers = sorted({round(each.most_sent_dbm) for each in states} - {OFF_DBM})
    assert powers[0] <= -45 and max(np.diff(powers)) <= 10
    assert states[-1].sent_dbm == OFF_DBM and -2 <= states[-1].most_sent_dbm <= 0

    tracks = read_log(tmp_path / "radar-watch/tracks.csv")
    assert tracks["range"] == pytest.approx(300, abs=20)
    assert tracks["velocity"][tracks["misses"] == 0] == pytest.approx(1.5, abs=0.1)
    assert len(read_log(tmp_path / "radar-watch/status.csv")) >= 28  # of 31 CPIs
    assert "give another --record" in refusal("watch", "radar.toml", *flags, **place)
    command("process", "walk", "--scenario", "radar.toml", cwd=tmp_path)
    (tmp_path / "walk.sigmf-data").unlink()
    again = read_log(tmp_path / "walk-maps/tracks.csv")
    for name in "track", "cpi", "time", "range", "velocity":
        assert again[name] == pytest.approx(tracks[name], abs=1e-3)


@pytest.mark.parametrize("radio", ["lime-mini", "bladerf", "hackrf"])
def test_the_check_finds_a_sound_site_as_planned(radio, tmp_path, place):
    """Each driver has habits that spoil the signal unless they are switched off."""
    chosen = write_plan(tmp_path, radio, slowest=2)
    said = command("watch", "radar.toml", "--check", **place).stdout
    assert "The channel is quiet" in said and shortfalls(said) == []
    person_range = chosen.budget.reach / 1000**0.25
    assert measured(said, "a person is seen to") == pytest.approx(person_range, rel=0.2)
    assert "a person is seen to" in (tmp_path / "radar-check/report.txt").read_text()
    assert (tmp_path / "radar-check/samples.sigmf-data").stat().st_size >= 8 * 2e6
    assert last_state(tmp_path).sent_dbm == OFF_DBM


def test_a_cable_without_its_attenuator_does_no_harm(tmp_path, place):
    """An X310 is taken to send -10 dBm even at its lowest gain, and to be damaged by -15."""
    write_plan(tmp_path, "x310", {"isolation": 0, "noise_figure": 50})
    said = command("watch", "radar.toml", "--check", **place).stdout
    assert -28 < last_state(tmp_path).most_received_dbm <= -24.9
    assert {"power", "isolation", "noise", "a person is seen to"} == set(shortfalls(said))
    assert "endanger the receiver" in said and "attenuator is missing" in said


def test_the_damage_margin_holds_whatever_the_receivers_scale(tmp_path, place):
    """-15 dBm damages a B210. Its plan has 0 dBm and 40 dB of isolation, unless the case says."""
    cases = [
        {"deafer": deafer, "isolation": isolation}
        for deafer in (25, -15)
        for isolation in (0, 20, 40, 55)  # a bare cable, close antennas, the attenuator, good ones
    ]
    cases += [
        {"deafer": 14, "noise_figure": 22, "isolation": 0},  # as a user measured it at 5.8 GHz
        {"deafer": 25, "noise_figure": 33, "isolation": 0},  # which looks like an attenuator
        {"deafer": 25, "isolation": 0, "planned": 90},
        {"deafer": 25, "isolation": 25, "planned": 25},
        {"deafer": 0, "isolation": 40, "wifi": 0.3, "wifi_at": 5.8e9},
        {"deafer": 45, "isolation": 0},  # so deaf that its noise tells nothing
        {"deafer": 14, "noise_figure": 22, "isolation": 0, "spur_dbm": -72},  # which is no gain
        {"deafer": 0, "isolation": 40, "dc_dbm": -60},  # which clips at the highest gain
        {"deafer": 0, "isolation": 28, "rx_step": 8},  # which reads now over 30 dB, now under
    ]
    place["env"] |= {"PYTHONPATH": str(Path(virtual_radio.__file__).parent)}
    python(HERE / "level.py", json.dumps(cases), **place)
    for number, case in enumerate(cases):
        state = virtual_radio.states(tmp_path / f"{number}.log")[-1]
        assert state.most_received_dbm <= -25, case
        if case["isolation"] >= case.get("planned", 40):
            assert state.most_sent_dbm >= min(case["isolation"] - 40, 0) - 3, case


def test_noise_that_eight_bits_round_away_gives_no_scale(tmp_path, place):
    """The DC allows so little gain that the noise stays under the converter's step."""
    write_plan(tmp_path, "hackrf", {"dc_dbm": -60}, slowest=2)
    said = command("watch", "radar.toml", "--check", **place).stdout
    assert "cannot be measured" in said and last_state(tmp_path).most_sent_dbm <= -15


def test_an_antenna_on_the_wrong_port_keeps_the_power_low(tmp_path, place):
    write_plan(tmp_path, "lime", {"tx_port": "BAND1"}, slowest=2, power_dbm=5)
    assert re.search("not hear its own.*BAND2", refusal("watch", "radar.toml", "--check", **place))
    assert last_state(tmp_path).most_sent_dbm <= 0  # a Lime bears 10 dBm
    assert "It failed" in (tmp_path / "radar-check/report.txt").read_text()
    assert (tmp_path / "radar-check/samples.sigmf-data").stat().st_size


def test_gps_needs_a_flag(tmp_path, place):
    site = {"full_scale_dbm": 15, "isolation": 64, "phase_noise": 1.4}
    write_plan(tmp_path, carrier=1575.42e6, slowest=3, site=site)
    assert re.search("GPS.*--cable", refusal("watch", "radar.toml", "--check", **place))
    assert [each.name for each in tmp_path.iterdir()] == ["radar.toml"]
    said = command("watch", "radar.toml", "--check", "--cable", **place).stdout
    assert "Take care" in said
    assert shortfalls(said) == []  # more isolation takes more gain, and its noise is no fault


@pytest.mark.parametrize("fault", ["unplug", "hang"])
def test_a_radio_that_fails_gets_an_error_and_loses_nothing(fault, tmp_path, place):
    write_plan(tmp_path, site={"walker": 50, fault: 2})
    result = command("watch", "radar.toml", "--no-window", "--record", "walk", check=False, **place)
    assert result.returncode == 1
    assert "stopped giving samples, after 2.0 s" in result.stderr.splitlines()[-1]
    assert len(read_log(tmp_path / "radar-watch/tracks.csv")) >= 7
    assert (tmp_path / "walk.sigmf-data").stat().st_size >= 8 * 4e6
    assert last_state(tmp_path).sent_dbm == OFF_DBM


@pytest.mark.parametrize("fault", [{"hang_starting": "tx"}, {"hang_stopping": "rx"}])
def test_a_driver_that_hangs_gets_an_error(fault, tmp_path, place):
    write_plan(tmp_path, site=fault)
    result = command("watch", "radar.toml", "--check", check=False, **place)
    assert result.returncode == 1 and "has stalled" in result.stderr.splitlines()[-1]
    assert last_state(tmp_path).sent_dbm == OFF_DBM


def signalled(arguments, number, after, place):
    """The exit status and the rest of the output, if the signal comes after that text."""
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, text=True, **place
    ) as process:
        try:
            assert any(after in line for line in process.stdout)
            process.send_signal(number)
            rest = process.communicate(timeout=TIMEOUT)[0]
        finally:
            process.kill()
    return process.returncode, rest


def test_ctrl_c_ends_the_watch(tmp_path, place):
    write_plan(tmp_path, site={"walker": 50})
    arguments = "-m", "gnuradio.pqradar", "watch", "radar.toml", "--no-window"
    status, rest = signalled(arguments, signal.SIGINT, "begins", place)
    assert status == 0 and "The transmitter is off" in rest
    assert last_state(tmp_path).sent_dbm == OFF_DBM


def test_a_radio_that_never_opens_is_named_and_can_be_given_up(tmp_path, place):
    write_plan(tmp_path, site={"hang_opening": 1})
    arguments = "-m", "gnuradio.pqradar", "watch", "radar.toml", "--check"
    assert signalled(arguments, signal.SIGINT, "Opening the USRP B210", place)[0] == -signal.SIGINT


def test_closing_the_window_ends_the_watch(tmp_path, place, display):
    write_plan(tmp_path, site={"walker": 50, "realtime": 1})
    place["env"] = display | place["env"] | {"DISPLAY": display["DISPLAY"]}
    said = python(HERE / "close_window.py", "watch", "radar.toml", **place).stdout
    assert "The transmitter is off" in said and "track 1 begins" in said
    assert "The window shows 507 m" in said  # the wish of 300 m, and a range cell of 207 m
    assert last_state(tmp_path).sent_dbm == OFF_DBM


def with_stand_ins(folder, radio, site, **wish):
    """The start of a command line, for a plan that names no virtual device."""
    train = write_plan(folder, radio, address="", **wish).grid.train
    if radio == "pluto":
        size = snapshots.receive_buffer(virtual_radio.RADIOS[radio], train)
        site = site | {"cyclic": snapshots.cyclic_buffer(train)}
        if train.sample_rate > 4e6:
            transfer = round(size * train.sample_rate / 4e6)
            site |= {"snapshot": size, "transfer": transfer, "queued": 2}
    return HERE / "stand_ins.py", virtual_radio.address(radio, log="device.log", **site)


def test_a_b210_through_stand_ins_for_uhd(tmp_path, place):
    start = with_stand_ins(tmp_path, "b210", {})
    assert shortfalls(python(*start, "watch", "radar.toml", "--check", **place).stdout) == []
    calls = (tmp_path / "calls.txt").read_text().splitlines()
    assert "num_recv_frames=256,num_send_frames=256" in calls[0]
    assert calls[1] == calls[-1] == "usrp_sink set_gain 0 0"
    assert "usrp_source set_auto_iq_balance False 0" in calls
    assert not any("agc" in each for each in calls)


def test_a_plutos_snapshots_keep_true_time(tmp_path, place):
    site = {"walker": 50, "speed": 8}
    start = with_stand_ins(tmp_path, "pluto", site, sample_rate=10e6, range=80, slowest=7, rcs=1)
    flags = "--no-window", "--seconds", 3, "--record", "walk"
    said = python(*start, "watch", "radar.toml", *flags, **place).stdout
    assert shortfalls(said) == [] and "dropped" not in said
    assert re.findall(r"track (\d+) (\w+) at", said) == [("1", "begins")]
    # A snapshot has 1.06 million samples, of which USB carries 4 million a second.
    tracks = read_log(tmp_path / "radar-watch/tracks.csv")
    assert len(tracks) >= 4 and np.diff(tracks["time"][-4:]) == pytest.approx(0.264, abs=0.01)
    assert tracks["velocity"] == pytest.approx(8, abs=0.3)
    assert last_state(tmp_path).sent_dbm < -85  # the buffer repeats, but at the lowest gain
    said = command("process", "walk", "--scenario", "radar.toml", cwd=tmp_path).stdout
    (tmp_path / "walk.sigmf-data").unlink()
    assert "; 0 CPIs dropped" in said and "were lost" not in said
    assert "lost_samples" not in (tmp_path / "radar-watch/status.csv").read_text()
    assert read_log(tmp_path / "walk-maps/tracks.csv")["time"] == pytest.approx(tracks["time"])


def test_ctrl_z_quietens_a_plutos_cyclic_buffer(tmp_path, place):
    """It becomes a SIGTERM."""
    start = with_stand_ins(tmp_path, "pluto", {}, slowest=2)
    arguments = *start, "watch", "radar.toml", "--no-window"
    assert signalled(arguments, signal.SIGTSTP, "3. Checking", place)[0] in (0, 130)
    state = last_state(tmp_path)
    assert state.most_sent_dbm > -2 and state.sent_dbm < -85
