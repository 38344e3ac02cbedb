# SPDX-License-Identifier: GPL-3.0-or-later
"""What `target_band` does to an echo: each code's filter is multiplied by a polynomial in τ.

The polynomial is the mean over that code's pulses. Outside the band the pulses differ from it.
"""

from dataclasses import dataclass, field

import numpy as np

from ..checks import Array
from ..waveforms.design import unit_weights
from ..waveforms.grid import MapGrid
from ..waveforms.in_pulse import pulse_mixing

_SPREAD_STEPS = 128  # from 0 to π; it is smooth, and the larger end of a step is taken


@dataclass(frozen=True)
class TargetBand:
    """As `band_plan` in kernels/detector/plan.h."""

    terms: int = 0
    offsets: Array = field(default_factory=lambda: np.zeros(0))
    weights: list[Array] = field(default_factory=list)
    sidelobe_spread: Array = field(default_factory=lambda: np.zeros(1))
    main_lobe_spread: Array = field(default_factory=lambda: np.zeros(1))


def target_band(grid: MapGrid) -> TargetBand:
    if not grid.target_band:
        return TargetBand()
    train, p, q = grid.train, grid.train.design.p, unit_weights(grid.train.design)
    mixes = [each.tocoo() for each in pulse_mixing(train, grid.target_band)[1:]]
    offsets = np.unique(mixes[0].col - mixes[0].row)
    turns = np.exp(1j * np.outer(offsets, np.linspace(0, np.pi, _SPREAD_STEPS + 1)))
    of_code = q * (p == np.arange(train.codes.shape[-2])[:, None])  # (codes, pulses)
    of_code /= np.maximum(of_code.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    reach = train.pulse_samples / (2 * train.pri_samples)  # the largest τ

    means, sidelobes, main_lobe = [], np.zeros(_SPREAD_STEPS + 1), np.zeros(_SPREAD_STEPS + 1)
    for power, mix in enumerate(mixes, 1):
        stencils = np.zeros((len(p), len(offsets)))
        stencils[mix.row, np.searchsorted(offsets, mix.col - mix.row)] = mix.data
        means.append(of_code @ stencils)
        # Most pulses share their stencil, so each is worked out once.
        apart, kinds = np.unique(stencils - means[-1][p], axis=0, return_inverse=True)
        spread = np.bincount(kinds.ravel(), q) @ np.abs(apart @ turns) * reach**power
        sidelobes += spread
        if power % 2 == 0:
            main_lobe += spread / (power + 1)  # by the mean of τ^power over the pulse
    weights = list(np.stack(means, axis=1).reshape(-1, len(offsets)))
    return TargetBand(
        len(mixes), offsets, weights, _larger_ends(sidelobes), _larger_ends(main_lobe)
    )


def _larger_ends(values: Array) -> Array:
    return np.maximum(values[:-1], values[1:])
