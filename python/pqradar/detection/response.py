# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables from which the detector works out a point target's response."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..checks import Array
from ..waveforms.design import unit_weights
from ..waveforms.grid import MapGrid
from ..waveforms.replicas import code_responses, code_shares
from ..waveforms.train import PulseTrain

RINGING = 16  # samples that the delay between samples reaches on each side
_POINTS_A_BIN = 8  # of a Doppler table, at least; six-point interpolation is then exact to -110 dB
_LEAST_POINTS = 512  # short trains get finer tables for nothing
# Tails in other PRIs are left to the margin if the gate spans more of those, or the tables need
# more than 128 MB. An echo may then give a record in each PRI.
_MOST_PRIS, _MOST_ENTRIES = 8, 2**24


class Pairing(NamedTuple):
    """The filter of one code meets another, which was sent so many PRIs after its own pulse."""

    filter_code: int
    sent_code: int
    pris_later: int


@dataclass(frozen=True)
class Response:
    """As `response_plan` in kernels/detector/plan.h."""

    pairings: list[Pairing]
    doppler_points: int
    doppler: Array
    main_lobe: Array
    doppler_resolution: float
    range_resolution: float
    complete: bool  # whether it has every tail that reaches the gate from another PRI


def doppler_points(train: PulseTrain) -> int:
    return max(_LEAST_POINTS, 1 << (_POINTS_A_BIN * len(train.design) - 1).bit_length())


def doppler_table(train: PulseTrain, weights: Array) -> Array:
    """Σ weights[n]·exp(i·(n - N//2)·θ) at evenly spaced θ from 0 round the circle."""
    padded = np.pad(weights, (0, doppler_points(train) - len(weights)))
    return fft.ifft(np.roll(padded, -(len(weights) // 2)), norm="forward").astype(np.complex64)


def main_lobe(train: PulseTrain, doppler: float = 0) -> Array:
    """An echo in its own Doppler filter, by lag. It turns by `doppler` rad a sample."""
    return code_shares(train) @ code_responses(train, doppler)[0, 0]


def range_resolution(train: PulseTrain) -> float:
    """The width of a target's peak in samples, as that of a box with its height and energy."""
    middle, power = train.pulse_samples - 1, np.abs(main_lobe(train)) ** 2
    falling = np.argmax(np.diff(power[middle:], append=np.inf) >= 0)  # a chirp's, beyond its chip
    reach = max(len(train.chip) - 1, int(falling))
    return float(power[middle - reach : middle + reach + 1].sum())


def doppler_resolution(train: PulseTrain) -> float:
    """The same in Doppler, in rad per PRI."""
    return 2 * np.pi * train.design.effective_bandwidth


def _pairings(train: PulseTrain, pris_later: int) -> list[Pairing]:
    p, used = train.design.p, unit_weights(train.design) > 0
    pairs = np.unique(np.c_[p, np.roll(p, -pris_later)][used], axis=0)
    return [Pairing(own, sent, pris_later) for own, sent in pairs.tolist()]


def point_response(grid: MapGrid) -> Response:
    train, p, q = grid.train, grid.train.design.p, unit_weights(grid.train.design)
    pris = (grid.range_bins + train.pulse_samples + RINGING) // train.pri_samples
    own = _pairings(train, 0)
    tails = [
        pairing
        for later in range(1, min(pris, _MOST_PRIS) + 1)
        for pairing in _pairings(train, later) + _pairings(train, -later)
    ]
    complete = pris <= _MOST_PRIS and len(own + tails) * doppler_points(train) <= _MOST_ENTRIES
    pairings = own + tails if complete else own
    tables = [
        doppler_table(train, q * (p == filter_code) * (np.roll(p, -later) == sent_code))
        for filter_code, sent_code, later in pairings
    ]
    return Response(
        pairings,
        doppler_points(train),
        np.stack(tables + tables[: len(tables) % 2], axis=1),
        main_lobe(train),
        doppler_resolution=doppler_resolution(train),
        range_resolution=range_resolution(train),
        complete=complete,
    )
