# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the train and the grid for a wish, or says which limit binds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import next_fast_len

from .. import checks
from ..analysis.merit import decibels, true_floor
from ..waveforms.codes import golay_pair
from ..waveforms.grid import MapGrid
from ..waveforms.in_pulse import MOST_LEFT_DB, supports
from ..waveforms.tapered import tapered
from ..waveforms.train import LIGHT_SPEED, PulseTrain, theta_per_velocity
from .budget import CONVERTER_NOISE_DB, NEEDED_SNR_DB, Budget
from .radios import RADIOS, Radio
from .wish import Wish

CHIP, SAMPLES_PER_CHIP = "gaussian", 2  # the one that does not ring, as narrow as it can be
_CHIP_TAIL = 12  # samples by which that chip lengthens a pulse
_CODE_LENGTHS = (256, 128, 64, 32)  # more adds little at the same duty; fewer locks poorly
_MOST_DUTY = 0.3  # the stabilizer measures DC and noise in the silence
_USUAL_PRI = 2000  # samples; a longer one only takes a longer code for the same duty
_MOST_THETA = 1.0  # rad per PRI; beyond, a mover's own range sidelobes rise
_NEAREST_SAMPLES = 0.25  # the stabilizer takes a nearer mover for a change of gain
_SLOWEST_BINS = 6  # the clutter's main lobe reaches 3.6 Doppler bins, and its highest sidelobes 5
_MOST_INPUT_DBM = -15  # more can damage a receiver; Ettus's limit for the B210 and the UBX
_LEAST_PULSES = 256  # which the stabilizer needs to see phase noise, with room to spare
_LONGEST_CPI = 0.5  # s; a walker does not hold a speed for longer
_MOST_CPI_SAMPLES = 2**23  # so that the chain's buffers stay within some hundred MB
_MARGIN = 1.25  # of the grid, over what is asked for
_LEAST_BINS = 64  # each way, for the detector's noise estimate
_USUAL_RANGE = 100  # m
_CAR_RCS = 100  # m²
_MOST_CHANGES = 24  # to a wish, in search of one that can be met


@dataclass(frozen=True)
class Plan:
    wish: Wish  # with nothing left open
    radio: Radio
    grid: MapGrid
    budget: Budget
    farthest: float  # m, as wished
    nearest: float
    promised: float  # m, out to which the target is detected


class _Unmet(ValueError):
    """A limit, the change of the wish that lifts it, and what else would."""

    def __init__(self, limit: str, otherwise: str = "", **change: float) -> None:
        super().__init__(limit)
        self.otherwise, self.change = otherwise, change


