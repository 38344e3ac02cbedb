# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the train and the grid for a wish, or says which limit binds.

1. The fastest target and the farthest range set the PRI, and that the code's length.
2. The slowest target sets the fewest pulses. More are added until the echo is strong enough.
3. The grid covers the wished ranges and speeds, with room for the detector.

A step that cannot be done raises `Unmet`, with the change that would help. `plan` makes such
changes until the wish can be met, and reports them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import next_fast_len

from .. import checks
from ..analysis.merit import decibels, true_floor
from ..detection.response import range_resolution
from ..files.device import Device
from ..waveforms.codes import golay_pair
from ..waveforms.grid import MapGrid
from ..waveforms.in_pulse import MOST_LEFT_DB, supports
from ..waveforms.tapered import tapered
from ..waveforms.train import LIGHT_SPEED, PulseTrain, theta_per_velocity
from . import limits
from .budget import CONVERTER_NOISE_DB, NEEDED_SNR_DB, Budget
from .limits import Unmet, rounded_down, rounded_up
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
_LEAST_PULSES = 256  # which the stabilizer needs to see phase noise, with room to spare
_LONGEST_CPI = 0.5  # s; a walker does not hold a speed for longer
_MOST_CPI_SAMPLES = 2**23  # so that the chain's buffers stay within some hundred MB
_MARGIN = 1.25  # of the grid, over what is asked for
_TRAINING_BINS = 22  # beyond the farthest range, from which the detector learns the noise
_LEAST_ROWS = 64  # of the map, for the detector's noise estimate
_USUAL_RANGE = 100  # m
_CAR_RCS = 100  # m²
_MOST_CHANGES = 24  # to a wish, in search of one that can be met


@dataclass(frozen=True)
class Plan:
    wish: Wish
    grid: MapGrid
    budget: Budget
    farthest: float  # m, as wished
    nearest: float  # m, inside which a mover is lost in the leakage
    promised: float  # m, out to which the target is detected

    @property
    def radio(self) -> Radio:
        return self.budget.radio


@dataclass(frozen=True)
class _Task:
    """A wish that suits its radio, with nothing left open. Units are SI."""

    wish: Wish
    device: Device
    carrier: float
    rate: float
    farthest: float

    @property
    def range_step(self) -> float:
        return LIGHT_SPEED / (2 * self.rate)

    @property
    def nearest(self) -> float:
        return _NEAREST_SAMPLES * self.range_step

    @property
    def range_bins(self) -> int:
        return math.ceil(_MARGIN * self.farthest / self.range_step) + _TRAINING_BINS


def shown_range(grid: MapGrid, wished: float | None) -> float | None:
    """In m, out to which the window shows the map: the wish, with all of a target there."""
    if wished is None:
        return None
    return round(max(_MARGIN * wished, wished + range_resolution(grid.train) * grid.range_step))


def plan(wish: Wish) -> Plan:
    """Raises ValueError with the first limit that binds, and the flags that would meet them all."""
    try:
        return _plan(wish)
    except Unmet as unmet:
        sentences = [f"{unmet}."]
        if workable := _workable(wish):
            sentences.append(f"This would work: {_changed_flags(wish, workable)}.")
        if unmet.otherwise:
            sentences.append(f"Or try {unmet.otherwise}.")
        raise ValueError(" ".join(sentences)) from None


def _workable(wish: Wish) -> Wish | None:
    """The wish after the change that each limit asks for; None if that leads nowhere."""
    for _ in range(_MOST_CHANGES):
        try:
            _plan(wish)
        except Unmet as unmet:
            wish = replace(wish, **unmet.change)  # type: ignore[arg-type]
        else:
            return wish
    return None


def _changed_flags(before: Wish, after: Wish) -> str:
    changes = {name: new for name, new in vars(after).items() if new != getattr(before, name)}
    return " ".join(f"{limits.flag(name)} {value:g}" for name, value in changes.items())


def _plan(wish: Wish) -> Plan:
    task = _task(wish)
    budget = _strong_enough(task, _pri_samples(task))
    grid = _grid(task, budget)
    promised = min(budget.reach, _MARGIN * task.farthest)
    return Plan(wish, grid, budget, task.farthest, task.nearest, max(promised, task.farthest))


def _task(wish: Wish) -> _Task:
    device = limits.checked_device(wish)
    radio = RADIOS[device.radio]
    for name in "fastest", "slowest", "rcs":
        checks.number(limits.flag(name), getattr(wish, name), 1e-9, 1e30)
    if wish.slowest > wish.fastest:
        raise ValueError(f"--slowest must be at most --fastest, which is {wish.fastest:g} m/s")
    carrier = limits.checked_carrier(radio, wish.carrier)
    limits.check_leakage(radio, carrier, device)
    rate = limits.checked_rate(radio, wish.sample_rate)
    farthest = _USUAL_RANGE if wish.range is None else wish.range

    task = _Task(wish, replace(device, range=farthest), carrier, rate, farthest)
    if farthest < task.nearest:
        raise Unmet(
            f"at {rate / 1e6:g} MS/s, a target nearer than {task.nearest:.2g} m is lost in the "
            "leakage",
            "a higher --sample-rate" if rate < radio.highest_rate else "",
            range=rounded_up(task.nearest),
        )
    return task


def _pulse_samples(code_length: int) -> int:
    return code_length * SAMPLES_PER_CHIP + _CHIP_TAIL


