# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `pqradar` with stand-ins for the UHD and IIO blocks: stand_ins.py DEVICE ARGUMENTS...

They pass their work to the virtual device at the address DEVICE. Each call is held against the
installed binding's signature and written to calls.txt. The real blocks are never constructed.
"""

import re
import sys

from gnuradio import blocks, gr, iio, soapy, uhd
from gnuradio.pqradar.blocks.receiver import streams
from gnuradio.pqradar.command.main import main
from gnuradio.pqradar.hardware import pluto_queue
from gnuradio.pqradar.hardware.snapshot_clock import SnapshotClock

DEVICE = sys.argv[1]
PORTS = dict(each.split("=") for each in DEVICE.split(","))
USB_RATE = 4e6  # samples a second, of a Pluto


def takes(annotation, value):
    """As pybind11 converts: a float takes an int, but not the other way round."""
    kinds = {"list": list, "sequence": list, "stream_args_t": uhd.stream_args_t}
    kinds |= {"bool": bool, "float": (int, float), "int": int, "str": str}
    found = (kind for word, kind in kinds.items() if word in annotation.lower())
    return isinstance(value, next(found, ()))


def fits(function, arguments):
    for overload in re.findall(r"^(?:\d+\. )?\w+\(self: [\w.]+(.*)\) ->", function.__doc__, re.M):
        parameters = [each.partition(" = ") for each in re.split(r", \w+: ", overload)[1:]]
        needed = sum(not default for _, default, _ in parameters)
        pairs = zip((annotation for annotation, _, _ in parameters), arguments, strict=False)
        if needed <= len(arguments) <= len(parameters) and all(takes(*each) for each in pairs):
            return True
    return False


def stand_in(real, sends, actions):
    """`actions` does each method's work on the Soapy block. Other methods are only checked."""

    def check(name, arguments):
        assert fits(getattr(real, name), arguments), f"{real.__name__}.{name}{arguments}"
        with open("calls.txt", "a") as file:
            shown = [each for each in arguments if not isinstance(each, uhd.stream_args_t)]
            print(real.__name__, name, *shown, file=file)

    def method(name):
        def call(self, *arguments):
            check(name, arguments)
            return actions.get(name, lambda *_: None)(self.inner, *arguments)

        return call

    def build(self, *arguments):
        check("__init__", arguments)
        gr.hier_block2.__init__(self, "stand_in", streams(int(sends)), streams(int(not sends)))
        make = soapy.sink if sends else soapy.source
        self.inner = make("driver=pqradar_loopback", "fc32", 1, DEVICE, "", [""], [""])
        self.inner.set_bandwidth(0, 20e6)
        if real.__name__.startswith("fmcomms2"):  # it has no choice of antenna
            self.inner.set_antenna(0, PORTS["tx_port" if sends else "rx_port"])
        if real.__name__.startswith("fmcomms2_sink"):  # it takes one buffer, and ends
            self.connect(self, blocks.head(gr.sizeof_gr_complex, arguments[2]), self.inner)
        else:
            self.connect(*((self, self.inner) if sends else (self.inner, self)))

    names = (name for name in dir(real) if name.startswith(("set_", "get_")))
    return type(
        real.__name__, (gr.hier_block2,), {n: method(n) for n in names} | {"__init__": build}
    )


UHD = {
    "set_samp_rate": lambda block, rate: block.set_sample_rate(0, rate),
    "get_samp_rate": lambda block: block.get_sample_rate(0),
    "set_center_freq": lambda block, hertz, channel: block.set_frequency(channel, hertz),
    "set_antenna": lambda block, name, channel: block.set_antenna(channel, name),
    "set_gain": lambda block, gain, channel: block.set_gain(channel, gain),
}
IIO = {
    "set_samplerate": lambda block, rate: block.set_sample_rate(0, rate),
    "set_frequency": lambda block, hertz: block.set_frequency(0, hertz),
    "set_attenuation": lambda block, channel, loss: block.set_gain(channel, -loss),
    "set_gain": lambda block, channel, gain: block.set_gain(channel, gain),
    "set_gain_mode": lambda block, channel, mode: block.set_gain_mode(channel, mode != "manual"),
}
uhd.usrp_sink = stand_in(uhd.usrp_sink, True, UHD)
uhd.usrp_source = stand_in(uhd.usrp_source, False, UHD)
iio.fmcomms2_sink_fc32 = stand_in(iio.fmcomms2_sink_fc32, True, IIO)
iio.fmcomms2_source_fc32 = stand_in(iio.fmcomms2_source_fc32, False, IIO)
pluto_queue.set_length = lambda uri, buffers: buffers == int(PORTS.get("queued", 4))


def time_of_the_transfer(clock):
    """The host's clock, if the samples came at USB's pace. It is read at a buffer's end."""
    size, read = int(PORTS["snapshot"]), clock.nitems_read(0)
    return (read // size + 1) * size / USB_RATE if read else 0


SnapshotClock.now = time_of_the_transfer

if __name__ == "__main__":
    sys.exit(main(sys.argv[2:]))
