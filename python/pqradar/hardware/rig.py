# SPDX-License-Identifier: GPL-3.0-or-later
"""An open radio that sends a train, with its power in dBm."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..blocks.pulse_train_source import pulse_train_source
from ..planning.radios import AMPLITUDE, Radio, at, check_addresses
from ..planning.snapshots import MOST_BUFFER_SAMPLES, cyclic_buffer, receive_buffer
from ..waveforms.train import PulseTrain
from .drivers import RadioError, open_driver
from .snapshot_clock import SnapshotClock

_BUFFERED_SECONDS = 0.2  # for which the computer may be busy with something else


def check_fit(radio: Radio, train: PulseTrain) -> None:
    """What the planner would have refused, in a train that was written by hand."""
    lowest, highest = radio.carriers
    if train.antennas > 1:
        raise ValueError("the train must have one transmit antenna")
    if not lowest <= (train.carrier or 0) <= highest:
        raise ValueError(f"the {radio.title} needs a 'carrier' from {lowest:g} to {highest:g} Hz")
    if train.sample_rate > radio.highest_rate:
        raise ValueError(f"the {radio.title} sustains a 'sample_rate' of {radio.highest_rate:g}")
    longest = max(receive_buffer(radio, train), cyclic_buffer(train))
    if radio.snapshot_rate and longest > MOST_BUFFER_SAMPLES:
        raise ValueError(f"the CPI is too long for the {radio.title}'s buffers; use fewer pulses")


def enlarge_output(block: Any, train: PulseTrain) -> None:
    """GNU Radio's default holds 0.4 ms at 20 MS/s."""
    block.set_max_output_buffer(0, -1)  # an earlier run leaves its size as a maximum
    block.set_min_output_buffer(0, int(_BUFFERED_SECONDS * train.sample_rate))


class Rig:
    """It may serve one flowgraph after another. It sends nothing until `switch_on`."""

    def __init__(self, radio: Radio, train: PulseTrain, address: str, tx_address: str) -> None:
        check_fit(radio, train)
        check_addresses(radio, address, tx_address)
        self.radio, self.train, self.carrier = radio, train, train.carrier or 0
        self.rx_gains = at(radio.rx_gains, self.carrier)
        self.antennas = at(radio.antennas, self.carrier)
        self._driver = open_driver(radio, train, address, tx_address)
        self._pulses = pulse_train_source(train, amplitude=AMPLITUDE)
        self._is_on = self._is_loaded = self.hangs = False
        self.measured_scale_dbm: float | None = None  # full scale at a gain of 0, by the noise
        self._tx_gain, self._amplitude = radio.tx_gains.lowest, AMPLITUDE
        self.set_rx_gain(self.rx_gains.lowest)

    @property
    def is_cyclic(self) -> bool:
        """Whether it goes on sending when its flowgraph has stopped."""
        return self._driver.cyclic

    @property
    def snapshot_samples(self) -> int:
        """0 if it streams."""
        if self.is_cyclic and self.radio.takes_snapshots(self.train.sample_rate):
            return receive_buffer(self.radio, self.train)
        return 0

    @property
    def delivered_rate(self) -> float:
        """Samples a second that reach the computer."""
        return self.radio.sample_rate if self.snapshot_samples else self.train.sample_rate

    @property
    def tx_gain(self) -> float:
        return self._tx_gain

    @property
    def power_dbm(self) -> float:
        """What it sends when it is on, by the table."""
        return self.radio.power_dbm(self.carrier, self._tx_gain, self._amplitude)

    @property
    def full_scale_dbm(self) -> float:
        """By the table or by the noise, whichever makes the receiver deafer."""
        listed, measured = at(self.radio.full_scale_dbm, self.carrier), self.measured_scale_dbm
        return (listed if measured is None else max(listed, measured)) - self.rx_gain

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, ValueError) as error:
            raise RadioError(
                f"the {self.radio.title} does not answer ({error}); check its cable and power"
            ) from None

    def set_power(self, power_dbm: float) -> None:
        self._tx_gain, self._amplitude = self.radio.tx_setting(self.carrier, power_dbm)
        if self.is_cyclic:  # its buffer cannot be written again
            self._amplitude = AMPLITUDE
        self._pulses.set_amplitude(self._amplitude)
        if self._is_on:
            self.switch_on()

    def set_rx_gain(self, gain: float) -> None:
        self.rx_gain = self.rx_gains.clamp(round(gain))
        with self._asking():
            self._driver.set_rx_gain(self.rx_gain)

    def tune_receiver(self, carrier: float) -> None:
        with self._asking():
            self._driver.tune_receiver(carrier)

    def switch_on(self) -> None:
        self._is_on = True
        with self._asking():
            self._driver.set_tx_gain(self._tx_gain)

    def switch_off(self) -> None:
        """To the lowest gain, which also quietens a cyclic buffer. It never fails."""
        self._is_on = False
        if self.hangs and not self.is_cyclic:
            return  # the driver may hold its lock, and a stream ends with the program anyway
        with suppress(RadioError), self._asking():  # a radio that is gone cannot be told
            self._driver.set_tx_gain(self.radio.tx_gains.lowest)

    def connect_transmitter(self, graph: Any) -> bool:
        """False if there is nothing to connect, since the radio repeats the train by itself."""
        if self._is_loaded:
            return False
        self._is_loaded = self.is_cyclic
        if not self.is_cyclic:
            enlarge_output(self._pulses, self.train)
        graph.connect(self._pulses, self._driver.sink)
        return True

    def connect_receiver(self, graph: Any) -> Any:
        """Gives the block from which the samples come."""
        source = self._driver.source
        enlarge_output(source, self.train)
        if not self.snapshot_samples:
            return source
        clock = SnapshotClock(self.train, self.snapshot_samples, self._driver.queued_buffers)
        enlarge_output(clock, self.train)
        graph.connect(source, clock)
        return clock
