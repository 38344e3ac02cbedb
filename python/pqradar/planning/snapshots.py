# SPDX-License-Identifier: GPL-3.0-or-later
"""The buffers of a Pluto, which samples faster than its USB link carries.

Its transmitter repeats one short buffer, which needs no link. Its receiver fills a long buffer by
one DMA transfer, so without a gap, and then waits until the link has taken an earlier one.
"""

import math

import numpy as np

from ..waveforms.train import PulseTrain
from .radios import Radio

USUAL_BUFFERS = 4  # in the Pluto's queue, unless it is told otherwise (libiio, local.c)
# A snapshot waits for all before it in the queue. With one buffer, the link would idle as it fills.
SNAPSHOT_BUFFERS = 2
# The firmware allows 64 MB a buffer (S21misc), but the four must share 256 MB with the transmitter.
MOST_BUFFER_SAMPLES = 10 * 2**20
# libiio's server aligns lengths to 8 bytes (iiod/ops.c), so an odd length loses half the samples.
_ALIGNMENT = 4  # samples
_STREAMING_BUFFER = 2**18
_LEAST_CYCLIC_BUFFER = 2**14
_LOCKING_PULSES = 256  # beside the CPI: to find the train in a snapshot, and to confirm its end


def period_samples(train: PulseTrain) -> int:
    """After which the train repeats on the air."""
    codes = train.design.p
    divisors = (n for n in range(1, len(codes) + 1) if len(codes) % n == 0)
    pulses = next(n for n in divisors if np.array_equal(codes, np.roll(codes, n)))
    return pulses * train.pri_samples


def cyclic_buffer(train: PulseTrain) -> int:
    """In samples: whole periods."""
    unit = math.lcm(period_samples(train), _ALIGNMENT)
    return unit * math.ceil(_LEAST_CYCLIC_BUFFER / unit)


def receive_buffer(radio: Radio, train: PulseTrain) -> int:
    """In samples. It is no whole number of periods, so that a lost buffer shows in the signal."""
    period, samples = period_samples(train), _STREAMING_BUFFER
    if radio.takes_snapshots(train.sample_rate):
        samples = train.cpi_samples + period + _LOCKING_PULSES * train.pri_samples
    samples += -samples % _ALIGNMENT
    return samples if samples % period else samples + _ALIGNMENT


def map_interval(radio: Radio, train: PulseTrain) -> float:
    """In s, from one map to the next."""
    if radio.takes_snapshots(train.sample_rate):
        return receive_buffer(radio, train) / radio.sample_rate
    return train.cpi_duration
