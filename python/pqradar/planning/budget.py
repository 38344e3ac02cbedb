# SPDX-License-Identifier: GPL-3.0-or-later
"""The link budget: how far a radar sees a target, beside its own leakage."""

import math
from dataclasses import dataclass

import numpy as np

from ..files.device import Device
from ..scene.link import Link
from ..waveforms.train import PulseTrain
from .radios import RADIOS, Radio, at, radio_name

LEAKAGE = 0.25  # of full scale; the receive gain is set for this, which leaves room for echoes
LEAKAGE_DB = 20 * math.log10(LEAKAGE)
CONVERTER_NOISE_DB = -60  # of a receiver's last stages, which no gain changes
NEEDED_SNR_DB = 19  # finds a steady target in 9 maps of 10 or more, at the planned false-alarm rate
# What the stabilizer leaves of 1° of phase noise, as white noise. It grows with the square.
_PHASE_NOISE_LEFT_DB = -64
_THERMAL_DBM_A_HZ = -174


def _decibels(power: float) -> float:
    return 10 * math.log10(power)


def _sum_db(*levels_db: float) -> float:
    return _decibels(sum(10 ** (each / 10) for each in levels_db))


def thermal_dbm(sample_rate: float, noise_figure_db: float) -> float:
    """A receiver's noise, as a power at its input."""
    return _THERMAL_DBM_A_HZ + _decibels(sample_rate) + noise_figure_db


def reach(link: Link, rcs: float, map_floor_db: float) -> float:
    """The range in m at which a target has just the SNR that it needs. Echoes fall as range⁴."""
    kilometre = 1e3
    echo_db = _decibels(abs(link.target(kilometre, rcs=rcs).amplitude) ** 2)
    return kilometre * 10 ** ((echo_db - map_floor_db - NEEDED_SNR_DB) / 40)


@dataclass(frozen=True)
class Budget:
    """For a target of `rcs` m². Levels are in dB against full scale, unless they say otherwise."""

    device: Device
    train: PulseTrain
    rcs: float = 1

    @property
    def radio(self) -> Radio:
        return RADIOS[radio_name(self.device.radio)]

    @property
    def carrier(self) -> float:
        return self.train.carrier or 0

    @property
    def full_scale_dbm(self) -> float:
        return self.device.power_dbm - self.device.isolation_db - LEAKAGE_DB

    @property
    def link_settings(self) -> dict[str, float]:
        return {
            "power_dbm": self.device.power_dbm,
            "tx_gain_db": self.device.tx_gain_db,
            "rx_gain_db": self.device.rx_gain_db,
            "full_scale_dbm": self.full_scale_dbm,
        }

    @property
    def noise_figure_db(self) -> float:
        given = self.device.noise_figure_db
        return at(self.radio.noise_figure_db, self.carrier) if given is None else given

    @property
    def phase_noise_deg(self) -> float:
        """Transmitter and receiver have a synthesizer each."""
        return math.sqrt(2) * at(self.radio.phase_noise_deg, self.carrier)

    @property
    def thermal_db(self) -> float:
        return thermal_dbm(self.train.sample_rate, self.noise_figure_db) - self.full_scale_dbm

    @property
    def analogue_noise_db(self) -> float:
        return _sum_db(self.thermal_db, CONVERTER_NOISE_DB)

    @property
    def noise_db(self) -> float:
        """With the rounding of I and of Q."""
        return _sum_db(self.analogue_noise_db, _decibels(self.radio.rounding_noise))

    @property
    def floor_db(self) -> float:
        """With the leakage's phase noise."""
        return _sum_db(self.noise_db, _PHASE_NOISE_LEFT_DB + _decibels(self.phase_noise_deg**2))

    @property
    def pulse_gain_db(self) -> float:
        return _decibels(np.mean(np.sum(np.abs(self.train.pulses) ** 2, axis=-1)))

    @property
    def processing_gain_db(self) -> float:
        return self.pulse_gain_db + _decibels(self.train.design.snr_gain)

    @property
    def map_floor_db(self) -> float:
        return self.floor_db - self.processing_gain_db

    def echo_db(self, range: float) -> float:
        target = Link(self.carrier, **self.link_settings).target(range, rcs=self.rcs)
        return _decibels(abs(target.amplitude) ** 2)

    def snr_db(self, range: float) -> float:
        return self.echo_db(range) - self.map_floor_db

    @property
    def reach(self) -> float:
        return reach(Link(self.carrier, **self.link_settings), self.rcs, self.map_floor_db)
