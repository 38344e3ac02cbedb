# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar process`"""

import math
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from gnuradio import gr

from .. import checks
from ..blocks.plumbing.notices import Notice
from ..blocks.plumbing.replay import Replay
from ..blocks.receiver import receiver
from ..blocks.train_stabilizer import describe_radio
from ..detection.detector import Detector, Settings
from ..detection.window import advised_doppler_training
from ..files.recording import Recording
from ..files.scenario import Scenario, load_scenario
from ..files.tables import Table
from ..files.text import naming, superseding
from ..native import native
from ..tracking.tracker import Tracker
from ..waveforms.compare import Difference, design_differences, grid_differences
from ..waveforms.grid import MapGrid
from ..waveforms.train import PulseTrain
from .flowgraphs import connect_all, run_with_progress
from .results import Results
from .results_folder import default_folder, earlier_results, origin
from .status import Status

# The tracker takes about a millisecond a CPI. In a recording of more CPIs than this, it gets one
# for each interval in s, within which a target hardly moves.
_LONG_CPIS, _TRACK_INTERVAL = 2000, 0.05
# A train of so many pulses is made for slow movers, which a radio's phase noise would hide.
_STABILIZED_PULSES = 64
_SOURCE_BUFFER = 2**19  # samples; with fewer, Python's calls cost as much as the reading
_IN_THE_SUMMARY = {"clipping", "dropped_cpi", "interference", "unmended_interference"}


def _alignment(
    arguments: Namespace, scenario: Scenario, recording: Recording, source: Replay
) -> Table:
    """The receiver's settings: by the flags, else the scenario, else what the recording shows."""
    settings = scenario.receiver | ({"stabilize": True} if arguments.stabilize else {})
    if arguments.synchronize or arguments.offset is not None:
        return settings | {"synchronize": True, "offset": arguments.offset, "start_time": None}
    segments = recording.segments
    if settings.keys() - {"margin_db", "stabilize"} or any(
        each.cpi is not None for each in segments
    ):
        return settings
    if source.needs_synchronizer():
        if (
            not (arguments.scenario or settings)
            and len(scenario.train.design) >= _STABILIZED_PULSES
        ):
            print("A radio's samples, so synchronizing and stabilizing.")
            return {"synchronize": True, "stabilize": True}
        return settings | {"synchronize": True}
    print("No CPI is marked, so the first sample starts one. If not: --offset or --synchronize.")
    return settings


def _detector(arguments: Namespace, scenario: Scenario, channels: int) -> Detector | None:
    asked = scenario.detection | ({} if arguments.pfa is None else {"pfa": arguments.pfa})
    asked |= {"array": scenario.array} if scenario.array else {}
    advised: Table = {}
    if not arguments.scenario:
        advised["doppler_training"] = advised_doppler_training(scenario.grid)
    try:
        return Detector(scenario.grid, Settings(**advised, **asked), channels)
    except ValueError as error:
        if asked:
            raise
        warnings.warn(f"no detection: {error}", stacklevel=1)
        return None


def _tracker(scenario: Scenario, recording: Recording) -> Tracker | None:
    train, settings = scenario.train, scenario.tracking
    if not (train.carrier or settings):
        return None
    every = int(_TRACK_INTERVAL / train.cpi_duration)
    if "every" not in settings and every > 1 and recording.samples > _LONG_CPIS * train.cpi_samples:
        print(f"The tracks use one CPI in {every}; [tracking] every = 1 uses all, slowly.")
        settings = settings | {"every": every}
    return Tracker(scenario.grid, **settings)


def _scenario(arguments: Namespace, recording: Recording) -> Scenario:
    if arguments.scenario:
        return load_scenario(arguments.scenario)
    if recording.grid is None:
        raise ValueError(f"{recording.name}: it does not describe its radar; give --scenario")
    return Scenario(recording.grid)


def _with_carrier(scenario: Scenario, carrier: float | None, recording: Recording) -> Scenario:
    """That of the flag, else the one at which the file was recorded."""
    train = scenario.train
    if carrier is None and recording.contradicts_carrier(train):
        recording.warn_of_carrier(
            train, "using the recording's. Behind a converter, give --carrier"
        )
        carrier = recording.frequency
    if carrier is None:
        return scenario
    return replace(scenario, grid=scenario.grid.replace(train=train.replace(carrier=carrier)))


