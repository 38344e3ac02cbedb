# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar plan`"""

import math
import shlex
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

import numpy as np

from ..detection.response import range_resolution
from ..files.text import replacing
from ..planning import documents
from ..planning.budget import CONVERTER_NOISE_DB, LEAKAGE, NEEDED_SNR_DB
from ..planning.planner import Plan, plan
from ..planning.wish import Wish
from ..waveforms.train import PulseTrain

_WIRE_BYTES, _FILE_BYTES = 4, 8  # a sample: 16-bit I and Q, and floats
_BAND_SHARE = 0.99
_ZERO_ERROR = 0.13  # samples, by which near clutter may pull the leakage's peak


def _occupied_bandwidth(train: PulseTrain) -> float:
    """In Hz. The two codes' spectra add to a constant, so it is the chip's."""
    power = np.sort(np.abs(np.fft.fft(train.chip, 4096)) ** 2)[::-1]
    return np.searchsorted(np.cumsum(power), _BAND_SHARE * power.sum()) / 4096 * train.sample_rate


def _range_cell(chosen: Plan) -> float:
    """In m."""
    return range_resolution(chosen.grid.train) * chosen.grid.range_step


def _report(chosen: Plan) -> dict[str, dict[str, str]]:
    grid, train, budget, wish = chosen.grid, chosen.grid.train, chosen.budget, chosen.wish
    speed_cell = train.velocity(2 * math.pi * train.design.effective_bandwidth)
    metres, length = _range_cell(chosen), train.codes.shape[-1]
    pri_metres = train.pri_samples * grid.range_step
    rate, leakage_db = train.sample_rate / 1e6, 20 * math.log10(LEAKAGE)
    return {
        f"{chosen.radio.title} at {(train.carrier or 0) / 1e9:g} GHz and {rate:g} MS/s": {
            "pulses": f"{len(train.design)} of {length} chips, every {train.pri * 1e6:.4g} µs",
            "resolution": f"{metres:.3g} m, {speed_cell:.2g} m/s",
            "range zero": f"at the leakage, to within {_ZERO_ERROR * grid.range_step:.0f} m",
            "unambiguous": f"{pri_metres:.0f} m, ±{train.velocity(math.pi):.0f} m/s",
            "on the map": f"{grid.ranges[-1]:.0f} m, ±{-grid.velocities[0]:.3g} m/s",
            "target band": f"±{train.velocity(grid.target_band):.3g} m/s, for clean fast targets"
            if grid.target_band
            else "off",
            "update rate": f"{1 / train.cpi_duration:.3g} maps a second",
            "bandwidth": f"{_occupied_bandwidth(train) / 1e6:.3g} MHz holds 99% of the power",
            "data rate": f"{_WIRE_BYTES * rate:g} MB/s each way; "
            f"{_FILE_BYTES * rate:g} MB/s to record",
        },
        f"Link budget for {wish.rcs:g} m² at {chosen.farthest:g} m, against full scale": {
            "full scale": f"{budget.full_scale_dbm:.1f} dBm",
            "leakage": f"{leakage_db:.1f} dB; set the receive gain for this",
            "echo": f"{budget.echo_db(chosen.farthest):.1f} dB",
            "noise": f"{budget.floor_db:.1f} dB: thermal {budget.thermal_db:.1f}, converter "
            f"{CONVERTER_NOISE_DB}, and phase noise",
            "processing gain": f"{budget.processing_gain_db:.1f} dB",
            "SNR": f"{budget.snr_db(chosen.farthest):.1f} dB, where {NEEDED_SNR_DB} are needed",
            "detected": f"from {chosen.nearest:.0f} m to {chosen.promised:.0f} m",
        },
    }


def run(arguments: Namespace) -> None:
    chosen = plan(Wish(**{each.name: getattr(arguments, each.name) for each in fields(Wish)}))
    out = arguments.out / "radar" if arguments.out.is_dir() else arguments.out
    stem = str(out).removesuffix(".toml").removesuffix(".grc")
    name = Path(stem).name
    files = {
        Path(f"{stem}.toml"): (documents.scenario_text(chosen), "for simulate and process"),
        Path(f"{stem}.grc"): (documents.radio_flowgraph(chosen, name), "for the radio"),
        Path(f"{stem}-model.grc"): (
            documents.model_flowgraph(chosen, f"{name}-model"),
            "which needs no radio",
        ),
    }
    for heading, rows in _report(chosen).items():
        print(heading, *(f"  {key:16} {text}" for key, text in rows.items()), "", sep="\n")
    if chosen.farthest < (cell := _range_cell(chosen)):
        print(
            f"All of {chosen.farthest:g} m lies within one range cell of {cell:.3g} m. So you get "
            "presence and speed, and only a rough range: two movers at one speed count as one.\n"
        )
    print(f"The radio's limits are from: {chosen.radio.source}.")
    for path in files:
        if path.exists() and not arguments.overwrite:
            raise FileExistsError(f"{path} exists; give another --out, or --overwrite")
    for path, (text, use) in files.items():
        with replacing(path) as stream:
            stream.write(text.encode())
        print(f"Wrote {shlex.quote(str(path))}, {use}")
