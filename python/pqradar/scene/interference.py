# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's signals, for the simulator: a tone, noise-like bursts, and recorded packets.

Each description gives an endless stream, in pieces of its own choosing. So the samples depend on
the seed alone, and not on how many the scheduler asks for at a time.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from .. import checks
from ..checks import Array

_PIECE = 2**14  # samples; it bounds the memory, however long a burst or a gap is


def _amplitude(level_db: float) -> float:
    return 10 ** (checks.number("level_db", level_db, -300, 100) / 20)


def _piece_sizes(samples: int) -> Iterator[int]:
    return (min(_PIECE, samples - first) for first in range(0, samples, _PIECE))


class Tone(checks.Immutable):
    """A steady wave, `frequency` Hz above the carrier, at `level_db` against full scale."""

    amplitude: float
    cycles: float  # a sample
    _compared = ("amplitude", "cycles")

    def __init__(self, sample_rate: float, level_db: float, frequency: float) -> None:
        frequency = checks.number("frequency", frequency)
        if abs(frequency) > sample_rate / 2:
            raise ValueError(
                f"'frequency' is in Hz from the carrier, so must be within ±{sample_rate / 2:g}, "
                f"not {frequency:g}"
            )
        self._define(amplitude=_amplitude(level_db), cycles=frequency / sample_rate)

    def stream(self) -> Iterator[Array]:
        piece = self.amplitude * np.exp(2j * np.pi * self.cycles * np.arange(_PIECE))
        for first in count(0, _PIECE):
            yield piece * np.exp(2j * np.pi * (self.cycles * first % 1))


class _Traffic(checks.Immutable):
    """Packets at random times, for a share `duty` of the time, at `level_db` while they last."""

    amplitude: float
    duty: float
    seed: int

    def __init__(self, level_db: float, duty: float, seed: int) -> None:
        self._define(
            amplitude=_amplitude(level_db),
            duty=checks.number("duty", checks.positive("duty", duty), 1e-9, 1),
            seed=checks.whole("seed", seed, 0, 2**32 - 1),
        )

    def _on_air(
        self, draw: Callable[[np.random.RandomState], tuple[int, Iterable[Array]]]
    ) -> Iterator[Array]:
        """`draw` gives the next packet's length, and its pieces at unit power.

        Each packet lies anywhere in a slot of length / duty samples. Unlike independent gaps, that
        keeps the duty right to one packet, even in a short recording.
        """
        random = np.random.RandomState(self.seed)  # whose numbers are the same in every NumPy
        idle = 0.0  # samples that are owed to the gaps
        while True:
            length, pieces = draw(random)
            spare = length * (1 / self.duty - 1)
            gap = int(idle + random.uniform() * spare)
            idle += spare - gap
            yield from (np.zeros(size, np.complex64) for size in _piece_sizes(gap))
            gain = self.amplitude * np.exp(2j * np.pi * random.uniform())
            yield from (gain * piece for piece in pieces)


class Bursts(_Traffic):
    """Packets of white Gaussian noise, as OFDM nearly is, that last `duration` s each."""

    length: int  # samples
    _compared = ("amplitude", "duty", "seed", "length")

    def __init__(
        self,
        sample_rate: float,
        level_db: float,
        duty: float,
        duration: float = 100e-6,
        seed: int = 0,
    ) -> None:
        super().__init__(level_db, duty, seed)
        duration = checks.number("duration", duration, 1 / sample_rate, 3600)
        self._define(length=round(duration * sample_rate))

    def stream(self) -> Iterator[Array]:
        def noise(random: np.random.RandomState) -> Iterator[Array]:
            for size in _piece_sizes(self.length):
                yield random.normal(0, 0.5**0.5, 2 * size).view(complex)

        return self._on_air(lambda random: (self.length, noise(random)))


class Packets(_Traffic):
    """Packets drawn at random from the file at `path`, which this does not open."""

    path: Path
    _compared = ("amplitude", "duty", "seed", "path")

    def __init__(
        self, folder: Path, path: str, level_db: float, duty: float, seed: int = 0
    ) -> None:
        super().__init__(level_db, duty, seed)
        if not isinstance(path, str) or not path:
            raise ValueError(f"'path' must name an .npz or .npy file, not {checks.show(path)}")
        self._define(path=folder / os.path.expanduser(path))

    def stream(self, packets: Sequence[Array]) -> Iterator[Array]:
        """`packets` are the file's, each at unit power."""

        def draw(random: np.random.RandomState) -> tuple[int, list[Array]]:
            packet = packets[random.randint(len(packets))]
            return len(packet), np.split(packet, range(_PIECE, len(packet), _PIECE))

        return self._on_air(draw)


Interference = Tone | Bursts | Packets
