# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar watch` at 20 MS/s with its window, on the virtual device: watch.py [SECONDS]

It prints each thread's share of one core, from Linux's own counts, and the dropped CPIs. The device
keeps to the host's clock, and overflows when 50 ms have not been read. Its own work is done in the
threads of the two Soapy blocks, as a real driver's is, and is counted apart. A virtual machine's
cores may stand still for that long, so the times when one did are counted too.
"""

import csv
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gnuradio.pqradar.command.printing import print_table
from gnuradio.pqradar.planning.documents import scenario_text
from gnuradio.pqradar.planning.planner import plan
from gnuradio.pqradar.planning.wish import Wish

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
import virtual_radio  # noqa: E402

DEVICE_THREADS = "source", "sink"
DEVICE_BUFFER = 0.05  # s
MARGIN = 2  # s at each end of the run, which are left out


@contextmanager
def screen() -> Iterator[dict[str, str]]:
    """The variables for the user's display, or else for an X server of its own."""
    if "DISPLAY" in os.environ or not shutil.which("Xvfb"):
        yield {}
        return
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        assert server.stdout
        try:
            yield {"DISPLAY": f":{server.stdout.readline().decode().strip()}"}
        finally:
            server.terminate()


def cpu_seconds(process: int) -> Counter[str]:
    """By the threads' names, which are their blocks' without the number."""
    used: Counter[str] = Counter()
    for stat in Path(f"/proc/{process}/task").glob("*/stat"):
        name, _, rest = stat.read_text().partition("(")[2].rpartition(")")
        user, system = map(int, rest.split()[11:13])
        if stat.parent.name == str(process):
            name = "the window"
        used[re.sub(r"\d+$", "", name)] += (user + system) / os.sysconf("SC_CLK_TCK")  # type: ignore[assignment]
    return used


def count_stalls(core: int, stalls: list[float]) -> None:
    """For ever; the length in s of each time that a sleeper on that core wakes too late."""
    os.sched_setaffinity(0, {core})
    while True:
        before = time.monotonic()
        time.sleep(0.005)
        if (slept := time.monotonic() - before) > DEVICE_BUFFER:
            stalls.append(slept)


def shares(folder: Path, seconds: float, environment: dict[str, str]) -> dict[str, float]:
    command = [sys.executable, "-m", "gnuradio.pqradar", "watch", "radar.toml"]
    command += ["--out", "run", "--seconds", str(seconds + 2 * MARGIN)]
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as watch:
        assert watch.stdout
        if not any(line.startswith("4.") for line in watch.stdout):
            sys.exit("`watch` did not reach its last step")
        time.sleep(MARGIN)
        before, start = cpu_seconds(watch.pid), time.monotonic()
        time.sleep(seconds)
        used, elapsed = cpu_seconds(watch.pid) - before, time.monotonic() - start
        print(watch.communicate()[0])
    if watch.returncode:
        sys.exit("`watch` failed")
    return {name: each / elapsed for name, each in used.most_common()}


def main(seconds: float) -> None:
    stalls: list[float] = []
    for core in os.sched_getaffinity(0):
        threading.Thread(target=count_stalls, args=(core, stalls), daemon=True).start()
    with tempfile.TemporaryDirectory(suffix="-watch") as name, screen() as display:
        folder = Path(name)
        address = virtual_radio.address("b210", walker=55, realtime=1)
        (folder / "radar.toml").write_text(scenario_text(plan(Wish(address=address, range=80))))
        found = shares(folder, seconds, os.environ | display | virtual_radio.build(folder))
        with (folder / "run/status.csv").open() as file:
            dropped = [row["dropped"] for row in csv.DictReader(file)]
    device = sum(found.pop(each, 0) for each in DEVICE_THREADS)
    totals = {"all of ours": sum(found.values()), "the virtual device": device}
    rows = ((name, f"{share:.1%}") for name, share in (found | totals).items())
    print_table([("thread", "of one core"), *rows])
    print(f"\n{sum(map(bool, dropped))} of {len(dropped)} CPIs were dropped.")
    print(
        f"A core stood still {len(stalls)} times, for up to {1e3 * max(stalls, default=0):.0f} ms."
    )


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 600)
