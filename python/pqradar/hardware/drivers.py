# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's blocks for UHD, SoapySDR and IIO, set up from the table of radios.

Each driver opens its radio with the transmitter at its lowest gain. None has met a real device.
"""

import ctypes
import ctypes.util
import math
import re
from importlib import import_module
from typing import Any

from ..planning.radios import Radio, Span, at
from ..planning.snapshots import SNAPSHOT_BUFFERS, USUAL_BUFFERS, cyclic_buffer, receive_buffer
from ..waveforms.train import PulseTrain
from . import pluto_queue

_RATE_TOLERANCE = 1e-6  # radios round a rate by less
_PLUTO_BANDWIDTH = 20_000_000  # Hz, its widest


class RadioError(OSError):
    """The radio cannot be opened, or has failed."""


class Driver:
    """A radio's two blocks, and what may be changed once they exist."""

    source: Any
    sink: Any
    cyclic = False  # whether the sink takes one buffer, and then repeats it for ever
    queued_buffers = USUAL_BUFFERS  # of a Pluto's receiver

    def __init__(self, radio: Radio, train: PulseTrain, address: str, tx_address: str) -> None:
        raise NotImplementedError

    def set_tx_gain(self, gain: float) -> None:
        raise NotImplementedError

    def set_rx_gain(self, gain: float) -> None:
        raise NotImplementedError

    def tune_receiver(self, carrier: float) -> None:
        raise NotImplementedError


def _module(name: str) -> Any:
    try:
        return import_module(f"gnuradio.{name}")
    except ImportError:
        raise RadioError(
            f"this GNU Radio lacks gr-{name}. Install the package gnuradio, or build it with that"
        ) from None


def _check_rate(got: float, train: PulseTrain) -> None:
    if not math.isclose(got, train.sample_rate, rel_tol=_RATE_TOLERANCE):
        raise RadioError(
            f"the radio runs at {got:.9g} samples a second, not at {train.sample_rate:.9g}; plan "
            "with a --sample-rate that it has"
        )


class _Uhd(Driver):
    def __init__(self, radio: Radio, train: PulseTrain, address: str, tx_address: str) -> None:
        uhd, carrier = _module("uhd"), train.carrier or 0
        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        self.sink = uhd.usrp_sink(f"{radio.device_args},{tx_address}", stream, "")
        self.set_tx_gain(radio.tx_gains.lowest)
        self.source = uhd.usrp_source(f"{radio.device_args},{address}", stream)
        blocks = self.sink, self.source
        for block, antenna in zip(blocks, at(radio.antennas, carrier), strict=True):
            block.set_samp_rate(train.sample_rate)
            block.set_center_freq(carrier, 0)
            block.set_antenna(antenna, 0)
            _check_rate(block.get_samp_rate(), train)
        if "quadrature_tracking" in radio.switched_off:
            self.source.set_auto_iq_balance(False, 0)

    def set_tx_gain(self, gain: float) -> None:
        self.sink.set_gain(gain, 0)

    def set_rx_gain(self, gain: float) -> None:
        self.source.set_gain(gain, 0)

    def tune_receiver(self, carrier: float) -> None:
        self.source.set_center_freq(carrier, 0)


class _Soapy(Driver):
    def __init__(self, radio: Radio, train: PulseTrain, address: str, tx_address: str) -> None:
        soapy, carrier = _module("soapy"), train.carrier or 0
        driver = f"driver={_named_driver(address) or radio.driver}"
        self.sink = soapy.sink(driver, "fc32", 1, tx_address, radio.stream_args, [""], [""])
        self.set_tx_gain(radio.tx_gains.lowest)
        self.source = soapy.source(driver, "fc32", 1, address, radio.stream_args, [""], [""])
        blocks = self.sink, self.source
        for block, antenna in zip(blocks, at(radio.antennas, carrier), strict=True):
            block.set_sample_rate(0, train.sample_rate)
            block.set_bandwidth(0, train.sample_rate)  # 0 can mean the narrowest
            block.set_frequency(0, carrier)
            block.set_antenna(0, antenna)
            _check_rate(block.get_sample_rate(0), train)
        if "agc" in radio.switched_off:
            self.source.set_gain_mode(0, False)
        if "dc_removal" in radio.switched_off:
            self.source.set_dc_offset_mode(0, False)

    @staticmethod
    def _set_gain(block: Any, gain: float) -> None:
        """The block ignores a gain beyond the driver's range, and would keep the old one."""
        known = block.get_gain_range(0)
        block.set_gain(0, Span(known.minimum(), known.maximum()).clamp(gain))

    def set_tx_gain(self, gain: float) -> None:
        self._set_gain(self.sink, gain)

    def set_rx_gain(self, gain: float) -> None:
        self._set_gain(self.source, gain)

    def tune_receiver(self, carrier: float) -> None:
        self.source.set_frequency(0, carrier)


