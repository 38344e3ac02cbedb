# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the radar for a second, and holds what it measures against what the plan assumed."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..blocks.plumbing.notices import collect_notices
from ..blocks.receiver import receiver
from ..blocks.sigmf_sink import sigmf_sink
from ..blocks.train_stabilizer import LEAST_INTERFERENCE_DB
from ..checks import Array
from ..planning.budget import LEAKAGE_DB, Budget, reach
from ..scene.link import Link
from ..waveforms.grid import MapGrid
from .drivers import RadioError
from .rig import Rig
from .running import Keeper, Run

_SECONDS, _LEAST_CPIS = 1.0, 5  # a lock takes up to three
_SNAPSHOTS = 2
SHORT_DB = 3  # from which a figure falls short of the plan's
_SHORT_RANGE = 0.8  # of the plan's, which is 4 dB
_BARE_CABLE_DB = 15  # of isolation: none, but for the error of an uncalibrated radio
_PERSON_RCS = 1  # m²

_POWER_CURES = {
    "radio": "The radio gives no more. Use antennas with more gain.",
    "damage": "More might endanger the receiver. Raise the isolation, or plan with the true one.",
    "clipping": "More would clip, even at the lowest receive gain. Raise the isolation.",
}


class Measured(NamedTuple):
    report: dict[str, Any]  # the stabilizer's
    maps: int
    dropped: int  # CPIs
    map_floor_db: float


class Finding(NamedTuple):
    name: str
    measured: str
    planned: str
    cure: str  # empty if all is well


def map_floor_db(cells: Array) -> float:
    """The noise's mean power. It is exponential, so its median is ln 2 of that."""
    return 10 * math.log10(max(np.median(np.abs(cells) ** 2) / math.log(2), 1e-30))


def _short_run(rig: Rig) -> Run:
    train = rig.train
    samples = max(round(_SECONDS * train.sample_rate), _LEAST_CPIS * train.cpi_samples)
    return Run(rig, _SNAPSHOTS * rig.snapshot_samples or samples)


def record(rig: Rig, grid: MapGrid, recording: Path) -> None:
    """As `measure` does, where there is nothing to measure."""
    run = _short_run(rig)
    run.top.connect(run.samples, sigmf_sink(recording, grid))
    run.go()


