# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads recordings, ours and others', a piece at a time."""

import io
import os
import warnings
from bisect import bisect_right
from itertools import accumulate
from pathlib import Path

import numpy as np

from .. import checks
from ..checks import Array
from ..waveforms.train import PulseTrain
from .readers.archives import archive_errors
from .readers.identify import open_dataset
from .readers.names import tuning_in
from .readers.plausibility import check_samples
from .text import naming

# As the synchronizer allows: a radio's rounding of the rate, and what changes no velocity.
_RATE_TOLERANCE, _CARRIER_TOLERANCE = 1e-6, 1e-3
_EXCERPTS, _EXCERPT_BYTES = 8, 2**15  # in which to check that the samples are what they claim


class Recording:
    """Any file of samples that `readers` knows. `format` and `channels` are for raw ones.

    `grid` is None unless the recording describes its radar. `samples` counts the whole samples of
    each channel that are really there, which a killed recorder may have left short. `sample_rate`
    and `frequency` are in Hz, where its header or its name states them.
    """

    def __init__(
        self, path: str | os.PathLike[str], format: str | None = None, channels: int | None = None
    ) -> None:
        self.path = Path(path)
        if channels is not None:
            channels = checks.whole("channels", channels, 1, checks.MAX_CHANNELS)
        with naming(path):
            self._data = data = open_dataset(self.path, format, channels)
            self.channels = checks.whole("channels", data.channels, 1, checks.MAX_CHANNELS)
        self.grid = data.grid
        self._frame = 2 * data.sample_type.size * data.channels  # bytes
        self._starts = [0, *(segment.start for segment in data.segments)]
        self._skipped = [0, *accumulate(segment.header_bytes for segment in data.segments)]
        ends = zip([*self._starts[1:], data.size], self._skipped, strict=True)
        self.samples = max(0, *(min(end, (data.size - n) // self._frame) for end, n in ends))
        self.segments = [segment for segment in data.segments if segment.start < self.samples]

        named = tuning_in(self.path.name)
        self._rate_source = "header" if data.sample_rate else "name"
        self.sample_rate = data.sample_rate or named.rate
        stated = next((each.frequency for each in self.segments if each.frequency), None)
        self.frequency = stated or named.frequency
        if self.grid:
            with naming(path):
                self.check_rate(self.grid.train)
        elif self.samples:
            with naming(path):
                check_samples(self._excerpts(), data.sample_type, data.kind in ("raw", "SigMF"))

    def _excerpts(self) -> bytes:
        """From all over the file, which may start with silence; of an archive, from its start."""
        count = _EXCERPTS if type(self._data.stream) in (io.BufferedReader, io.BytesIO) else 1
        length = min(-(-self.samples // count), _EXCERPT_BYTES // self._frame) // 2 * 2 or 1
        starts = (n * self.samples // count // 2 * 2 for n in range(count))
        return b"".join(self._bytes(start, self._end(start, length)) for start in starts)

    def check_rate(self, train: PulseTrain) -> None:
        if self.sample_rate and abs(self.sample_rate / train.sample_rate - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"by its {self._rate_source} its sample rate is {self.sample_rate:.9g} Hz, but the "
                f"train's is {train.sample_rate:.9g} Hz"
            )

    def tuned_beside(self, train: PulseTrain) -> bool:
        """Whether the carrier lies within its band, but too far from the middle to find untold."""
        if not (self.frequency and train.carrier):
            return False
        return (
            1 / train.pulse_samples < abs(self.frequency - train.carrier) / train.sample_rate < 0.5
        )

    def contradicts_carrier(self, train: PulseTrain) -> bool:
        if not (self.frequency and train.carrier) or self.tuned_beside(train):
            return False
        return abs(self.frequency / train.carrier - 1) > _CARRIER_TOLERANCE

    def warn_of_carrier(self, train: PulseTrain, outcome: str) -> None:
        if self.frequency and train.carrier and self.contradicts_carrier(train):
            warnings.warn(
                f"{self.path} was recorded at {self.frequency / 1e9:.9g} GHz, but the train's "
                f"carrier is {train.carrier / 1e9:.9g} GHz; {outcome}",
                stacklevel=3,
            )

    def warn_of_retunes(self) -> None:
        for each in self.segments:
            if (
                each.frequency
                and self.frequency
                and abs(each.frequency / self.frequency - 1) > _CARRIER_TOLERANCE
            ):
                warnings.warn(
                    f"at sample {each.start} the radio was tuned to {each.frequency / 1e9:.9g} GHz "
                    f"from {self.frequency / 1e9:.9g}, so later velocities are scaled wrongly",
                    stacklevel=3,
                )
                return

    def read(self, start: int, most: int) -> Array:
        """Up to `most` samples from `start` to the end of its segment: complex64 (channels, n)."""
        samples = self._data.sample_type.decode(self._bytes(start, self._end(start, most)))
        values = samples.view(np.complex64)
        return (
            values.reshape(self.channels, -1)
            if self._data.planar
            else values.reshape(-1, self.channels).T
        )

    def _end(self, start: int, most: int) -> int:
        following = bisect_right(self._starts, start)
        return min(start + most, self.samples, *self._starts[following : following + 1])

    def _bytes(self, start: int, end: int) -> bytes:
        planes = self.channels if self._data.planar else 1
        step, skipped = self._frame // planes, self._skipped[bisect_right(self._starts, start) - 1]
        pieces = []
        with naming(self.path), archive_errors():
            for plane in range(planes):
                self._data.stream.seek(skipped + (plane * self.samples + start) * step)
                pieces.append(self._data.stream.read((end - start) * step))
                if len(pieces[-1]) < (end - start) * step:
                    raise ValueError("it has become shorter while being read")
        return b"".join(pieces)
