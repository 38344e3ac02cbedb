# SPDX-License-Identifier: GPL-3.0-or-later
"""The last step of `pqradar watch`: the radar runs, and its tracks are shown and logged."""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.notice_words import FAILURES
from ..blocks.cfar_detector import cfar_detector
from ..blocks.plumbing.notices import collect_notices
from ..blocks.receiver import receiver
from ..blocks.record_log import record_log
from ..blocks.sigmf_sink import sigmf_sink
from ..blocks.tracker import tracker
from ..detection.detector import Settings
from ..detection.records import TRACK
from ..files.logs import Log
from ..files.scenario import Scenario
from ..hardware.rig import Rig
from ..hardware.running import POLL_SECONDS, Run
from ..planning.planner import shown_range
from .grc import require_display
from .status import Status
from .watch_logs import StatusLog, TrackNews

if TYPE_CHECKING:
    from .watch_window import WatchWindow

_TRACKS, _STATUS = "tracks.csv", "status.csv"


class Watch:
    """Its blocks are made at once, so that a mistake shows before anything is sent."""

    def __init__(self, scenario: Scenario, recording: Path | None) -> None:
        grid = self._grid = scenario.grid
        self._chain = receiver(grid, **{"synchronize": True, "stabilize": True} | scenario.receiver)
        detection: dict[str, Any] = {"pfa": Settings.pfa} | scenario.detection
        self._detector = cfar_detector(grid, **detection)
        self._tracker = tracker(grid, **scenario.tracking)
        try:
            self._recorder = sigmf_sink(recording, grid) if recording else None
        except FileExistsError:  # its advice is to overwrite, which `watch` never does
            raise FileExistsError(
                f"{recording} is recorded already; give another --record"
            ) from None
        self._status = Status(self._chain)
        self._status_log, self._news = StatusLog(self._status), TrackNews(scenario)
        self._watched: list[Any] = [self._status_log, self._tracker, self._news]
        self._window: WatchWindow | None = None
        self._asked_to_stop = False

    def add_window(self, title: str, wished_range: float | None) -> None:
        try:
            require_display()
        except ValueError as error:
            raise ValueError(f"{error}, or give --no-window") from None
        from .watch_window import WatchWindow  # without a window, Qt is not needed

        self._window = WatchWindow(self._grid, title, shown_range(self._grid, wished_range))

    def _connect(self, run: Run, folder: Path) -> None:
        top, log = run.top, record_log(folder / _TRACKS)
        Log(folder / _TRACKS, TRACK)  # so that it has its header even with no track
        self._status.open(folder / _STATUS)
        self._watched.append(log)
        top.connect(run.samples, self._chain, self._detector)
        top.connect(self._chain, self._status_log)
        top.msg_connect(self._detector, "detections", self._tracker, "detections")
        top.msg_connect(self._tracker, "tracks", log, "records")
        top.msg_connect(self._tracker, "tracks", self._news, "tracks")
        if self._recorder:
            top.connect(run.samples, self._recorder)
            self._watched.append(self._recorder)
        if self._window:
            top.connect(self._chain, self._window.display)
            senders = {"status": self._chain, "detections": self._detector, "tracks": self._tracker}
            for port, sender in senders.items():
                top.msg_connect(sender, port, self._window.display, port)
            self._window.show()

    def _tell(self) -> None:
        """Prints what is new, and raises what has ended a block."""
        for line in self._news.lines(self._status_log.newest_cpi):
            print(line, flush=True)
        for block in self._watched:
            if block.error:
                raise block.error
        for notice in collect_notices(self._status_log, True):
            if notice.kind in FAILURES:
                raise ValueError(str(notice))
            print(f"   Note: {notice}", flush=True)

    def _pause(self) -> bool:
        if self._window:
            self._window.work_for(POLL_SECONDS)
            self._asked_to_stop |= self._window.is_closed
        else:
            time.sleep(POLL_SECONDS)
        self._tell()
        return self._asked_to_stop

    @contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        """Ctrl-C is this step's usual end. And an exception within Qt would abort the program."""

        def ask_to_stop(*_: object) -> None:
            self._asked_to_stop = True
            if self._window:
                self._window.close()

        before = {
            each: signal.signal(each, ask_to_stop) for each in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            yield
        finally:
            for each, handler in before.items():
                signal.signal(each, handler)

    def run(self, rig: Rig, folder: Path, seconds: float | None) -> None:
        run = Run(rig, None if seconds is None else math.ceil(seconds * rig.delivered_rate))
        with self._stopping_on_signals():
            try:
                self._connect(run, folder)
                collect_notices(self._status_log, True)
                print(f"4. Watching, and logging to {folder}. Ctrl-C ends it", flush=True)
                run.go(self._pause)
                self._tell()
            finally:
                if self._window:
                    self._window.close()
            self._status.close()
            self._sum_up(run.received / rig.train.sample_rate)

    def _sum_up(self, seconds: float) -> None:
        for line in self._news.last_lines():
            print(line)
        maps = self._status_log.maps
        print(f"The transmitter is off. Maps: {maps}. Tracks: {self._news.count}.")
        if maps:
            for line in self._status.summary(seconds):
                print(line)
        if self._recorder:
            print(f"Recorded {self._recorder.samples() / self._grid.train.sample_rate:.1f} s.")
