# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of radios, and the planner's care for its user."""

import re

import pytest
from flowgraphs import command
from gnuradio.pqradar.files.scenario import load_scenario
from gnuradio.pqradar.planning import snapshots
from gnuradio.pqradar.planning.bands import open_band
from gnuradio.pqradar.planning.documents import radio_flowgraph, scenario_text
from gnuradio.pqradar.planning.limits import warnings_of
from gnuradio.pqradar.planning.planner import plan, shown_range
from gnuradio.pqradar.planning.radios import RADIOS, at, radio_name
from gnuradio.pqradar.planning.wish import Wish
from hypothesis import given
from hypothesis import strategies as st


def test_figures_that_the_makers_state():
    assert RADIOS["b210"].power_dbm(2.45e9, gain=89.75, amplitude=1) == 20
    assert RADIOS["bladerf"].power_dbm(2.45e9, gain=60, amplitude=1) == 0
    assert RADIOS["hackrf"].power_dbm(5.8e9, gain=61, amplitude=1) == 0
    assert at(RADIOS["lime"].antennas, 2.45e9) == ("BAND2", "LNAH")
    assert at(RADIOS["lime-mini"].antennas, 2.45e9) == ("BAND1", "LNAH")


def test_a_figure_without_a_source_is_named_as_a_default():
    assert {name for name, each in RADIOS.items() if not each.not_stated} == {
        *("b200", "b205mini", "b210", "pluto", "bladerf")
    }
    assert RADIOS["lime-mini"].not_stated == ["receive scale"]
    assert RADIOS["hackrf"].not_stated == ["receive scale", "noise figure", "phase noise"]


@given(st.sampled_from(sorted(RADIOS)), st.floats(-100, 40))
def test_a_setting_is_within_the_drivers_range_and_never_sends_more_than_asked(name, power):
    radio = RADIOS[name]
    gain, amplitude = radio.tx_setting(radio.carrier, power)
    assert radio.tx_gains.lowest <= gain <= radio.tx_gains.highest and 0 < amplitude <= 0.6
    wanted = min(power, radio.most_power_dbm(radio.carrier))
    assert wanted - 1 <= radio.power_dbm(radio.carrier, gain, amplitude) <= power + 1e-6


@pytest.mark.parametrize("name", RADIOS)
def test_each_radios_default_plan_is_in_an_ism_band_and_needs_no_warning(name):
    budget = plan(Wish(name, address="serial=1", tx_address="serial=2", range=50)).budget
    assert "ISM" in open_band(budget.train).name and warnings_of(budget) == []


def test_names_as_people_type_them():
    typed = "LimeSDR Mini", "USRP B205mini", "ADALM-PLUTO", "PlutoSDR", "bladeRF"
    assert [*map(radio_name, typed)] == ["lime-mini", "b205mini", "pluto", "pluto", "bladerf"]


@pytest.mark.parametrize(
    "name, why", [("RTL-SDR", "only receives.*Add a radio"), ("hackrf", "needs two.*CLKIN")]
)
def test_a_radio_that_cannot_serve_is_told_what_to_add(name, why):
    with pytest.raises(ValueError, match=why):
        plan(Wish(name))


@pytest.mark.parametrize(
    "wish, words",
    [
        ({"carrier": 1575.42e6}, "GPS.*endanger lives"),
        ({"carrier": 1090e6}, "aircraft"),
        ({"carrier": 1270e6}, "satellite navigation"),  # although amateurs share it
        ({"carrier": 1620e6}, "aircraft"),
        ({"carrier": 2350e6}, "needs a licence"),  # not for amateurs in the United States
        ({"carrier": 3.4e9}, "needs a licence"),  # nor this
        ({"carrier": 2482e6}, "needs a licence"),  # the carrier is inside, but not the signal
        ({"power_dbm": 20, "isolation_db": 60}, "at most 15.6 dBm.*--power-dbm 15"),
        ({"isolation_db": 20}, "within 10 dB.*--power-dbm -20"),
        ({"isolation_db": 90}, "until it hears its own leakage"),
    ],
)
def test_warnings(wish, words):
    (warning,) = warnings_of(plan(Wish(range=20, slowest=2, **wish)).budget)
    assert re.search(words, warning)


def test_a_suggested_power_is_10_db_clear_of_damage():
    with pytest.raises(ValueError, match="This would work: --power-dbm -25[.]"):
        plan(Wish(isolation_db=10, range=10))  # -15 dBm damages a B210


def test_the_budget_has_the_radios_phase_noise_at_that_carrier():
    low, high = (plan(Wish(carrier=each, range=50)).budget for each in (2.45e9, 5.8e9))
    assert (low.phase_noise_deg, high.phase_noise_deg) == pytest.approx((1.41, 2.12), abs=0.01)
    assert high.floor_db > low.floor_db + 1


def test_the_map_and_the_simulated_target_fit_the_wish(tmp_path):
    for metres in 30, 80, 100:
        chosen = plan(Wish(range=metres))
        (tmp_path / "radar.toml").write_text(scenario_text(chosen))
        shown = shown_range(chosen.grid, load_scenario(tmp_path / "radar.toml").device.range)
        assert metres < shown <= metres + 25  # a range cell is 21 m
        assert f"max_range: '{shown}'" in radio_flowgraph(chosen, "radar")
    cars = plan(Wish(range=200, fastest=40, rcs=100))
    (tmp_path / "cars.toml").write_text(scenario_text(cars))
    assert max(each.velocity for each in load_scenario(tmp_path / "cars.toml").targets) == 20


@pytest.mark.parametrize("rate", [4e6, 20e6])
def test_a_plutos_buffers(rate):
    train = plan(Wish("pluto", sample_rate=rate)).grid.train
    period, received = 2 * train.pri_samples, snapshots.receive_buffer(RADIOS["pluto"], train)
    assert received % 2 == 0 and received % period and 4 * received <= 2**26
    assert snapshots.cyclic_buffer(train) % period == 0
    assert (received > train.cpi_samples) == (rate == 20e6)


def test_what_a_plan_prints(tmp_path):
    result = command("plan", "--radio", "pluto", "--carrier", "2.9GHz", cwd=tmp_path)
    assert "resolution       20.7 m" in result.stdout
    assert re.search(r"0\.\d+ maps a second, each 3 s late.* snapshots", result.stdout)
    assert re.search(r"gains +about -4 dB to transmit and 39 dB to receive", result.stdout)
    assert result.stdout.endswith("Next: pqradar watch radar.toml --check\n")
    assert "air traffic control" in result.stderr


def test_a_hackrf_is_asked_for_no_gain_that_its_library_refuses():
    """Of what lies over the amplifier's 14 dB, SoapyHackRF gives 40/62 to a stage of 62 dB."""
    assert int((RADIOS["hackrf"].rx_gains[0].highest - 14) * 40 / 62) <= 62
