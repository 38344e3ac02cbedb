# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses the command line, and turns every expected failure into one line."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from ..files.units import flag_type
from ..installation import built_with
from .demo_flags import demo_flags
from .radio_flags import add_radio_commands

_STOPPING_SIGNALS = signal.SIGINT, signal.SIGTERM
_STREAMING = "process", "watch"  # whose flowgraphs need the cores
_INTERRUPTED = 128 + signal.SIGINT  # the exit status, as shells have it


def _in_unit(metavar: str) -> dict[str, Any]:
    """The arguments of a flag that also takes "5.8GHz" or "36km/h"."""
    return {"type": flag_type(metavar), "metavar": metavar}


def _design_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "designs",
        nargs="*",
        metavar="DESIGN",
        help="conventional, ptm, binomial, max_snr[:ORDER], band:HALF_WIDTH, tapered, or a "
        "scenario file for any other design or radar (default: the paper's four)",
    )
    add("--out", type=Path, metavar="PNG", help="also plot surfaces and cuts")
    add("--pulses", type=int, default=16, help="pulses a CPI (16)")
    add("--length", type=int, default=64, help="chips a code (64)")
    add("--pri", **_in_unit("S"), default=50e-6, help="from pulse to pulse (50us)")
    add("--chip-rate", **_in_unit("HZ"), default=10e6, help="(10MHz)")
    add("--chip", default="rect", help="rect, raised_cosine, rrc or gaussian (rect)")
    add("--samples-per-chip", type=int, default=1, metavar="N", help="(1)")
    add("--carrier", **_in_unit("HZ"), default=10e9, help="(10GHz)")
    add("--sidelobe-db", **_in_unit("DB"), default=-80, help="(-80)")
    add("--doppler-sidelobe-db", **_in_unit("DB"), help="a limit for band")
    add("--center", type=float, default=0, help="the middle of band (0)")
    add("--reverse", type=float, metavar="BAND", help="reverse pulses for this band")
    add("--choose-pair", action="store_true", help="let --reverse pick the pair too")
    add("--clutter", type=float, metavar="DOPPLER", help="removed inside the pulse")
    add("--target-band", type=float, metavar="BAND", help="undone inside the pulse")
    add("--unit", choices=["rad", "m/s"], default="rad", help="of all Dopplers (rad)")


def _simulate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=Path, help="a TOML file")
    add("--out", type=Path, metavar="NAME", help="(default: the scenario's)")
    add("--cpis", type=int, help="how many (default: the scenario's, or 10)")
    add("--overwrite", action="store_true", help="replace an earlier recording")


def _process_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        nargs="+",
        help="SigMF, WAV, NumPy, MATLAB, File Meta or raw samples; several parts in order; or - "
        "for standard input",
    )
    add("--out", type=Path, metavar="DIR", help="(default: NAME-maps)")
    add("--scenario", type=Path, metavar="TOML", help="the radar and its settings")
    add(
        "--format",
        help="of raw samples, or of those behind a wrong header: cf32, cf64, ci16, ci8, cu8, or "
        "UHD's or SigMF's name",
    )
    add("--channels", type=int, metavar="N", help="interleaved in a raw file (1)")
    add("--carrier", **_in_unit("HZ"), help="in place of the file's frequency")
    add("--stabilize", action="store_true", help="take out the radio's faults")
    add("--pfa", type=float, help="false alarms a cell (1e-6)")
    add("--overwrite", action="store_true", help="replace earlier results")

    alignment = parser.add_mutually_exclusive_group()
    alignment.add_argument("--synchronize", action="store_true", help="find the direct path")
    alignment.add_argument("--offset", type=int, metavar="N", help="the first CPI's sample")

    band = parser.add_mutually_exclusive_group()
    band.add_argument("--target-band", **_in_unit("RAD"), help="undo Doppler inside the pulse")
    band.add_argument("--target-speed", **_in_unit("M/S"), help="the same, as a speed")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pqradar", description="Doppler-resilient Golay radar.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=built_with().get("version", "?"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    demo = command("demo", "stream the paper's scene through the blocks")
    paper = command("paper", "recompute the paper's table and figures")
    for each in (demo, paper):
        each.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="(default: here)")
    demo_flags(demo)
    add_radio_commands(command)
    _design_flags(command("design", "print, plot and compare designs"))
    _simulate_flags(command("simulate", "turn a scenario file into a SigMF recording"))
    _process_flags(command("process", "turn a recording into maps and detections"))
    grc = command("grc", "open GNU Radio Companion with the blocks")
    grc.add_argument("files", nargs="*", metavar="FILE", help="a flowgraph, or an example's name")
    command("doctor", "check the installation, and name the cure for each fault")
    return parser


def _interrupt(number: int, _frame: object) -> None:
    """The first signal stops the work; later ones must not cut short the closing of its files."""
    for each in _STOPPING_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    raise KeyboardInterrupt(number)


def _was_interrupted() -> bool:
    """The exception does not tell: within an import, an interrupt may become an ImportError."""
    return signal.getsignal(signal.SIGINT) == signal.SIG_IGN


def _print_warnings_plainly() -> None:
    """Each once, and without Python's file name and line."""
    printed: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in printed:
            printed.add(str(message))
            print(f"pqradar: warning: {message}", file=sys.stderr)

    warnings.showwarning = show


def _cause(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ModuleNotFoundError):
        return f"{error}; `pqradar doctor` has the cure"
    return str(error) or "out of memory"  # a MemoryError often has no text


def _load(command: str) -> Any:
    """Each command is the module of that name, and loads only what it needs."""
    if command in _STREAMING:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
        # Searching the modules for garbage, as they load and at the exit, would take 0.3 s.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    return import_module(f".{command}", __package__)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has θ
    arguments = _parser().parse_args(argv)
    _print_warnings_plainly()
    for each in _STOPPING_SIGNALS:
        signal.signal(each, _interrupt)
    try:
        status = _load(arguments.command).run(arguments)
        sys.stdout.flush()
        return status or 0
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain of that again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (KeyboardInterrupt, ValueError, OSError, ImportError, MemoryError) as error:
        if _was_interrupted():
            print("pqradar: interrupted", file=sys.stderr)
            return _INTERRUPTED
        print(f"pqradar: {_cause(error)}", file=sys.stderr)
        return 1
