# SPDX-License-Identifier: GPL-3.0-or-later
"""What `target_band` makes of an echo, and which bands a train supports.

The method is in kernels/correlator/in_pulse_plan.h, and the weights come from there.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft, sparse

from .. import checks
from ..checks import Array
from ..installation import load_native
from .design import unit_weights
from .native_train import native_train
from .replicas import antenna_pulses, code_responses
from .train import PulseTrain

MOST_LEFT_DB = -80  # of the sidelobes that Doppler inside the pulse causes
_MOST_NOISE_DB = 0.1
_MOST_WORSE_DB = 5  # for a target outside the band
_DOPPLERS = 24  # inside the band, and again outside; a stencil's error is smooth on that scale
_LEAST_ROWS = 256  # round the circle; a short train's rows are smooth on that scale
_SUSPECT_ROWS = 4
_NOISE_ROWS = 64  # on half of the circle; a stencil's gain is smooth on that scale
_HALVINGS = 12  # in search of the widest band


@lru_cache(maxsize=4)
def pulse_mixing(train: PulseTrain, band: float) -> list[sparse.csr_matrix]:
    """For each power of τ from 0, what each pulse (row) takes from each other (column)."""
    terms, ends, pulses, weights = load_native().in_pulse_weights(native_train(train), band)
    own = sparse.identity(len(train.design), format="csr")
    by_term = weights.reshape(-1, terms).T
    return [own, *(sparse.csr_matrix((each, pulses, ends), own.shape) for each in by_term)]


def _tau(train: PulseTrain) -> Array:
    """Each sample's time from the pulse's middle, in PRIs."""
    return (np.arange(train.pulse_samples) - (train.pulse_samples - 1) / 2) / train.pri_samples


def _by_code(train: PulseTrain, values: Array, tuned: float) -> Array:
    """The Doppler filter's sum over the pulses of each code."""
    design, sums = train.design, np.zeros(train.codes.shape[-2], complex)
    turn = np.exp(-1j * tuned * np.arange(len(design)))
    np.add.at(sums, design.p, unit_weights(design) * turn * values)
    return sums


def corrected_response(train: PulseTrain, band: float, theta: float, tuned: float) -> Array:
    """An echo at θ in the filter at `tuned`: (filter antenna, sending antenna, lag)."""
    echo, doppler = np.exp(1j * theta * np.arange(len(train.design))), theta / train.pri_samples
    terms = (
        _by_code(train, mix @ echo, tuned) @ code_responses(train, doppler, _tau(train) ** power)
        for power, mix in enumerate(pulse_mixing(train, band))
    )
    return np.sum(list(terms), axis=0)


def _left_db(train: PulseTrain, mixing: list[sparse.csr_matrix], theta: float) -> float:
    """The most that Doppler inside the pulse adds to an echo's sidelobes, in the rows from its own
    to the still one."""
    design, codes = train.design, np.arange(train.codes.shape[-2])[:, None]
    echo = np.exp(1j * theta * np.arange(len(design)))
    size = fft.next_fast_len(max(2 * len(design), _LEAST_ROWS))
    rows = np.arange(math.ceil(abs(theta) / (2 * np.pi) * size) + 1) * int(np.sign(theta))
    weights = unit_weights(design) * (design.p == codes)
    sums = np.concatenate([fft.fft(weights * (mix @ echo), size)[:, rows] for mix in mixing])

    # The paper's echo has the phase of the pulse's middle throughout.
    turn = np.exp(-1j * theta * _tau(train))  # as the taps see it
    tapers = [turn - 1, *(turn * _tau(train) ** power for power in range(1, len(mixing)))]
    responses = np.concatenate([code_responses(train, 0, each) for each in tapers], axis=-2)
    middle, reach = train.pulse_samples - 1, len(train.chip) - 1
    responses[np.eye(train.antennas, dtype=bool), :, middle - reach : middle + reach + 1] = 0
    flat = np.moveaxis(responses, -2, 0).reshape(len(sums), -1)  # (powers · codes, lags)
    energies = (sums * (flat @ flat.conj().T @ sums.conj())).sum(axis=0).real
    suspects = sums[:, np.argsort(energies)[-_SUSPECT_ROWS:]]
    return 20 * math.log10(np.abs(suspects.T @ flat).max() + 1e-20)


def _noise_db(train: PulseTrain, band: float) -> float:
    """By how much the noise rises in the worst row."""
    q, mixing = unit_weights(train.design), pulse_mixing(train, band)
    power, orders = (np.abs(antenna_pulses(train)) ** 2).sum(axis=(0, 1)), np.arange(len(mixing))
    moments = _tau(train) ** (orders[:, None] + orders)[..., None] @ power / power.sum()
    worst = 0.0
    for tuned in np.linspace(0, np.pi, _NOISE_ROWS):
        row = q * np.exp(1j * tuned * np.arange(len(q)))
        taken = np.array([mix.T @ row for mix in mixing])  # (powers, pulses)
        worst = max(worst, np.vdot(taken, moments @ taken).real)
    return 10 * math.log10(worst / (q @ q))


@lru_cache(maxsize=64)
def supports(train: PulseTrain, band: float) -> bool:
    if band == 0 or band > math.pi:
        return band == 0
    mixing = pulse_mixing(train, band)
    inside = band * np.cos(np.linspace(0, np.pi, _DOPPLERS))  # the error is largest at the edges
    outside = np.linspace(band, np.pi, _DOPPLERS)
    return (
        all(_left_db(train, mixing, theta) <= MOST_LEFT_DB for theta in inside)
        and all(
            _left_db(train, mixing, theta) <= _left_db(train, mixing[:1], theta) + _MOST_WORSE_DB
            for theta in outside
        )
        and _noise_db(train, band) <= _MOST_NOISE_DB
    )


def _rounded_down(value: float) -> float:
    """To three digits, so that the number that is printed is the one that was tried."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.floor(value / step) * step:.3g}")


def widest_band(train: PulseTrain, under: float = math.pi) -> float:
    good, bad = 0.0, min(under, math.pi)
    for _ in range(_HALVINGS):
        tried = _rounded_down((good + bad) / 2)
        good, bad = (tried, bad) if supports(train, tried) else (good, tried)
    return good


def checked_band(train: PulseTrain, target_band: float) -> float:
    band = checks.number("target_band", target_band, 0)
    if supports(train, band):
        return band
    widest, speed, asked = widest_band(train, band), "", f"{band:.4g} rad"
    if train.carrier and widest:
        speed = f", which is {_rounded_down(train.velocity(widest)):g} m/s"
        asked += f" ({train.velocity(band):.4g} m/s)"
    raise ValueError(
        f"'target_band' must be at most {widest:g} rad per PRI for this train{speed}, not "
        f"{asked}; a shorter PRI or fewer codes allow a higher speed"
    )
