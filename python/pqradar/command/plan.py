# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar plan`"""

import math
import shlex
import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from ..detection.response import doppler_resolution, range_resolution
from ..files.text import replacing
from ..planning import documents
from ..planning.bands import occupied_bandwidth, open_band
from ..planning.budget import CONVERTER_NOISE_DB, LEAKAGE_DB, NEEDED_SNR_DB
from ..planning.limits import warnings_of
from ..planning.planner import Plan, plan, shown_range
from ..planning.radios import at
from ..planning.snapshots import SNAPSHOT_BUFFERS, map_interval
from ..planning.wish import Wish

_WIRE_BYTES, _FILE_BYTES = 4, 8  # a sample: 16-bit I and Q, and floats
_ZERO_ERROR = 0.13  # samples, by which near clutter may pull the leakage's peak


def _range_cell(chosen: Plan) -> float:
    """In m."""
    return range_resolution(chosen.grid.train) * chosen.grid.range_step


def _update_rate(chosen: Plan) -> str:
    radio, train = chosen.radio, chosen.grid.train
    interval = map_interval(radio, train)
    if not radio.takes_snapshots(train.sample_rate):
        return f"{1 / interval:.3g} maps a second"
    return (
        f"{1 / interval:.2g} maps a second, each {SNAPSHOT_BUFFERS * interval:.0f} s late, from "
        f"snapshots; --sample-rate {radio.sample_rate / 1e6:g}M streams"
    )


def _radar_rows(chosen: Plan) -> dict[str, str]:
    grid, train = chosen.grid, chosen.grid.train
    speed_cell = train.velocity(doppler_resolution(train))
    pri_metres = train.pri_samples * grid.range_step
    streamed = min(train.sample_rate, chosen.radio.sample_rate) / 1e6
    target_band = "off"
    if grid.target_band:
        target_band = f"±{train.velocity(grid.target_band):.3g} m/s, for clean fast targets"
    return {
        "pulses": f"{len(train.design)} of {train.codes.shape[-1]} chips, "
        f"every {train.pri * 1e6:.4g} µs",
        "resolution": f"{_range_cell(chosen):.3g} m, {speed_cell:.2g} m/s",
        "range zero": f"at the leakage, to within {_ZERO_ERROR * grid.range_step:.0f} m",
        "unambiguous": f"{pri_metres:.0f} m, ±{train.velocity(math.pi):.0f} m/s",
        "in the window": f"{shown_range(grid, chosen.farthest)} m, ±{-grid.velocities[0]:.3g} m/s",
        "computed": f"to {grid.ranges[-1]:.0f} m, since the detector learns the noise from the "
        "cells beyond a target",
        "target band": target_band,
        "update rate": _update_rate(chosen),
        "data rate": f"{_WIRE_BYTES * streamed:g} MB/s; {_FILE_BYTES * streamed:g} MB/s to record",
    }


def _radio_rows(chosen: Plan) -> dict[str, str]:
    radio, budget, train = chosen.radio, chosen.budget, chosen.grid.train
    device, carrier, band = budget.device, budget.carrier, open_band(train)
    tx_gain, _ = radio.tx_setting(carrier, device.power_dbm)
    rx_gain = radio.rx_gain(carrier, budget.full_scale_dbm)
    return {
        "band": band.name if band else "NEITHER ISM NOR AMATEUR",
        "bandwidth": f"{occupied_bandwidth(train) / 1e6:.3g} MHz holds 99% of the power",
        "power": f"{device.power_dbm:g} dBm at the peak, "
        f"{device.power_dbm + device.tx_gain_db:g} dBm EIRP",
        "gains": f"about {tx_gain:g} dB to transmit and {rx_gain:g} dB to receive",
        "antennas": "transmit on {}, receive on {}".format(*at(radio.antennas, carrier)),
        "receiver": f"a noise figure of {budget.noise_figure_db:g} dB, "
        f"{budget.phase_noise_deg:.1f}° of phase noise, damaged by {radio.damage_dbm:g} dBm",
    }


def _budget_rows(chosen: Plan) -> dict[str, str]:
    budget = chosen.budget
    return {
        "full scale": f"{budget.full_scale_dbm:.1f} dBm",
        "leakage": f"{LEAKAGE_DB:.1f} dB, with {budget.device.isolation_db:g} dB of isolation",
        "echo": f"{budget.echo_db(chosen.farthest):.1f} dB",
        "noise": f"{budget.floor_db:.1f} dB: thermal {budget.thermal_db:.1f}, converter "
        f"{CONVERTER_NOISE_DB}, {chosen.radio.bits} bits, and phase noise",
        "processing gain": f"{budget.processing_gain_db:.1f} dB",
        "SNR": f"{budget.snr_db(chosen.farthest):.1f} dB, where {NEEDED_SNR_DB} are needed",
        "detected": f"from {chosen.nearest:.0f} m to {chosen.promised:.0f} m at least",
    }


def _print_plan(chosen: Plan) -> None:
    radio, budget = chosen.radio, chosen.budget
    tuning = f"{budget.carrier / 1e9:g} GHz and {budget.train.sample_rate / 1e6:g} MS/s"
    target = f"{budget.rcs:g} m² at {chosen.farthest:g} m"
    sections = {
        f"{radio.title} at {tuning}": _radio_rows(chosen),
        "The radar": _radar_rows(chosen),
        f"Link budget for {target}, against full scale": _budget_rows(chosen),
    }
    for heading, rows in sections.items():
        print(heading, *(f"  {key:16} {text}" for key, text in rows.items()), "", sep="\n")
    if chosen.farthest < (cell := _range_cell(chosen)):
        print(
            f"All of {chosen.farthest:g} m lies within one range cell of {cell:.3g} m. So you get "
            "presence and speed, and only a rough range: two movers at one speed count as one.\n"
        )
    print(f"The radio's figures are from {radio.sources}.")
    if radio.not_stated:
        print(f"Not stated there, and so only a default: the {', '.join(radio.not_stated)}.")
    if radio.caution:
        print(radio.caution)


def run(arguments: Namespace) -> None:
    chosen = plan(Wish(**{each.name: getattr(arguments, each.name) for each in fields(Wish)}))
    out = arguments.out / "radar" if arguments.out.is_dir() else arguments.out
    stem = str(out).removesuffix(".toml").removesuffix(".grc")
    name = Path(stem).name
    files = {
        f"{stem}.toml": (documents.scenario_text(chosen), "for watch, simulate and process"),
        f"{stem}.grc": (documents.radio_flowgraph(chosen, name), "for the radio"),
        f"{stem}-model.grc": (
            documents.model_flowgraph(chosen, f"{name}-model"),
            "which needs no radio",
        ),
    }
    _print_plan(chosen)
    for warning in warnings_of(chosen.budget):
        warnings.warn(warning, stacklevel=1)
    for path in files:
        if Path(path).exists() and not arguments.overwrite:
            raise FileExistsError(f"{path} exists; give another --out, or --overwrite")
    for path, (text, use) in files.items():
        with replacing(path) as stream:
            stream.write(text.encode())
        print(f"Wrote {shlex.quote(path)}, {use}")
    print(f"Next: pqradar watch {shlex.quote(f'{stem}.toml')} --check")