def _pri_samples(task: _Task) -> int:
    """Long enough for the farthest echo, and short enough for the fastest target."""
    fastest = task.wish.fastest
    # The rad by which an echo of 1 m/s turns from one sample to the next.
    turn = theta_per_velocity(1 / task.rate, task.carrier)
    longest = int(_MOST_THETA / (turn * fastest))
    pulse = _pulse_samples(min(_CODE_LENGTHS))
    shortest = max(task.range_bins + pulse, math.ceil(pulse / _MOST_DUTY))
    if longest < shortest:
        allowed = rounded_down(_MOST_THETA / (turn * shortest))
        raise Unmet(
            f"that range needs {shortest / task.rate * 1e6:.3g} µs between pulses, in which a "
            f"target of {fastest:g} m/s turns too far",
            "a lower --carrier",
            fastest=allowed,
            slowest=min(task.wish.slowest, allowed),
        )
    return min(max(_USUAL_PRI, 2 * task.range_bins), longest)


def _code_length(task: _Task, pri: int) -> int:
    """The longest that keeps the duty, and whose farthest echo ends before the next pulse."""
    room = min(_MOST_DUTY * pri + 1e-9, pri - task.range_bins)
    return max(length for length in _CODE_LENGTHS if _pulse_samples(length) <= room)


def _most_pulses(task: _Task, pri: int) -> int:
    # The samples in which the fastest target moves by a chip.
    within_a_chip = SAMPLES_PER_CHIP * task.range_step / task.wish.fastest * task.rate
    samples = min(_LONGEST_CPI * task.rate, _MOST_CPI_SAMPLES, within_a_chip)
    most = min(int(samples / pri), checks.MAX_PULSES)
    if most < _LEAST_PULSES:
        raise Unmet(
            f"at that range and speed a CPI holds {most} pulses, but needs {_LEAST_PULSES}",
            "a higher --sample-rate",
            range=rounded_down(task.farthest / 2),
        )
    return most - most % 2  # the two codes are sent in turn


def _fewest_pulses(task: _Task, pri: int, most: int) -> int:
    """Those that tell the slowest target from the still echoes."""
    slowest, seconds = task.wish.slowest, pri / task.rate
    # In m/s. The Doppler bins divide this among them, and there are as many as pulses.
    speed_span = LIGHT_SPEED / task.carrier / (2 * seconds)
    fewest = math.ceil(_SLOWEST_BINS * speed_span / slowest)
    if fewest > most:
        allowed = rounded_up(_SLOWEST_BINS * speed_span / most)
        raise Unmet(
            f"telling {slowest:g} m/s from the clutter takes a CPI of {fewest * seconds:.2g} s, "
            f"and {most * seconds:.2g} s is the longest",
            "a higher --carrier",
            slowest=allowed,
            fastest=max(task.wish.fastest, allowed),
        )
    return max(fewest, _LEAST_PULSES)


def _strong_enough(task: _Task, pri: int) -> Budget:
    """That of the shortest CPI in which the farthest target has the SNR that it needs."""
    codes, most = golay_pair(_code_length(task, pri)), _most_pulses(task, pri)
    wanted = _fewest_pulses(task, pri, most)
    while True:
        pulses = min(2 * next_fast_len(math.ceil(wanted / 2), real=True), most)  # for the FFT
        train = PulseTrain(
            codes, tapered(pulses), pri / task.rate, task.rate, task.carrier, SAMPLES_PER_CHIP, CHIP
        )
        budget = Budget(task.device, train, task.wish.rcs)
        short_db = NEEDED_SNR_DB - budget.snr_db(task.farthest)
        if short_db <= 0:
            return budget
        if pulses == most:
            raise _too_weak(task, budget, short_db)
        wanted = math.ceil(min(pulses * 10 ** (short_db / 10) + 1, most))


def _too_weak(task: _Task, budget: Budget, short_db: float) -> Unmet:
    cause, otherwise = "for thermal noise", f"{math.ceil(short_db)} dB more antenna gain"
    most_dbm = limits.most_safe_power_dbm(budget.radio, task.carrier, task.device)
    if budget.thermal_db < CONVERTER_NOISE_DB:
        cause = "since the leakage fills the receiver"
        otherwise += ", or more --isolation-db"
    elif task.device.power_dbm < most_dbm:
        otherwise += f", or more power, up to {most_dbm} dBm"
    limit = f"{budget.rcs:g} m² at {task.farthest:g} m is {short_db:.1f} dB too weak, {cause}"
    if (reach := rounded_down(budget.reach)) >= task.nearest:
        return Unmet(limit, otherwise, range=reach)
    return Unmet(limit, otherwise, rcs=rounded_up(budget.rcs * 10 ** (short_db / 10)))


def _grid(task: _Task, budget: Budget) -> MapGrid:
    train = budget.train
    bin_theta = 2 * math.pi / len(train.design)
    rows_each_way = math.ceil(_MARGIN * train.theta(task.wish.fastest) / bin_theta)
    rows = max(_LEAST_ROWS, 2 * rows_each_way)
    grid = MapGrid(train, 0, task.range_bins, rows, rows * bin_theta)
    return grid.replace(target_band=_target_band(task, budget))


def _target_band(task: _Task, budget: Budget) -> float:
    """That of the fastest target, if one as strong as a near car would else show its sidelobes."""
    train = budget.train
    band = rounded_up(train.theta(task.wish.fastest))
    sidelobes_db = decibels(true_floor(train, np.array([band])))[0]
    car_snr_db = budget.snr_db(task.nearest) + 10 * math.log10(max(_CAR_RCS / budget.rcs, 1))
    would_show = car_snr_db + sidelobes_db > 0
    would_help = sidelobes_db > MOST_LEFT_DB and supports(train, band)
    return band if would_show and would_help else 0
