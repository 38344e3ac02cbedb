# SPDX-License-Identifier: GPL-3.0-or-later
"""Says how the pulses that were heard differ from the train's: in rate, PRI, tuning or codes."""

from collections.abc import Iterator

import numpy as np

from ...checks import Array
from ...waveforms.train import PulseTrain
from .findings import (
    CANDIDATES,
    FORMAT,
    IRREGULAR,
    RAISE,
    SAME_TRAIN,
    SWAPPED,
    WEAK_PATH,
    Finding,
    kilohertz,
)
from .pulse_fit import fit_pulses
from .sample_faults import clips, has_bursts
from .signals import (
    ALIKE,
    DIRECT,
    MAX_SAMPLES,
    resampled,
)

_MAX_PULSES = 256  # that are compared, which bounds the time
_WEAK = 0.4  # the likeness of two pulses that are about as strong as the noise
_CLOCK_ERROR = 2e-4  # two crystals that are each off by 100 ppm


def _readings(
    train: PulseTrain, raw: Array, x: Array, ratio: float
) -> Iterator[tuple[Finding | None, Array, float]]:
    """What may have been sent: the fault, samples with it undone, and how many times as many."""
    yield None, x, 1
    if np.iscomplexobj(train.pulses) and train.pulses.imag.any():  # real codes match either way
        yield SWAPPED, x.conj(), 1
    halved = abs(2 * ratio - 1) < _CLOCK_ERROR
    counts = raw.view(np.float32) * 2**15
    if halved and np.all(counts % 1 == 0) and np.any(counts % 256):
        unpacked = counts.astype("<i2").view(np.int8).astype(np.float32).view(np.complex64)
        yield ("the samples seem to be ci8, read as ci16", FORMAT), unpacked - unpacked.mean(), 2
    if abs(ratio - 1) > _CLOCK_ERROR and 1 / 8 <= ratio <= 8:
        rate, wanted = ratio * train.sample_rate / 1e6, train.sample_rate / 1e6
        cause = f"the sample rate seems to be {rate:.4g} MS/s, not the train's {wanted:.4g} MS/s"
        cure = "give transmitter and receiver the same sample rate"
        if abs(ratio - 2) < 2 * _CLOCK_ERROR:
            cure += ", or `--channels 2` if the file has two"
        if halved:  # which looks the same
            cure += ", or the right format if real samples are read as I and Q"
        yield (cause, cure), resampled(x, round(len(x) / ratio)), 1 / ratio


def compare(
    train: PulseTrain, raw: Array, x: Array, interval: float, middle: int, tuned_beside: float
) -> tuple[list[Finding], bool] | None:
    """How the pulses differ from the train's, and whether there are bursts among them.

    None if they are too irregular to be a train, as when a packet is sent twice.
    """
    pri, ratio = train.pri_samples, interval / train.pri_samples
    span = int(min(_MAX_PULSES, MAX_SAMPLES // pri) * interval)
    first = max(min(middle - span // 2, len(x) - span), 0)
    tried = []
    for fault, undone, scale in _readings(train, raw[first:][:span], x[first:][:span], ratio):
        fit = fit_pulses(
            train, undone, interval * scale, int((middle - first) * scale), tuned_beside
        )
        tried.append((fault, fit))
        if fit.ours and fit.in_order and fit.direct > 2 * DIRECT:
            break
    # A Golay code is much like its own parts, so more than one reading may fit.
    fault, fit = max(tried, key=lambda each: each[1].direct if each[1].ours else 0)
    found = [fault] if fault else []
    on_time = abs(ratio - 1) <= _CLOCK_ERROR
    timing = f"pulses come about every {interval:.0f} samples, but the train's PRI is {pri}"

    if not on_time and not (fit.regular and (fit.ours or fit.likeness > _WEAK)):
        return None  # the interval may be chance, or a multiple of the true one
    if not fit.ours:
        if fit.likeness < _WEAK:
            finding = "pulses are heard, but too weak to tell whether they are ours", RAISE
        elif not fit.regular:
            finding = IRREGULAR
        elif not on_time:
            cause = (
                f"{timing}, which may be a sample rate of {ratio * train.sample_rate / 1e6:.4g} "
                "MS/s, a wrong sample format, another train, or interference from another radar"
            )
            finding = cause, "check each of these"
        elif fit.whole_band and train.design.alphabet == 2:  # a set's codes differ by offsets
            finding = "the pulses are on time, but have other codes or chips", SAME_TRAIN
        else:
            finding = "the pulses are on time, but may have other codes or tuning", CANDIDATES
        # Clipping and bursts also spoil pulses that are ours, but bursts leave those unlike.
        spoilt = fit.likeness < _WEAK and has_bursts(x)
        return [] if spoilt or clips(train, raw) else [finding], spoilt or fit.bursts

    if not on_time and found in ([], [SWAPPED]):
        found.append((timing, "give transmitter and receiver the same PRI and sample rate"))
    turn = train.sample_rate / train.pulse_samples  # Hz that turn the phase once across a pulse
    if abs(fit.offset) > 2 * turn and abs(fit.offset - tuned_beside) > turn:
        cause = f"the pulses are {kilohertz(fit.offset)} the receiver's tuning"
        mirrored = abs(fit.offset + tuned_beside) < turn
        found.append(
            SWAPPED if mirrored else (cause, "tune both radios alike, or share their reference")
        )
    if not fit.in_order:
        found.append(("the pulses come in another order, or have related codes", SAME_TRAIN))
    if fit.likeness < _WEAK:
        found.append(WEAK_PATH)
    elif fit.likeness > ALIKE and not (fit.steady or fit.bursts or found):
        cure = "turn automatic gain off, and check that no samples are lost"
        found.append(("the direct path is not steady", cure))
    return found, fit.bursts
