# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings the power up in steps, and sets the receive gain for the planned leakage.

Until the leakage has been heard, the power stays where a bare cable would do no harm. It goes
further only by as much isolation as the plan states and the radio measures. That is measured
against thermal noise, so it does not rest on the table's receive scale.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.signal import fftconvolve

from ..checks import Array
from ..planning.budget import LEAKAGE_DB, Budget
from ..waveforms.train import PulseTrain
from .drivers import RadioError
from .rig import Rig
from .running import capture

_STEP_DB = 10
_STEPS_UNDER_SAFE = 2  # where the first one lies
_PULSES = 64  # that are measured in each step
_NEAR_CLIPPING_DB = -5  # a stronger leakage may be clipped, and so be stronger than it seems
_CLOSE_DB = 1.5  # to the planned leakage; gains come in whole dB
_MOST_STEPS = 40
_MOST_TRIMS = 3  # of the receive gain at the last power; a HackRF's moves in steps of up to 8 dB
_LEAST_DBM = -80
_HEARD_SHARE = 0.25  # of the pulses, so that Wi-Fi may cover the rest
_OVER_MEDIAN = 4  # in amplitude, by which a pulse's peak stands out; a tone has no peak
# Of isolation, under the plan's. The site is then not as its user thinks, and may be a bare cable.
_UNLIKE_THE_PLAN_DB = 10


class NoLeakage(RadioError):
    """The radio works, but does not hear itself."""


