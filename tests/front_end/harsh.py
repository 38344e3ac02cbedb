# SPDX-License-Identifier: GPL-3.0-or-later
"""Random trains, scenes and losses, to see whether a damaged CPI ever gets through."""

from typing import NamedTuple

import numpy as np
import reference
from flowgraphs import collect_all, play
from gnuradio import pqradar as pq

CPIS = 12


class Outcome(NamedTuple):
    passed: int
    errors: list[float]  # for each passed CPI with a gap: its map's largest error over the noise


def random_train(rng):
    pulses, length = rng.choice([8, 16, 32]), rng.choice([32, 64, 128])
    designs = pq.ptm, pq.conventional, pq.binomial, lambda n: pq.max_snr(min(n, 16), 4)
    step, chip = [(1, "rect"), (2, "rrc"), (4, "raised_cosine"), (2, "gaussian")][rng.integers(4)]
    pri = int(length * step * rng.uniform(2, 8))
    return pq.PulseTrain(
        pq.golay_pair(length), rng.choice(designs)(pulses), pri, 1, None, step, chip
    )


def map_error(train, error):
    """The highest power in the map of `error`, with unit noise giving 1."""
    noise_gain = 1 / (np.mean(np.sum(np.abs(train.pulses) ** 2, axis=-1)) * train.design.snr_gain)
    return float(np.abs(reference.maps(error, pq.MapGrid(train))).max() ** 2 / noise_gain)


def trial(seed):
    """Three untagged losses, the first at start-up, and half of them near the start of a CPI."""
    rng = np.random.default_rng(seed)
    train, delay = random_train(rng), rng.integers(0, 300)
    cpi, pri, pulse = train.cpi_samples, train.pri_samples, train.pulse_samples
    echoes = [(rng.random(), 0, 1)] + [
        (rng.uniform(0.2 * pulse, pri - pulse), rng.uniform(-0.3, 0.3) * rng.integers(2), gain)
        for gain in 10 ** rng.uniform(-1.5, 0.3, 3) * np.exp(7j * rng.random(3))
    ]
    sent = np.pad(reference.transmitted(train, CPIS)[0], (delay, 0))
    spectrum, cycles, t = np.fft.fft(sent), np.fft.fftfreq(len(sent)), np.arange(len(sent))
    noise_power = 10 ** -rng.uniform(0.5, 4)
    clean = sum(
        gain
        * np.fft.ifft(spectrum * np.exp(-2j * np.pi * cycles * lag))
        * np.exp(1j * theta / pri * t)
        for lag, theta, gain in echoes
    )
    samples = clean + reference.noise(len(sent), seed, noise_power)
    kept = np.ones(len(sent), bool)
    for which in 0, rng.integers(2, 5), rng.integers(6, 10):
        first = delay + which * cpi + rng.integers(0, rng.choice([pulse, cpi]))
        size = rng.choice([1, 2, 3, rng.integers(4, pri), rng.integers(pri, cpi)])
        kept[first : first + size + (size % (2 * pri) == 0)] = False  # a whole period cannot show
    numbers = np.flatnonzero(kept)
    block = pq.train_synchronizer(train, channels=2)
    _, found = collect_all([play(samples[numbers]), play(numbers)], block)
    cpis = found.samples.real.astype(int).reshape(-1, cpi)
    gapped = [row for row in cpis if np.any(np.diff(row) != 1)]
    errors = [clean[row] - clean[row[-1] + 1 - cpi : row[-1] + 1] for row in gapped]
    return Outcome(len(cpis), [map_error(train, each) / noise_power for each in errors])