def measure(rig: Rig, grid: MapGrid, recording: Path | None) -> Measured:
    """Raises RadioError if there is no lock. The recording is whole even then."""
    run = _short_run(rig)
    cells = grid.doppler_bins * grid.range_bins
    chain = receiver(grid, synchronize=True, stabilize=True)
    keeper = Keeper(cells * (run.wanted // rig.train.cpi_samples + 1))
    run.top.connect(run.samples, chain, keeper)
    recorder = sigmf_sink(recording, grid) if recording else None
    if recorder:
        run.top.connect(run.samples, recorder)
    collect_notices(keeper, True)  # the findings say the same, in their place
    run.go()
    said = collect_notices(keeper, False)
    if recorder and recorder.error:
        raise recorder.error
    maps = len(keeper.kept) // cells
    if maps == 0 or chain.stabilizer is None:
        raise RadioError(str(said[-1]) if said else "the pulses are heard, but give no lock")
    # Between snapshots, CPIs are missing by design.
    dropped = max(_SNAPSHOTS - maps, 0) if rig.snapshot_samples else chain.dropped_cpis()
    return Measured(chain.stabilizer.report(), maps, dropped, map_floor_db(keeper.kept))


def _finding(name: str, form: str, measured: float, planned: float, cure: str) -> Finding:
    shown = form.format(measured) if math.isfinite(measured) else "unknown"
    return Finding(name, re.sub("^-0 ", "0 ", shown), form.format(planned), cure)


def _levels(rig: Rig, plan: Budget, limit: str, report: dict[str, Any]) -> list[Finding]:
    device, leakage_db = plan.device, report["leakage_db"]
    isolation_db = rig.power_dbm - leakage_db - rig.full_scale_dbm
    power_cure = isolation_cure = leakage_cure = ""
    if rig.power_dbm < device.power_dbm - SHORT_DB:
        power_cure = _POWER_CURES.get(limit, "")
        if limit == "damage" and rig.measured_scale_dbm is None:
            power_cure = "The receiver's input cannot be measured. The flowgraph can send more."
    if isolation_db < device.isolation_db - SHORT_DB:
        isolation_cure = (
            "Set the antennas further apart, put a metal sheet between them, and clear what is "
            "close in front."
        )
        if isolation_db < _BARE_CABLE_DB:
            isolation_cure = f"If this is the cable, its attenuator is missing. {isolation_cure}"
    if leakage_db < LEAKAGE_DB - 2 * SHORT_DB:
        leakage_cure = "The receive gain is at its end. Check the antennas and their connectors."
    if report["clipped"]:
        leakage_cure = "Something clips the receiver. Turn the antennas away from what is near."
    return [
        _finding("power", "{:.0f} dBm", rig.power_dbm, device.power_dbm, power_cure),
        _finding("isolation", "{:.0f} dB", isolation_db, device.isolation_db, isolation_cure),
        _finding("leakage", "{:.0f} dBFS", leakage_db, LEAKAGE_DB, leakage_cure),
    ]


def _expected_noise_db(rig: Rig, plan: Budget) -> float:
    """The plan's receiver at the present gain, since more gain raises noise and echoes alike."""
    isolation_db = plan.device.isolation_db + plan.full_scale_dbm - rig.full_scale_dbm
    return replace(plan, device=replace(plan.device, isolation_db=isolation_db)).noise_db


def _noises(rig: Rig, plan: Budget, report: dict[str, Any]) -> list[Finding]:
    noise_cure = phase_cure = interference_cure = ""
    noise_db = _expected_noise_db(rig, plan)
    if report["noise_db"] > noise_db + SHORT_DB:
        noise_cure = "Shorten the receive cable, and move away from computers and USB 3 leads."
    if report["phase_noise_deg"] > plan.phase_noise_deg * 10 ** (SHORT_DB / 20):
        phase_cure = "Fix the antennas and cables so that nothing shakes, or use a lower carrier."
    if not report["stabilized"]:
        phase_cure = f"It is not taken out: {report['reason']}. Step back from the antennas."
    if report["interference_db"] > LEAST_INTERFERENCE_DB:
        interference_cure = "Plan with a quieter --carrier."
    return [
        _finding("noise", "{:.0f} dBFS", report["noise_db"], noise_db, noise_cure),
        _finding(
            "phase noise", "{:.1f}°", report["phase_noise_deg"], plan.phase_noise_deg, phase_cure
        ),
        _finding("interference", "{:.0f} dB", report["interference_db"], 0, interference_cure),
    ]


def _losses(measured: Measured) -> Finding:
    cure = ""
    if measured.dropped > 0:
        cure = (
            "Give the radio a USB port of its own, close other programs, or plan with a lower "
            "--sample-rate."
        )
    cpis = measured.maps + measured.dropped
    return Finding("lost samples", f"in {measured.dropped} of {cpis} CPIs", "none", cure)


def _reach(rig: Rig, plan: Budget, grid: MapGrid, measured: Measured) -> Finding:
    """By the radar equation, against the floor of a real map, and no further than that goes."""
    now = plan.link_settings | {"power_dbm": rig.power_dbm, "full_scale_dbm": rig.full_scale_dbm}
    metres = reach(Link(rig.carrier, **now), _PERSON_RCS, measured.map_floor_db)
    planned = reach(Link(rig.carrier, **plan.link_settings), _PERSON_RCS, plan.map_floor_db)
    metres, planned = min(metres, grid.ranges[-1]), min(planned, grid.ranges[-1])
    cure = ""
    if metres < _SHORT_RANGE * planned:
        cure = (
            "Cure what stands above, keep still during the check, or use antennas with more gain."
        )
    return _finding("a person is seen to", "{:.0f} m", metres, planned, cure)


def findings(
    rig: Rig, plan: Budget, grid: MapGrid, limit: str, measured: Measured
) -> list[Finding]:
    """`limit` is what `set_levels` gave."""
    return [
        *_levels(rig, plan, limit, measured.report),
        *_noises(rig, plan, measured.report),
        _losses(measured),
        _reach(rig, plan, grid, measured),
    ]