def _checked(wish: Wish) -> tuple[Radio, float, float]:
    """The radio, the carrier and the sample rate."""
    radio = RADIOS[checks.choice("--radio", wish.radio.lower(), RADIOS)]
    for name in "fastest", "slowest", "rcs":
        checks.number(f"--{name}", getattr(wish, name), 1e-9, 1e30)
    for name in "power_dbm", "tx_gain_db", "rx_gain_db":
        checks.number(f"--{name.replace('_', '-')}", getattr(wish, name), -60, 80)
    checks.number("--isolation-db", wish.isolation_db, 0, 140)
    checks.number("--noise-figure-db", wish.noise_figure_db, 0, 60)
    if wish.slowest > wish.fastest:
        raise ValueError(f"--slowest must be at most --fastest, which is {wish.fastest:g} m/s")
    carrier = radio.carrier if wish.carrier is None else checks.number("--carrier", wish.carrier)
    if not radio.lowest <= carrier <= radio.highest:
        able = [name for name, each in RADIOS.items() if each.lowest <= carrier <= each.highest]
        raise _Unmet(
            f"the {radio.title} tunes from {radio.lowest:g} to {radio.highest:g} Hz, "
            f"not to {carrier:g}",
            f"--radio {able[0]}" if able else "",
            carrier=next(
                (x for x in (1e6 * carrier, 1e9 * carrier) if radio.lowest <= x <= radio.highest),
                radio.carrier,
            ),  # it was in MHz or GHz
        )
    if (leakage := wish.power_dbm - wish.isolation_db) > _MOST_INPUT_DBM:
        limit = (
            f"{leakage:g} dBm of leakage can destroy the receiver, which takes {_MOST_INPUT_DBM}"
        )
        raise _Unmet(limit, "more --isolation-db", power_dbm=wish.isolation_db + _MOST_INPUT_DBM)
    rate = radio.sample_rate if wish.sample_rate is None else wish.sample_rate
    if checks.number("--sample-rate", rate, 1e6) > radio.sample_rate:
        limit = f"the {radio.title} sustains {radio.sample_rate:g} samples a second, not {rate:g}"
        raise _Unmet(limit, sample_rate=radio.sample_rate)
    return radio, carrier, rate


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    """To two digits, on the side on which a suggestion works."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{direction(value / step) * step:g}")


def _timing(wish: Wish, carrier: float, rate: float, gate: int) -> tuple[int, int]:
    """The PRI in samples and the code's length: the longest that the fastest target allows."""
    speed_samples = _MOST_THETA / theta_per_velocity(1 / rate, carrier)  # m/s times the PRI
    shortest_pulse = _CODE_LENGTHS[-1] * SAMPLES_PER_CHIP + _CHIP_TAIL
    least = max(gate + shortest_pulse, math.ceil(shortest_pulse / _MOST_DUTY))
    pri = min(max(_USUAL_PRI, 2 * gate), int(speed_samples / wish.fastest))
    if pri < least:
        fastest = _rounded(speed_samples / least, math.floor)
        raise _Unmet(
            f"that range needs {least / rate * 1e6:.3g} µs between pulses, in which a target of "
            f"{wish.fastest:g} m/s turns too far",
            "a lower --carrier",
            fastest=fastest,
            slowest=min(wish.slowest, fastest),
        )
    room = min(_MOST_DUTY * pri, pri - gate) + 1e-9
    return pri, next(n for n in _CODE_LENGTHS if n * SAMPLES_PER_CHIP + _CHIP_TAIL <= room)


def _pulses(wish: Wish, carrier: float, rate: float, pri: int) -> tuple[int, int]:
    """The fewest that show the slowest target, and the most that a CPI may have."""
    bin_speed = LIGHT_SPEED / carrier / 2 * rate / pri  # m/s of a Doppler bin, times the pulses
    # The fastest target must stay within a chip.
    staying = SAMPLES_PER_CHIP * LIGHT_SPEED / 2 / wish.fastest
    most = min(int(min(_LONGEST_CPI * rate, _MOST_CPI_SAMPLES, staying) / pri), checks.MAX_PULSES)
    if most < _LEAST_PULSES:
        limit = f"at that range and speed a CPI holds {most} pulses, but needs {_LEAST_PULSES}"
        raise _Unmet(
            limit, "a higher --sample-rate", range=_rounded((wish.range or 0) / 2, math.floor)
        )
    if (least := math.ceil(_SLOWEST_BINS * bin_speed / wish.slowest)) > most:
        slowest = _rounded(_SLOWEST_BINS * bin_speed / most, math.ceil)
        raise _Unmet(
            f"telling {wish.slowest:g} m/s from the clutter takes a CPI of "
            f"{least * pri / rate:.2g} s, and {most * pri / rate:.2g} s is the longest",
            "a higher --carrier",
            slowest=slowest,
            fastest=max(wish.fastest, slowest),
        )
    return max(least, _LEAST_PULSES), most


def _too_weak(budget: Budget, farthest: float, nearest: float) -> _Unmet:
    short, wish = NEEDED_SNR_DB - budget.snr_db(farthest), budget.wish
    cause, cure = "for thermal noise", "--power-dbm"
    if budget.thermal_db < CONVERTER_NOISE_DB:
        cause, cure = "since the leakage fills the receiver", "--isolation-db"
    limit = f"{wish.rcs:g} m² at {farthest:g} m is {short:.1f} dB too weak, {cause}"
    otherwise = f"{math.ceil(short)} dB more antenna gain, or more {cure}"
    if (reach := _rounded(budget.reach, math.floor)) >= nearest:
        return _Unmet(limit, otherwise, range=reach)
    return _Unmet(limit, otherwise, rcs=_rounded(wish.rcs * 10 ** (short / 10), math.ceil))