class _Iio(Driver):
    cyclic = True

    def __init__(self, radio: Radio, train: PulseTrain, address: str, tx_address: str) -> None:
        iio, i_and_q = _module("iio"), [True, True]
        uri = address or radio.device_args
        wanted = SNAPSHOT_BUFFERS if radio.takes_snapshots(train.sample_rate) else USUAL_BUFFERS
        if pluto_queue.set_length(uri, wanted):  # first, since USB serves one connection
            self.queued_buffers = wanted
        self.sink = iio.fmcomms2_sink_fc32(tx_address or uri, i_and_q, cyclic_buffer(train), True)
        self.set_tx_gain(radio.tx_gains.lowest)
        self.source = iio.fmcomms2_source_fc32(uri, i_and_q, receive_buffer(radio, train))
        for block in self.sink, self.source:
            block.set_frequency(train.carrier or 0)
            # Only with its filter off does a block write the bandwidth, of 20 MHz. Else the Pluto
            # keeps that of the last program.
            block.set_samplerate(_PLUTO_BANDWIDTH)
            block.set_filter_params("Off", "", 0, 0)
            block.set_filter_params("Auto", "", 0, 0)
            block.set_samplerate(round(train.sample_rate))
        if "agc" in radio.switched_off:
            self.source.set_gain_mode(0, "manual")
        if "quadrature_tracking" in radio.switched_off:
            self.source.set_quadrature(False)

    def set_tx_gain(self, gain: float) -> None:
        self.sink.set_attenuation(0, -gain)

    def set_rx_gain(self, gain: float) -> None:
        self.source.set_gain(0, gain)

    def tune_receiver(self, carrier: float) -> None:
        self.source.set_frequency(carrier)


def _named_driver(address: str) -> str:
    found = re.search(r"(?:^|,)\s*driver\s*=\s*([^,\s]+)", address)
    return found[1] if found else ""


def _soapy_has_module(package: str) -> bool:
    """Its error is the same for a missing driver and a missing radio. This looks for no radio."""
    if (library := ctypes.util.find_library("SoapySDR")) is None:
        return False
    list_modules, count = ctypes.CDLL(library).SoapySDR_listModules, ctypes.c_size_t()
    list_modules.restype = ctypes.POINTER(ctypes.c_char_p)
    paths = list_modules(ctypes.byref(count))
    name = package.rpartition("-")[2].encode()  # as lms7 is in libLMS7Support.so
    return any(name in path.lower().rpartition(b"/")[2] for path in paths[: count.value])


def _cure(kind: type[Driver], radio: Radio, address: str) -> str:
    usual = "Check its cable, its address, and that no other program has it open"
    if kind is _Uhd:
        return (
            f"{usual}. UHD also needs the package {radio.package}, and the images that "
            "`sudo uhd_images_downloader` fetches"
        )
    if kind is _Soapy and not _named_driver(address) and not _soapy_has_module(radio.package):
        return f"Its driver is missing: install the package {radio.package}"
    return usual


def open_driver(radio: Radio, train: PulseTrain, address: str, tx_address: str) -> Driver:
    """An address with `driver=` is SoapySDR's, whatever the radio."""
    kinds: dict[str, type[Driver]] = {"uhd": _Uhd, "iio": _Iio}
    kind = _Soapy if _named_driver(address) else kinds.get(radio.driver, _Soapy)
    try:
        return kind(radio, train, address, tx_address or address)
    except (RuntimeError, ValueError) as error:
        said = " ".join(str(error).split())
        raise RadioError(
            f"cannot open the {radio.title} ({said}). {_cure(kind, radio, address)}"
        ) from None
