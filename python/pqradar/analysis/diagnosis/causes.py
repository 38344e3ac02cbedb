# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the tests in turn, and joins their findings."""

import numpy as np

from ...checks import Array
from ...waveforms.train import PulseTrain
from .comparison import compare
from .findings import (
    CANDIDATES,
    IRREGULAR,
    MOVE,
    RAISE,
    SILENCE,
    WEAK_PATH,
    Finding,
    kilohertz,
)
from .pulse_fit import faintly_heard, search_pulse
from .repetition import find_pulses
from .sample_faults import clips, format_fault, has_bursts, without_tones
from .signals import (
    DIRECT,
    MAX_SAMPLES,
    SIGMAS,
    running_sum,
)


def why_no_lock(train: PulseTrain, samples: Array, tuned_beside: float = 0) -> str:
    """One sentence, causes then cures, on raw samples in which the synchronizer found no lock.

    `tuned_beside` is the offset in Hz at which the radio's tag says that the signal should be.
    """
    with np.errstate(all="ignore"):  # a ratio of zeros is NaN, which passes no threshold
        samples = np.ascontiguousarray(samples[:MAX_SAMPLES], np.complex64)
        causes, cures = zip(*_findings(train, samples, tuned_beside), strict=True)
    return ", and ".join(causes) + "; " + ", and ".join(dict.fromkeys(cures))


def _findings(train: PulseTrain, samples: Array, tuned_beside: float) -> list[Finding]:
    if fault := format_fault(samples):
        return [fault]
    if len(samples) < max(4 * train.pri_samples, 256):
        return [("too few pulses can be examined to tell why", CANDIDATES)]
    if np.all(samples == samples[0]):
        return [SILENCE]
    x = samples / np.abs(samples).max()
    x, tone = without_tones(x - np.median(x.real) - 1j * np.median(x.imag))
    too_few = len(x) < 12 * train.pri_samples  # pulses, to be sure of seeing them repeat
    repeats = find_pulses(train, x)
    compared = compare(train, samples, x, *repeats, tuned_beside) if repeats else None
    found, bursts = compared or ([], has_bursts(x))
    if bursts and not compared:  # they may be our own pulses, far apart or with samples lost
        loudest = int(np.argmax(running_sum(np.abs(x) ** 2, train.pulse_samples)))
        by_chance = 2 * SIGMAS / train.codes.shape[-1]
        if too_few or search_pulse(train, x, loudest, tuned_beside)[0] > max(DIRECT, by_chance):
            found, bursts = [IRREGULAR], False

    if tone is not None:
        where = kilohertz(tone * train.sample_rate)
        found.append((f"there is interference from a tone {where} the receiver's tuning", MOVE))
    if bursts:
        found.append(("there is interference in bursts, as from Wi-Fi", MOVE))
    elif clips(train, samples):
        found.insert(0, ("the receiver is clipping", "lower the gains"))
    only_interference = found and all(cure == MOVE for _, cure in found)
    if only_interference and not compared and not faintly_heard(train, x, tuned_beside):
        found.insert(0, (SILENCE[0], "check that the transmitter is on"))
    if found:
        return found
    if compared:
        cause = "this train is heard, but its direct path may be weak, among strong echoes, or "
        return [(cause + "not steady", "check that no samples are lost, and " + RAISE)]
    if faintly_heard(train, x, tuned_beside):
        return [IRREGULAR if too_few else WEAK_PATH]
    return [SILENCE]
