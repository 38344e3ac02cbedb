# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar watch`: listen, set the gains, check the site, and track."""

import os
import shlex
import shutil
import signal
import sys
from argparse import Namespace
from itertools import count
from pathlib import Path

from gnuradio import gr

from .. import checks
from ..files.scenario import Scenario, load_scenario
from ..files.text import naming
from ..hardware import checkup
from ..hardware.levelling import NoLeakage, set_levels
from ..hardware.listening import BUSY_SHARE, listen, scale_by_noise
from ..hardware.rig import Rig, check_fit
from ..hardware.running import StuckDriver
from ..installation import built_with
from ..planning.bands import band_warning, require_open_band
from ..planning.budget import Budget
from ..planning.radios import DOUBTED_ISOLATION_DB, at
from .watch_tracks import Watch

_REPORT, _SAMPLES, _SCENARIO = "report.txt", "samples", "scenario.toml"
# A closed terminal, Ctrl-\ and Ctrl-Z, each of which would else leave a Pluto transmitting.
_ENDING_SIGNALS = "SIGHUP", "SIGQUIT", "SIGTSTP"


class _Report:
    """What steps 1 to 3 print. It is kept in the run's folder too."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _REPORT
        self.note(f"gr-pqradar {built_with().get('version', '?')}, GNU Radio {gr.version()}")

    def note(self, line: str) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            print(line, file=file)

    def say(self, line: str) -> None:
        print(line, flush=True)
        self.note(line)


def _plan(arguments: Namespace, scenario: Scenario) -> Budget:
    if scenario.device is None:
        raise ValueError(
            'it names no radio. `pqradar plan` writes one, or add [device] with radio = "b210"'
        )
    plan = Budget(scenario.device, scenario.train)
    check_fit(plan.radio, scenario.train)
    if not arguments.licensed:
        require_open_band(scenario.train, "With a licence, give --licensed; into a cable, --cable")
    return plan


def _folder(arguments: Namespace) -> Path:
    """A new one for each run, so that no log is ever replaced."""
    if arguments.out:
        if arguments.out.exists() and any(arguments.out.iterdir()):
            raise FileExistsError(f"{arguments.out} is not empty; give another --out")
        return arguments.out
    stem = f"{arguments.scenario.stem}-{'check' if arguments.check else 'watch'}"
    names = (Path(f"{stem}-{number}" if number > 1 else stem) for number in count(1))
    return next(name for name in names if not name.exists())


def _open(plan: Budget) -> Rig:
    """A driver holds the interpreter while it opens, so Ctrl-C could not reach a handler."""
    before = {each: signal.signal(each, signal.SIG_DFL) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        print(f"Opening the {plan.radio.title}, which may first load its firmware", flush=True)
        return Rig(plan.radio, plan.train, plan.device.address, plan.device.tx_address)
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def _listen(rig: Rig, plan: Budget, report: _Report) -> None:
    report.say(f"1. Listening at {rig.carrier / 1e9:g} GHz, with the transmitter off")
    rig.set_rx_gain(rig.radio.rx_gain(rig.carrier, plan.full_scale_dbm))
    own, quieter = listen(rig)
    if own.busy < BUSY_SHARE:
        report.say("   The channel is quiet.")
        return
    report.say(f"   The channel is busy {own.busy:.0%} of the time, at {own.level_db:.0f} dBFS.")
    if quieter:
        megahertz = f"{quieter.carrier / 1e6:g}"
        report.say(
            f"   {megahertz} MHz is busy {quieter.busy:.0%} of the time. To move there, plan again "
            f"with --carrier {megahertz}M."
        )
    else:
        report.say("   No carrier in this band is much quieter.")


def _measure_scale(rig: Rig, plan: Budget, report: _Report) -> None:
    """And says what the receiver's safety rests on, before anything is sent."""
    radio = rig.radio
    rig.measured_scale_dbm = scale = scale_by_noise(rig)
    bare = f"the {radio.safe_input_dbm:g} dBm that a bare cable bears"
    if scale is None:
        report.say(
            "   The noise does not follow the receive gain, so the power at the receiver cannot be "
            f"measured.\n   No more is sent than {bare}."
        )
        return
    listed = at(radio.full_scale_dbm, rig.carrier)
    report.say(
        f"   By its noise, full scale at a gain of 0 is {round(scale)} dBm; the plan took "
        f"{listed:g} dBm."
    )
    if scale < listed - checkup.SHORT_DB:
        report.say("   It may only be noisy. If not, isolation and range are better than reported.")
    if plan.device.power_dbm > radio.safe_input_dbm:
        worst_db = at(radio.noise_figure_db, rig.carrier) + DOUBTED_ISOLATION_DB
        report.say(
            f"   Beyond {bare}, the receiver is safe if its noise figure is under {worst_db:g} dB."
            "\n   A worse one looks like an attenuator, so do not leave that out."
        )


