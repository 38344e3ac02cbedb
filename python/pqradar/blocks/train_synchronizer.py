# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the train in a radio's samples."""

from typing import Any

import numpy as np

from .. import checks
from ..analysis.diagnosis import why_no_lock
from ..checks import Array
from ..native import native, native_grid, native_train
from ..waveforms.compare import check_switch
from ..waveforms.design import Design
from ..waveforms.grid import MapGrid
from ..waveforms.train import PulseTrain


def _diagnose(sent: Any, samples: Array, tuned_beside: float) -> str:
    """`sent` is the native train, which may have been switched since the block was made."""
    codes = np.reshape(sent.codes, (sent.antennas, -1, sent.code_length))
    train = PulseTrain(
        np.real_if_close(codes if sent.antennas > 1 else codes[0]),
        Design(sent.p, sent.q, alphabet=max(sent.alphabet, 2)),
        sent.pri_samples / sent.sample_rate,
        sent.sample_rate,
        samples_per_chip=sent.samples_per_chip,
        chip=np.real_if_close(sent.chip),
    )
    return why_no_lock(train, samples, tuned_beside)


native.set_diagnosis(_diagnose)


class train_synchronizer(native.train_synchronizer):
    """Raw samples in; whole, tagged CPIs out, with the direct path at range zero.

    The direct path is the earliest on channel 0 within `margin_db` of the strongest. Without one,
    give `offset`, the samples from the start to range zero of the first CPI. That start is the
    first sample, or with `start_time` that device time in s.

    The samples pass unchanged; its measurements of each CPI go with them as the tag "pq_path".
    `locked()`, `delay()` and `dropped_cpis()` also go to the message port "status", with the
    reasons for the drops, the direct path's level, and the share of the samples within bursts.
    """

    def __init__(
        self,
        train: PulseTrain,
        *,
        channels: int = 1,
        margin_db: float = 30,
        offset: int | None = None,
        start_time: float | None = None,
    ) -> None:
        super().__init__(
            native_train(train),
            checks.whole("channels", channels, 1, checks.MAX_CHANNELS),
            checks.number("margin_db", margin_db, 0, 100),
            None if offset is None else checks.whole("offset", offset, 0, 2**59),
            None if start_time is None else checks.number("start_time", start_time, 0, 1e17),
        )
        self._train = train

    def set_train(self, train: PulseTrain) -> None:
        """Announces the transmitter's switch, which is followed once it shows on the air."""
        check_switch(self._train, train)
        super().set_train(native_train(train))


class gated_synchronizer(train_synchronizer):
    """For `receiver`: it sends only what a `map_stabilizer` needs of each PRI."""

    def __init__(self, grid: MapGrid, channels: int, margin_db: float) -> None:
        margin_db = checks.number("margin_db", margin_db, 0, 100)
        native.train_synchronizer.__init__(self, native_grid(grid), channels, margin_db)
        self._train = grid.train
