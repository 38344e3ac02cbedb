# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements and the refusals of the code that runs radios."""

import csv
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pmt
import pytest
import virtual_radio
from flowgraphs import play, python, run, tag, time_tag, wire
from gnuradio import blocks, gr, pdu, soapy
from gnuradio import pqradar as pq
from gnuradio.pqradar.command.status import Status
from gnuradio.pqradar.command.watch_logs import StatusLog
from gnuradio.pqradar.files.device import read_device
from gnuradio.pqradar.hardware import drivers, pluto_queue, running
from gnuradio.pqradar.hardware.levelling import leakage_db
from gnuradio.pqradar.planning.planner import plan
from gnuradio.pqradar.planning.radios import RADIOS
from gnuradio.pqradar.planning.snapshots import map_interval, receive_buffer
from gnuradio.pqradar.planning.wish import Wish
from hypothesis import given, settings
from hypothesis import strategies as st

TRAIN = pq.PulseTrain(pq.golay_pair(64), pq.tapered(64), 5e-4, 1e6, 2.45e9, 2, "gaussian")


def noise(seed, count):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, (count, 2)) @ [1, 1j]


@settings(max_examples=20)
@given(st.floats(-60, -6), st.integers(0, 999), st.floats(0, 0.4))
def test_the_leakage_is_measured_beside_bursts_dc_and_a_loss(level_db, delay, busy):
    samples = 10 ** (level_db / 20) * np.roll(TRAIN.samples().ravel(), delay)
    samples = np.delete(samples + 3e-4 * noise(delay, len(samples)), slice(20_000, 20_321))
    burst = int(busy * len(samples))
    samples[:burst] += 0.5 * noise(1, burst)
    assert leakage_db(TRAIN, samples + 0.05 - 0.02j) == pytest.approx(level_db, abs=0.5)


@pytest.mark.parametrize("tone, hiss", [(0, 0), (0, 0.1), (0.5, 0), (0.5, 1e-3)])
def test_neither_noise_nor_a_tone_passes_for_leakage(tone, hiss):
    samples = tone * np.exp(0.3j * np.arange(32_000)) + hiss * noise(0, 32_000)
    assert leakage_db(TRAIN, samples) is None


@pytest.mark.parametrize("silent", [[], [2], [2, 3]])
def test_of_snapshots_only_a_failed_one_counts_as_dropped(silent, tmp_path):
    cpi = TRAIN.samples().ravel()
    size = len(cpi) + 20 * TRAIN.pri_samples
    snapshots = [np.resize(cpi, size) * (number not in silent) for number in range(6)]
    starts = [(number * size, number * (size + 4 * len(cpi)) / 1e6) for number in range(6)]
    marks = [time_tag(*start) for start in starts]
    marks += [tag(place, "pq_pause", pmt.PMT_T) for place, _ in starts]
    samples = np.concatenate(snapshots) + 0.01 * noise(0, 6 * size)
    chain = pq.receiver(pq.MapGrid(TRAIN, 0, 8, 8), synchronize=True)
    status, messages = Status(chain), blocks.message_debug()
    status.open(tmp_path / "status.csv")
    top = wire(play(samples, marks), chain, StatusLog(status))
    top.msg_connect(chain, "status", messages, "store")
    run(top)

    states = [pmt.to_python(messages.get_message(i)) for i in range(messages.num_messages())]
    assert all(each["locked"] for each in states) == (not silent)
    assert chain.dropped_cpis() == states[-1]["drops"]["no_signal"] == len(silent)
    with (tmp_path / "status.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [each["dropped"] for each in rows] == ["no_signal" * (n in silent) for n in range(6)]
    times = [float(each["time"]) for each in rows]
    assert times == pytest.approx([time for _, time in starts], abs=0.005)


def test_libiio_is_called_soundly_and_a_refusal_is_borne(tmp_path):
    """A context from a file has the Pluto's receiver, but no queue, and opens no device."""
    path = tmp_path / "pluto.xml"
    path.write_text('<context name="xml"><device id="iio:device0" name="cf-ad9361-lpc"/></context>')
    assert not pluto_queue.set_length(f"xml:{path}", 2)
    assert not pluto_queue.set_length(f"xml:{tmp_path / 'missing.xml'}", 2)


def test_a_missing_driver_gets_its_package(monkeypatch, tmp_path):
    def no_match(*_):
        raise RuntimeError("SoapySDR::Device::make() no match")

    monkeypatch.setattr(soapy, "sink", no_match)
    for name in "SOAPY_SDR_ROOT", "SOAPY_SDR_PLUGIN_PATH":
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(OSError, match="install the package soapysdr-module-lms7"):
        drivers.open_driver(RADIOS["lime"], TRAIN, "", "")
    (tmp_path / "libLMS7Support.so").touch()
    with pytest.raises(OSError, match="Check its cable"):
        drivers.open_driver(RADIOS["lime"], TRAIN, "", "")


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"carrier": 1575e6}, "GPS.*'licensed'"),
        ({"carrier": 1278.75e6}, "satellite navigation.*'licensed'"),  # within an amateur band
        ({"carrier": None}, "needs a 'carrier'"),
    ],
)
def test_the_block_refuses_before_it_opens_the_radio(changes, words):
    with pytest.raises(ValueError, match=words):
        pq.transceiver(TRAIN.replace(**changes), "lime", address="driver=pqradar_loopback")


@pytest.mark.parametrize("key, value", [("power_dbm", 1e3), ("address", 7), ("gain", 3)])
def test_a_mistake_in_the_device_is_named(key, value):
    with pytest.raises(ValueError, match=key):
        read_device({"radio": "b210", key: value})


def test_a_stalled_pluto_is_given_up_within_3_s(monkeypatch):
    """By a clock of the test's own, with a source that gives nothing and does not end."""
    train, clock = plan(Wish("pluto")).grid.train, SimpleNamespace(now=0.0)
    monkeypatch.setattr(running, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(running, "enlarge_output", lambda *_: None)
    monkeypatch.setattr(running.Run, "_count_samples", lambda _: clock.now < 1)
    rig = Mock(radio=RADIOS["pluto"], train=train, is_cyclic=True, delivered_rate=4e6)
    rig.snapshot_samples = receive_buffer(rig.radio, train)
    rig.connect_receiver.return_value = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    stalled = running.Run(rig, transmit=False)
    stalled.top.connect(stalled.samples, blocks.null_sink(8))

    def pause():
        clock.now += running.POLL_SECONDS

    with pytest.raises(OSError, match="may still be transmitting"):
        stalled.go(pause)
    assert 1.2 * map_interval(rig.radio, train) < clock.now - 1 < 2.8
    rig.switch_off.assert_called()


def test_the_block_keeps_its_maps_right_through_losses_and_quietens_a_pluto(tmp_path, soapy_plugin):
    """For each way in which a driver tells of an overflow, or does not."""
    script = Path(__file__).with_name("overflows.py")
    device = virtual_radio.address("pluto", cyclic=16_400, phase_noise=0, log="device.log")
    environment = soapy_plugin | {"PYTHONPATH": str(Path(virtual_radio.__file__).parent)}
    python(script, device, cwd=tmp_path, env=environment)
    state = virtual_radio.states(tmp_path / "device.log")[-1]
    assert -11 < state.most_sent_dbm <= -10 and state.sent_dbm < -85