def _with_band(scenario: Scenario, arguments: Namespace) -> Scenario:
    band = arguments.target_band
    if (band or 0) > math.pi:
        raise ValueError("--target-band is in rad per PRI; for m/s give --target-speed")
    if arguments.target_speed is not None:
        band = scenario.train.theta(checks.number("--target-speed", arguments.target_speed, 0))
    return (
        scenario
        if band is None
        else replace(scenario, grid=scenario.grid.replace(target_band=band))
    )


def _tell_differences(recorded: MapGrid, given: MapGrid) -> None:
    """Those that are allowed: the recording's design is followed, and the scenario's grid used."""

    def listed(differences: list[Difference]) -> str:
        return "; ".join(each.words("in the recording", "in the scenario") for each in differences)

    if found := design_differences(recorded.train, given.train):
        warnings.warn(f"using the recording's codes, P and Q: {listed(found)}", stacklevel=1)
    if found := grid_differences(recorded, given):
        print(f"Using the scenario's grid: {listed(found)}.")


def _worth_a_warning(said: list[Notice], train: PulseTrain) -> Iterator[object]:
    """Of what the blocks have said, in a run that has given maps."""
    for notice in said:
        if notice.kind == "no_lock":
            yield native.notice("late_lock", notice.values)
        elif notice.kind == "other_carrier":
            # A frequency outside the band has been used as the carrier, or overruled by the user.
            beside = 1e9 * (float(notice.values["radio_ghz"]) - float(notice.values["train_ghz"]))
            if abs(beside) < train.sample_rate / 2:
                yield notice
        elif notice.kind not in _IN_THE_SUMMARY:
            yield notice


def _play(source: Replay, recording: Recording, chain: receiver, results: Results) -> list[Notice]:
    top = gr.top_block()
    for port in range(recording.channels):
        source.set_min_output_buffer(port, _SOURCE_BUFFER)
    connect_all(top, recording.channels, source, chain)
    connect_all(top, recording.channels * chain.grid.train.antennas, chain, results)
    total = None if recording.is_piped else recording.samples
    try:
        said = run_with_progress(
            top, [source, results], source.samples, total, endless=recording.is_piped
        )
    finally:
        results.close()
    if results.maps == 0:
        cause = said[-1] if said else f"its {source.samples()} samples hold no whole CPI"
        raise ValueError(f"{recording.name}: {cause}")
    return said


def _warn_of_samples(recording: Recording, chain: receiver, results: Results) -> None:
    if results.spoilt:
        warnings.warn(
            f"samples that are not finite have spoilt {results.spoilt} of the maps", stacklevel=1
        )
    if not chain.stabilizer and (share := recording.clipped_share()):  # a stabilizer tells of it
        warnings.warn(
            f"the receiver clipped {100 * share:.2g}% of the samples, which makes false targets; "
            "lower the gains",
            stacklevel=1,
        )
    if recording.lacks_noise():
        warnings.warn(
            "the noise is well under one count of the converter, whose rounding can then pass for "
            "targets or interference; raise the receive gain",
            stacklevel=1,
        )


def run(arguments: Namespace) -> None:
    recording = Recording(arguments.file, arguments.format, arguments.channels)
    scenario = _scenario(arguments, recording)
    source = Replay(recording, scenario.train)
    if recording.grid:
        _tell_differences(recording.grid, scenario.grid)
    scenario = _with_band(_with_carrier(scenario, arguments.carrier, recording), arguments)
    grid, train = scenario.grid, scenario.train

    channels = recording.channels * train.antennas
    with naming(arguments.scenario or recording.name):
        detector = _detector(arguments, scenario, channels)
        tracker = _tracker(scenario, recording)
        settings = _alignment(arguments, scenario, recording, source)
        chain = receiver(grid, channels=recording.channels, **settings)
    folder = arguments.out or default_folder(recording.path)
    with superseding(folder, earlier_results(folder, arguments.overwrite)) as place:
        status, mark = Status(chain), origin(recording.path, folder)
        results = Results(grid, channels, detector, tracker, status, place, mark, recording)
        said = _play(source, recording, chain, results)

    for notice in _worth_a_warning(said, train):
        warnings.warn(str(notice), stacklevel=1)
    _warn_of_samples(recording, chain, results)
    print(
        f"Wrote {results.maps} maps and {results.detections} detections to {folder}; "
        f"{chain.dropped_cpis()} CPIs dropped"
    )
    if results.tracks:
        print(results.tracks.summary())
    if chain.stabilizer:
        print(f"The radio: {describe_radio(chain.stabilizer.report())}")
    for line in status.summary(source.samples() / train.sample_rate):
        print(line)