def _target_band(budget: Budget, nearest: float) -> float:
    """That of the fastest target, if one as strong as a car would else show its sidelobes."""
    train = budget.train
    band = _rounded(train.theta(budget.wish.fastest), math.ceil)
    floor_db = decibels(true_floor(train, np.array([band])))[0]
    car_db = budget.snr_db(nearest) + 10 * math.log10(max(_CAR_RCS / budget.wish.rcs, 1))
    helps = floor_db > MOST_LEFT_DB and car_db + floor_db > 0
    return band if helps and supports(train, band) else 0


def plan(wish: Wish) -> Plan:
    """Raises ValueError with the first limit that binds, and the flags that would meet them all."""
    first, changed = None, wish
    for _ in range(_MOST_CHANGES):
        try:
            found = _plan(changed)
            break
        except _Unmet as unmet:
            first, changed = first or unmet, replace(changed, **unmet.change)  # type: ignore[arg-type]
    else:
        changed = wish
    if first is None:
        return found
    flags = " ".join(
        f"--{name.replace('_', '-')} {value:g}"
        for name, value in vars(changed).items()
        if value != getattr(wish, name)
    )
    cures = [f"This would work: {flags}."] * bool(flags) + [f"Or try {first.otherwise}."] * bool(
        first.otherwise
    )
    raise ValueError(" ".join([f"{first}.", *cures]))


def _plan(wish: Wish) -> Plan:
    radio, carrier, rate = _checked(wish)
    range_step = LIGHT_SPEED / (2 * rate)
    nearest = _NEAREST_SAMPLES * range_step
    farthest = _USUAL_RANGE if wish.range is None else wish.range
    if checks.number("--range", farthest, 0, 1e9) < nearest:
        raise _Unmet(
            f"at {rate / 1e6:g} MS/s, a target nearer than {nearest:.0f} m is lost in the leakage",
            "a faster radio such as b210" * (rate < RADIOS["b210"].sample_rate),
            range=_rounded(nearest, math.ceil),
        )
    wish = replace(wish, carrier=carrier, sample_rate=rate, range=farthest)
    gate = max(_LEAST_BINS, math.ceil(_MARGIN * farthest / range_step))
    pri, length = _timing(wish, carrier, rate, gate)
    pulses, most = _pulses(wish, carrier, rate, pri)

    def budget_for(pulses: int) -> Budget:
        design = tapered(min(2 * next_fast_len(-(-pulses // 2), real=True), most))
        return Budget(
            wish,
            PulseTrain(
                golay_pair(length), design, pri / rate, rate, carrier, SAMPLES_PER_CHIP, CHIP
            ),
        )

    budget = budget_for(pulses)
    while (short := NEEDED_SNR_DB - budget.snr_db(farthest)) > 0:
        if (pulses := len(budget.train.design)) == most:
            raise _too_weak(budget, farthest, nearest)
        budget = budget_for(math.ceil(min(pulses * 10 ** (short / 10) + 1, most)))

    train = budget.train
    gate = min(
        max(gate, math.ceil(_MARGIN * budget.reach / range_step)), pri - train.pulse_samples + 1
    )
    bin_theta = 2 * math.pi / len(train.design)
    rows = max(_LEAST_BINS, 2 * math.ceil(_MARGIN * train.theta(wish.fastest) / bin_theta))
    grid = MapGrid(train, 0, gate, rows, rows * bin_theta)
    grid = grid.replace(target_band=_target_band(budget, nearest))
    promised = max(farthest, min(budget.reach, gate * range_step / _MARGIN))
    return Plan(wish, radio, grid, budget, farthest, nearest, promised)