def _dc(train: PulseTrain, samples: Array) -> complex:
    """That of the median PRI, since a burst would pull a mean."""
    means = [each.mean() for each in np.array_split(samples, len(samples) // train.pri_samples)]
    return complex(np.median(np.real(means)), np.median(np.imag(means)))


def leakage_db(train: PulseTrain, samples: Array) -> float | None:
    """The strongest path against full scale; None unless it keeps its delay from pulse to pulse.

    Each pulse is matched by itself, so this needs no lock, and bears bursts and losses.
    """
    samples = samples - _dc(train, samples)  # which would raise the median that a peak must pass
    pulses = train.pulses.reshape(-1, train.pulse_samples)
    matched = [
        np.abs(fftconvolve(samples, each[::-1].conj() / np.vdot(each, each), "valid"))
        for each in pulses
    ]
    whole = len(matched[0]) // train.pri_samples * train.pri_samples
    profiles = np.max(matched, axis=0)[:whole].reshape(-1, train.pri_samples)  # (pulse, delay)
    peaks, delays = profiles.max(axis=1), profiles.argmax(axis=1)
    stays = (np.diff(delays) + 1) % train.pri_samples <= 2  # within a sample of the pulse before
    heard = stays & (peaks > _OVER_MEDIAN * np.median(profiles, axis=1))[1:]
    if heard.mean() < _HEARD_SHARE:
        return None
    return 20 * math.log10(np.median(peaks[1:][heard]))


def _safe_power_dbm(rig: Rig, plan: Budget, level_db: float) -> float:
    radio = rig.radio
    if rig.measured_scale_dbm is None:
        return radio.safe_input_dbm
    isolation_db = rig.power_dbm - (level_db + rig.measured_scale_dbm - rig.rx_gain)
    if isolation_db < plan.device.isolation_db - _UNLIKE_THE_PLAN_DB:
        return radio.safe_input_dbm
    by_noise = radio.safe_power_dbm(min(isolation_db, plan.device.isolation_db))
    # Noise from outside, or an amplifier's, passes for gain. Then the table is the stricter.
    by_table = rig.power_dbm + radio.safe_input_dbm - (level_db + rig.full_scale_dbm)
    return min(by_noise, max(by_table, radio.safe_input_dbm))


def _ceilings(rig: Rig, plan: Budget, level_db: float) -> dict[str, float]:
    """The most power in dBm, by what limits it, if the leakage is now at that level."""
    spare_gain_db = rig.rx_gain - rig.rx_gains.lowest
    return {
        "plan": plan.device.power_dbm,
        "radio": rig.radio.most_power_dbm(rig.carrier),
        "damage": _safe_power_dbm(rig, plan, level_db),
        "clipping": rig.power_dbm + LEAKAGE_DB - level_db + spare_gain_db,
    }


def _search(rig: Rig, plan: Budget) -> None:
    """The next step while nothing is heard."""
    most_dbm = min(plan.device.power_dbm, rig.radio.safe_input_dbm)
    before = rig.power_dbm, rig.rx_gain
    rig.set_power(min(rig.power_dbm + _STEP_DB, most_dbm))
    rig.set_rx_gain(rig.rx_gain + _STEP_DB)
    if rig.power_dbm < before[0] + 0.1 and rig.rx_gain == before[1]:
        transmit, receive = rig.antennas
        raise NoLeakage(
            f"the radio does not hear its own pulses at {rig.power_dbm:.0f} dBm, so the power is "
            f"not raised further. Check that the transmit antenna is on {transmit} and the receive "
            f"antenna on {receive}, and that both suit {rig.carrier / 1e9:g} GHz. If the channel "
            "is busy, move to a quieter one"
        )


def _back_off(rig: Rig) -> None:
    if rig.rx_gain > rig.rx_gains.lowest:
        rig.set_rx_gain(rig.rx_gain - _STEP_DB)
    else:
        rig.set_power(max(rig.power_dbm - _STEP_DB, _LEAST_DBM))


def set_levels(rig: Rig, plan: Budget, tell: Callable[[float | None], object]) -> str:
    """Gives what has limited the power: "plan", "radio", "damage" or "clipping".

    `tell` gets the leakage of each step, while the rig still has that step's settings. Without a
    measured scale, the rig is kept to what a bare cable bears.
    """
    most_dbm = min(plan.device.power_dbm, rig.radio.safe_input_dbm)
    rig.set_power(max(most_dbm - _STEPS_UNDER_SAFE * _STEP_DB, _LEAST_DBM))
    rig.set_rx_gain(rig.radio.rx_gain(rig.carrier, plan.full_scale_dbm))
    trims = 0
    # A ceiling that has brought the power down stays. Gain that comes in steps moves it to and fro.
    held: dict[str, float] = {}
    for _ in range(_MOST_STEPS):
        samples = capture(rig, (_PULSES + 1) * rig.train.pri_samples, transmit=True)
        tell(level_db := leakage_db(rig.train, samples))
        if level_db is None:
            _search(rig, plan)
            continue
        if level_db > _NEAR_CLIPPING_DB:
            _back_off(rig)
            continue
        ceilings = _ceilings(rig, plan, level_db)
        ceilings |= {name: min(dbm, ceilings[name]) for name, dbm in held.items()}
        limit = min(ceilings, key=ceilings.__getitem__)
        power_dbm, rx_gain = rig.power_dbm, rig.rx_gain
        if ceilings[limit] < power_dbm:
            held[limit] = ceilings[limit]
        # Within a gain step under the ceiling it stays, or noise would move it to and fro.
        if not 0 <= ceilings[limit] - power_dbm + 1e-6 < _CLOSE_DB:
            rig.set_power(min(power_dbm + _STEP_DB, ceilings[limit]))
        error_db = level_db + rig.power_dbm - power_dbm - LEAKAGE_DB
        if rig.power_dbm == power_dbm:
            trims += 1
            if abs(error_db) <= _CLOSE_DB or trims > _MOST_TRIMS:
                return limit
        if error_db > 0 or rig.power_dbm <= power_dbm:  # while the power rises, that will do
            rig.set_rx_gain(rx_gain - error_db)
        if (rig.power_dbm, rig.rx_gain) == (power_dbm, rx_gain):  # the gain is at its end
            return limit
    raise RadioError(
        "the leakage does not follow the gains. Turn automatic gain off, look for a loose cable, "
        "and keep still while the gains are set"
    )
