# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of each radio, and from where. Plans, flowgraphs and `watch` all read this table.

Each figure is its maker's or its driver's, or is derived from theirs as its comment says. None has
been checked on a device. Where no such source was found, the radio leaves the figure out and gets
the one default in `_NOT_STATED`. Powers err high, so that a radio sends no more than was planned.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

# Of full scale. A radio's interpolation overshoots by up to half, and +1 wraps to -1 on a bladeRF.
AMPLITUDE = 0.6
DAMAGE_MARGIN_DB = 10  # by which the leakage stays under what damages the receiver
# A receiver that is noisier than stated hides as much of its input, and no measurement tells that
# from isolation. So this much of any isolation is not relied on.
DOUBTED_ISOLATION_DB = 15

_Value = TypeVar("_Value")
# {from this carrier in Hz: value}
ByCarrier = dict[float, _Value]


def at(figure: ByCarrier[_Value], carrier: float) -> _Value:
    return figure[max(start for start in figure if start <= carrier)]


class Span(NamedTuple):
    lowest: float
    highest: float

    def clamp(self, value: float) -> float:
        return min(max(value, self.lowest), self.highest)


# {field: (its name for a user, the default)}. The noises and the damage level are the worst that
# any maker in this table states. `watch` measures the scale, the noise and the phase noise.
_NOT_STATED: dict[str, tuple[str, Any]] = {
    "most_dbm": ("power", {0: 26}),  # 6 dB over any stated one, as a user has seen from an X310
    "full_scale_dbm": ("receive scale", {0: 0}),
    "noise_figure_db": ("noise figure", {0: 8}),
    "phase_noise_deg": ("phase noise", {0: 1.0, 3.5e9: 1.5}),
    "damage_dbm": ("damage level", -15.0),
}


def _unless_stated(name: str) -> Any:
    return field(default_factory=lambda: _NOT_STATED[name][1])


