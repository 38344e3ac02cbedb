# SPDX-License-Identifier: GPL-3.0-or-later
"""With the transmitter off: how busy a channel is, and what the noise tells of the receiver."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import periodogram

from ..checks import Array
from ..planning.bands import open_band
from ..planning.budget import thermal_dbm
from ..planning.radios import at
from .rig import Rig
from .running import capture

BUSY_SHARE = 0.01  # of the time; less costs nothing
_SECONDS = 0.21  # two of Wi-Fi's beacons
_BLOCK = 64  # samples, whose mean power noise alone never doubles
_OVER_NOISE = 4  # in power, from which a block is busy
_QUIET_QUANTILE = 0.05  # of the blocks, which is taken for the noise
_GAIN_STEP_DB = 10
_LOUDEST = 0.1  # of full scale, in power, between bursts; more may be clipped
_LEAST_RISE = 1.03  # of the noise with a step of gain; chance gives a sixth of that
_MOST_CARRIERS = 7  # that are tried
_WORTH_MOVING = 0.5  # of the busy share


class Channel(NamedTuple):
    carrier: float  # Hz
    busy: float  # the share of the time
    level_db: float  # of the busy moments, against full scale; NaN if there are none


class _Quiet(NamedTuple):
    """Powers between bursts, against full scale."""

    total: float
    noise: float  # without DC and spurs


def _blocks(samples: Array) -> Array:
    return samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)


def block_powers(samples: Array) -> Array:
    return np.var(_blocks(samples), axis=1)  # which leaves DC out


def channel(carrier: float, powers: Array, noise: float) -> Channel:
    busy = powers[powers > _OVER_NOISE * noise]
    level_db = 10 * np.log10(busy.mean()) if len(busy) else np.nan
    return Channel(carrier, len(busy) / len(powers), float(level_db))


def _noise(powers: Array) -> float:
    return float(np.quantile(powers, _QUIET_QUANTILE))


def _other_carriers(rig: Rig) -> list[float]:
    """Whole MHz across the band, with all of the sampled width inside it."""
    if (band := open_band(rig.train)) is None:
        return []
    width = rig.train.sample_rate
    lowest, highest = band.lowest + width / 2, band.highest - width / 2
    count = min(int((band.highest - band.lowest) / width), _MOST_CARRIERS)
    spread = np.linspace(np.ceil(lowest / 1e6), np.floor(highest / 1e6), count).round() * 1e6
    return [
        float(each)
        for each in spread
        if abs(each - rig.carrier) > width / 2 and rig.radio.carriers.clamp(each) == each
    ]


def _samples(rig: Rig) -> Array:
    return capture(rig, int(_SECONDS * rig.train.sample_rate), transmit=False)


def _listen_at(rig: Rig, carrier: float) -> Array:
    rig.tune_receiver(carrier)
    return block_powers(_samples(rig))


def _quiet_at(rig: Rig, gain: float) -> _Quiet:
    rig.set_rx_gain(gain)
    samples = _samples(rig)
    powers = block_powers(samples)
    quiet = _blocks(samples)[powers <= 2 * _noise(powers)]
    _, spectra = periodogram(quiet, window="hann", detrend=False, return_onesided=False)
    spectrum = spectra.mean(axis=0, dtype=float)
    # Noise under the converter's step may be rounded away altogether, and then tells nothing.
    noise = max(float(np.median(spectrum)), rig.radio.rounding_noise)
    return _Quiet(float(spectrum.mean()), noise)


def scale_by_noise(rig: Rig) -> float | None:
    """The dBm that are full scale at a gain of 0, if the receiver has its stated noise figure.

    Thermal noise is a known power at the input. It is the part of the noise that follows the gain,
    as the converter's does not. None if there is no such part. A spur follows the gain too, so
    only the spectrum's floor counts.
    """
    gain = math.floor(rig.rx_gains.highest)
    upper, lower = _quiet_at(rig, gain), _quiet_at(rig, gain - _GAIN_STEP_DB)
    while upper.total > _LOUDEST and gain - 2 * _GAIN_STEP_DB >= rig.rx_gains.lowest:
        gain -= _GAIN_STEP_DB
        upper, lower = lower, _quiet_at(rig, gain - _GAIN_STEP_DB)
    if upper.noise <= _LEAST_RISE * lower.noise:
        return None
    thermal_db = 10 * math.log10((upper.noise - lower.noise) / (1 - 10 ** (-_GAIN_STEP_DB / 10)))
    stated_db = at(rig.radio.noise_figure_db, rig.carrier)
    return thermal_dbm(rig.train.sample_rate, stated_db) - thermal_db + gain


def listen(rig: Rig) -> tuple[Channel, Channel | None]:
    """The rig's own channel, and a much quieter one in its band if there is one."""
    powers = {rig.carrier: _listen_at(rig, rig.carrier)}
    own = channel(rig.carrier, powers[rig.carrier], _noise(powers[rig.carrier]))
    if own.busy < BUSY_SHARE:
        return own, None
    powers |= {each: _listen_at(rig, each) for each in _other_carriers(rig)}
    rig.tune_receiver(rig.carrier)
    # Against its own noise, a channel that never pauses would look free.
    noise = float(np.median([_noise(each) for each in powers.values()]))
    channels = [channel(carrier, each, noise) for carrier, each in powers.items()]
    best = min(channels, key=lambda each: (round(each.busy, 3), abs(each.carrier - rig.carrier)))
    return own, best if best.busy < _WORTH_MOVING * own.busy and best is not channels[0] else None