def _set_gains(rig: Rig, plan: Budget, report: _Report) -> str:
    def tell(leakage_db: float | None) -> None:
        heard = "not heard yet" if leakage_db is None else f"{round(leakage_db)} dBFS"
        report.say(
            f"   {round(rig.power_dbm):3} dBm: transmit gain {rig.tx_gain:g} dB, receive gain "
            f"{rig.rx_gain:g} dB, leakage {heard}"
        )

    report.say("2. Raising the power in steps")
    return set_levels(rig, plan, tell)


def _tell_findings(findings: list[checkup.Finding], report: _Report) -> None:
    report.say(f"   {'':22}{'measured':18}planned")
    for each in findings:
        report.say(f"   {each.name:22}{each.measured:18}{each.planned}")
        if each.cure:
            report.say(f"     SHORT. {each.cure}")
    report.say("   The radio is not calibrated: power and isolation may be off by 10 dB.")


def _prepare(rig: Rig, scenario: Scenario, plan: Budget, folder: Path, keep_samples: bool) -> None:
    """Steps 1 to 3."""
    report, samples = _Report(folder), folder / _SAMPLES if keep_samples else None
    report.say(f"{rig.radio.title} at {rig.train.sample_rate / 1e6:g} MS/s")
    if warning := band_warning(rig.train):
        report.say(f"Take care: {warning}.")
    try:
        _listen(rig, plan, report)
        _measure_scale(rig, plan, report)
        limit = _set_gains(rig, plan, report)
        report.say("3. Checking the site; keep still")
        measured = checkup.measure(rig, scenario.grid, samples)
        _tell_findings(checkup.findings(rig, plan, scenario.grid, limit, measured), report)
    except OSError as error:
        report.note(f"It failed: {error}")
        if samples and isinstance(error, NoLeakage):
            checkup.record(rig, scenario.grid, samples)
        raise


def _watch(arguments: Namespace) -> None:
    scenario, folder = load_scenario(arguments.scenario), _folder(arguments)
    if arguments.seconds is not None:
        checks.positive("--seconds", arguments.seconds, 1e9)
    if arguments.check and (arguments.record or arguments.seconds):
        raise ValueError("--check ends after a second, which it records; leave the other flags out")
    # All that can be refused is made before the radio is touched.
    with naming(arguments.scenario):
        plan = _plan(arguments, scenario)
        watch = None if arguments.check else Watch(scenario, arguments.record)
    if watch and not arguments.no_window:
        watch.add_window(f"{plan.radio.title}: {arguments.scenario.name}", plan.device.range)

    rig = _open(plan)
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(arguments.scenario, folder / _SCENARIO)
    try:
        _prepare(rig, scenario, plan, folder, keep_samples=arguments.check)
        if watch:
            watch.run(rig, folder, arguments.seconds)
    finally:
        rig.switch_off()  # again, in case a signal cut short the end of a run
        if arguments.check:
            print(f"Wrote {folder}, with this report. Send it along with any question.")
    if arguments.check:
        print(f"Next: pqradar watch {shlex.quote(str(arguments.scenario))}")


def run(arguments: Namespace) -> None:
    for name in _ENDING_SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # under nohup it goes on
            signal.signal(number, lambda *_: signal.raise_signal(signal.SIGTERM))
    try:
        _watch(arguments)
    except StuckDriver as error:
        sys.stdout.flush()
        print(f"pqradar: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # an orderly exit would wait for the driver. Logs are written as they come