@dataclass(frozen=True)
class Radio:
    """Gains are in dB, as the driver counts them."""

    title: str
    driver: str  # "uhd", "iio", or SoapySDR's name for it
    package: str  # Debian's, with that driver
    carriers: Span  # Hz, in both directions
    tx_gains: Span
    rx_gains: ByCarrier[Span]
    antennas: ByCarrier[tuple[str, str]]  # the driver's names, to transmit and to receive
    sources: str
    # Sent at the highest gain, for a sample of 1.
    most_dbm: ByCarrier[float] = _unless_stated("most_dbm")
    # Received as a sample of 1, at a gain of 0.
    full_scale_dbm: ByCarrier[float] = _unless_stated("full_scale_dbm")
    noise_figure_db: ByCarrier[float] = _unless_stated("noise_figure_db")  # at the highest gain
    phase_noise_deg: ByCarrier[float] = _unless_stated("phase_noise_deg")  # rms, a synthesizer
    damage_dbm: float = _unless_stated("damage_dbm")
    caution: str = ""
    bits: int = 12  # by the Lime Mini's manual; for the others only a default
    # Hz that it streams both ways at once. USB 3 carries 61.44 MS/s in all, and Gigabit Ethernet
    # 25 each way (Ettus, "About USRP Bandwidths and Sampling Rates").
    sample_rate: float = 20e6
    clock: float = 0  # Hz; if given, a rate must be this over a whole number
    rate_step: float = 0  # Hz; if given, a rate must be a multiple of this
    snapshot_rate: float = 0  # Hz, up to which it can fill one buffer at a time
    device_args: str = ""
    stream_args: str = ""
    switched_off: tuple[str, ...] = ()  # of "agc", "dc_removal" and "quadrature_tracking"
    half_duplex: bool = False  # so it takes two
    calibrates: bool = False  # itself as a stream starts, which takes a time that nobody states

    @property
    def not_stated(self) -> list[str]:
        """The names of the figures that are only defaults."""
        return [name for key, (name, value) in _NOT_STATED.items() if getattr(self, key) is value]

    @property
    def carrier(self) -> float:
        """In Hz: the upper ISM band, if it has its full power there."""
        upper, lower = 5.8e9, 2.45e9
        if upper > self.carriers.highest or at(self.most_dbm, upper) < at(self.most_dbm, lower):
            return lower
        return upper

    @property
    def highest_rate(self) -> float:
        return max(self.sample_rate, self.snapshot_rate)

    @property
    def rounding_noise(self) -> float:
        """Of I and Q together, as a power against full scale."""
        step = 2.0 ** (1 - self.bits)
        return 2 * step**2 / 12

    @property
    def safe_input_dbm(self) -> float:
        """Which is also the power that a bare cable bears."""
        return self.damage_dbm - DAMAGE_MARGIN_DB

    def safe_power_dbm(self, isolation_db: float) -> float:
        return self.safe_input_dbm + max(isolation_db - DOUBTED_ISOLATION_DB, 0)

    def nearest_rate(self, rate: float) -> float:
        """The highest that it has, up to `rate`."""
        rate = min(rate, self.highest_rate)
        if self.clock:
            return self.clock / math.ceil(self.clock / rate - 1e-6)
        if self.rate_step:
            return self.rate_step * (rate // self.rate_step)
        return rate

    def takes_snapshots(self, rate: float) -> bool:
        return self.sample_rate < rate <= self.snapshot_rate

    def power_dbm(self, carrier: float, gain: float, amplitude: float = AMPLITUDE) -> float:
        """A pulse's peak."""
        backoff_db = self.tx_gains.highest - gain - 20 * math.log10(amplitude)
        return at(self.most_dbm, carrier) - backoff_db

    def most_power_dbm(self, carrier: float) -> float:
        return self.power_dbm(carrier, self.tx_gains.highest)

    def tx_setting(self, carrier: float, power_dbm: float) -> tuple[float, float]:
        """The gain and the amplitude for that power, or for up to 1 dB less.

        Under the lowest gain, at which an X310 may still send -10 dBm, the amplitude does the rest.
        """
        wanted = self.tx_gains.highest + power_dbm - self.most_power_dbm(carrier)
        gain = self.tx_gains.clamp(math.floor(wanted + 1e-9))
        return gain, AMPLITUDE * 10 ** (min(wanted - gain, 0) / 20)

    def rx_gain(self, carrier: float, full_scale_dbm: float) -> float:
        """The gain at which that power is full scale, or the nearest that it has."""
        wanted = at(self.full_scale_dbm, carrier) - full_scale_dbm
        return at(self.rx_gains, carrier).clamp(round(wanted))


# The AD9361's data sheet (read in its AD9361S-CSH edition, Rev. B), tables 1 and "Absolute Maximum
# Ratings". Between its carriers of 0.8, 2.4 and 5.5 GHz, the worse figure holds. The chip is in the
# bladeRF 2.0, and a Pluto's AD9363 is its narrower sibling.
_AD9361_MOST_DBM, _AD9361_DAMAGE_DBM = 8, 2.5

_B210 = Radio(
    title="USRP B210",
    driver="uhd",
    package="uhd-host",
    carriers=Span(70e6, 6e9),  # UHD's manual, "USRP B2x0 Series", which covers the B205mini too
    tx_gains=Span(0, 89.75),  # UHD, ad9361_ctrl.hpp
    rx_gains={0: Span(0, 76)},
    antennas={0: ("TX/RX", "RX2")},
    most_dbm={0: 20},  # the manual's tables of connectors; the data sheet promises only 10
    # Derived: the Pluto's figures for the same chip. UHD's gain is a row of that chip's gain
    # tables (ad9361_device.cpp), and these begin at 1, -4 and -10 dB (bladerf2_common.h).
    full_scale_dbm={0: 17 - 1, 1.3e9: 11 + 4, 4e9: 2 + 10},
    noise_figure_db={0: 8},  # Ettus's B200/B210 data sheet
    phase_noise_deg={0: 1.0, 3.5e9: 1.5},  # the same
    damage_dbm=-15,  # the manual's tables of connectors
    # b200_impl.cpp: the default of 16 frames holds 1.6 ms at 20 MS/s.
    device_args="type=b200,num_recv_frames=256,num_send_frames=256",
    switched_off=("quadrature_tracking",),  # which steps the gain for a real-valued signal
    sources="Ettus's data sheet, UHD's manual and source, and libbladeRF's scale for the same chip",
    caution="A user has measured a noise figure of 22 dB at 5.8 GHz.",
)

# UHD throws at any AGC setting on an X310, even at "off".
_X310 = Radio(
    title="USRP X310 with a UBX",
    driver="uhd",
    package="uhd-host",
    carriers=Span(10e6, 6e9),  # UHD, db_ubx.cpp, as are the gains and the antennas
    tx_gains=Span(0, 31.5),
    rx_gains={0: Span(0, 31.5)},
    antennas={0: ("TX/RX", "RX2")},
    clock=200e6,  # UHD, x300_defaults.hpp
    device_args="type=x300",
    sources="UHD's source",
)

# The source block leaves the bandwidth alone, and a cyclic buffer outlives its flowgraph.
_PLUTO = Radio(
    title="ADALM-Pluto",
    driver="iio",
    package="gnuradio",
    carriers=Span(325e6, 3.8e9),  # Analog Devices, the Pluto's "Detailed Specifications"
    tx_gains=Span(-89.75, 0),  # the same chip's attenuator, in bladerf2_common.h
    rx_gains={0: Span(1, 73), 1.3e9: Span(-3, 71)},  # within the AD936x's gain tables
    antennas={0: ("Tx", "Rx")},
    most_dbm={0: _AD9361_MOST_DBM},
    # Derived: the offsets by which libbladeRF turns this chip's gain into dBm (bladerf2_common.h).
    full_scale_dbm={0: 17, 1.3e9: 11},
    noise_figure_db={0: 2.5},  # Analog Devices, "ADALM-PLUTO Receiver Sensitivity"
    phase_noise_deg={0: 0.3},  # the same
    damage_dbm=_AD9361_DAMAGE_DBM,
    sample_rate=4e6,  # over USB 2, by the "Detailed Specifications"
    snapshot_rate=20e6,  # its analogue bandwidth, by the same
    device_args="ip:192.168.2.1",
    switched_off=("agc", "quadrature_tracking"),
    sources="Analog Devices' documents, gr-iio, libiio, and libbladeRF's scale for the same chip",
)

# The I/Q balance and the DC offset are never set: in SoapyLMS7 a balance of 0 zeroes the I channel,
# and in SoapyBladeRF either overwrites the calibration.
_LIME = Radio(
    title="LimeSDR",
    driver="lime",
    package="soapysdr-module-lms7",
    carriers=Span(100e3, 3.8e9),  # LimeSuite, lms7_device.cpp
    tx_gains=Span(0, 52),  # the analogue part of its range
    rx_gains={0: Span(-12, 61)},
    antennas={0: ("BAND1", "LNAW"), 2e9: ("BAND2", "LNAH")},
    most_dbm={0: 10},  # Myriad-RF's manuals of the LimeSDR USB and of the Mini 2, "Introduction"
    # The LMS7002M's data sheet, 3.2r00. Between its carriers, the worse figure holds.
    noise_figure_db={0: 2.0, 0.95e9: 2.5, 2e9: 3.5},
    phase_noise_deg={0: 0.16, 0.88e9: 0.27, 2.14e9: 0.39, 2.655e9: 0.57},
    damage_dbm=10,  # both manuals, "Hardware Setup"
    switched_off=("dc_removal",),
    calibrates=True,  # SoapyLMS7, activateStream
    sources="Myriad-RF's manuals, the LMS7002M's data sheet, and LimeSuite's source",
)

_BLADERF = Radio(
    title="bladeRF 2.0 micro",
    driver="bladerf",
    package="soapysdr-module-bladerf",
    carriers=Span(70e6, 6e9),  # libbladeRF, bladerf2_common.h, as are the gains and the antennas
    tx_gains=Span(-23, 66),
    rx_gains={0: Span(-16, 60), 1.3e9: Span(-15, 60), 4e9: Span(-12, 60)},
    antennas={0: ("TX", "RX")},
    most_dbm={0: 6},  # libbladeRF.h: a gain of 60 is about 0 dBm
    full_scale_dbm={0: 0},  # bladerf2_common.h: its receive gains are offset so as to give dBm
    noise_figure_db={0: 2, 0.8e9: 3, 2.4e9: 3.8},  # the AD9361's
    phase_noise_deg={0: 0.13, 0.8e9: 0.37, 2.4e9: 0.59},  # the AD9361's
    damage_dbm=_AD9361_DAMAGE_DBM,
    stream_args="buffers=64,buflen=16384",  # SoapyBladeRF's 32 of 4096 hold 6.5 ms at 20 MS/s
    switched_off=("agc",),
    sources="libbladeRF's and SoapyBladeRF's source, and the AD9361's data sheet",
)

_HACKRF = Radio(
    title="pair of HackRF Ones",
    driver="hackrf",
    package="soapysdr-module-hackrf",
    carriers=Span(1e6, 6e9),  # HackRF's manual, "HackRF One"
    tx_gains=Span(0, 61),  # SoapyHackRF.hpp: the sum of its stages
    # The stages add up to 116. But from 112, setGain in HackRF_Settings.cpp asks more of the last
    # than the 62 dB that libhackrf accepts, and that stage keeps its old gain.
    rx_gains={0: Span(0, 111)},
    antennas={0: ("TX/RX", "TX/RX")},
    most_dbm={0: 15, 2.74e9: 5, 4e9: 0},  # the manual, which declines to state a sensitivity
    damage_dbm=-5,  # the manual
    bits=8,  # the manual
    rate_step=1e6,
    half_duplex=True,
    sources="HackRF's manual, and SoapyHackRF's source",
    caution="Join one's CLKOUT to the other's CLKIN, and enable it with `hackrf_clock -o 1`.",
)

RADIOS = {
    "b200": replace(_B210, title="USRP B200"),
    "b205mini": replace(_B210, title="USRP B205mini"),
    "b210": _B210,
    "x310": _X310,
    "pluto": _PLUTO,
    "lime": _LIME,
    "lime-mini": replace(
        _LIME,
        title="LimeSDR Mini",
        carriers=Span(10e6, 3.5e9),  # its manual
        # LimeSDR_mini.cpp: its transmit bands are the other way round.
        antennas={0: ("BAND2", "LNAW"), 1.7e9: ("BAND2", "LNAH"), 2e9: ("BAND1", "LNAH")},
    ),
    "bladerf": _BLADERF,
    "hackrf": _HACKRF,
}
_RECEIVERS = {"rtl": "An RTL-SDR", "airspy": "An Airspy", "sdrplay": "An SDRplay"}


def _letters(name: str) -> str:
    """So that "LimeSDR Mini" and "USRP B210" are found."""
    letters = "".join(filter(str.isalnum, name.lower()))
    for word in "usrp", "adalm", "sdr":
        letters = letters.replace(word, "")
    return letters


def radio_name(typed: object) -> str:
    """Its key in RADIOS. For a radio that cannot serve, the error says why."""
    names = {_letters(name): name for name in RADIOS}
    if (letters := _letters(str(typed))) in names:
        return names[letters]
    listed = ", ".join(RADIOS)
    for name, title in _RECEIVERS.items():
        if letters.startswith(_letters(name)):
            raise ValueError(
                f"{title} only receives, and a radar must also transmit. Add a radio that does; "
                f"it then serves for both directions: {listed}"
            )
    raise ValueError(f"the radio must be one of {listed}, not {typed!r:.60}")


def check_addresses(radio: Radio, address: str, tx_address: str) -> None:
    if radio.half_duplex and not (address and tx_address and address != tx_address):
        raise ValueError(
            "one HackRF cannot receive while it transmits, so a radar needs two, with one's CLKOUT "
            "joined to the other's CLKIN. Name both, with the whole numbers from `hackrf_info`: "
            "--address serial=... --tx-address serial=..."
        )
