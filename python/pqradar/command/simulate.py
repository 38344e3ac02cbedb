# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar simulate`"""

from argparse import Namespace
from collections.abc import Iterator
from itertools import pairwise

from gnuradio import gr

from .. import checks
from ..blocks.plumbing.interference_adder import interference_adder
from ..blocks.pulse_train_source import pulse_train_source
from ..blocks.radio_model import radio_model
from ..blocks.sigmf_sink import sigmf_sink
from ..blocks.target_simulator import target_simulator
from ..checks import Array
from ..files.packets import read_packets
from ..files.readers.sigmf_files import pair_paths
from ..files.scenario import load_scenario
from ..files.text import naming, superseding
from ..scene.interference import Interference, Packets
from .flowgraphs import connect_all, run_with_progress


def _stream(source: Interference) -> Iterator[Array]:
    if isinstance(source, Packets):
        return source.stream(read_packets(source.path))
    return source.stream()


def run(arguments: Namespace) -> None:
    scenario = load_scenario(arguments.scenario)
    train, settings = scenario.train, dict(scenario.simulation)
    with naming(arguments.scenario):
        cpis = checks.whole("cpis", settings.pop("cpis", 10), 1)
        if array := scenario.array:
            settings |= {"rx_spacing": array.rx_spacing, "tx_spacing": array.tx_spacing}
        scene = target_simulator(train, scenario.targets, **settings)
        streams = [_stream(each) for each in scenario.interference]
        adder = [interference_adder(streams, scene.receivers)] if streams else []
        with naming("[radio]"):
            radio = (
                [radio_model(train, channels=scene.receivers, **scenario.radio)]
                if scenario.radio
                else []
            )
    cpis = cpis if arguments.cpis is None else checks.whole("--cpis", arguments.cpis, 1)
    paths = pair_paths(arguments.out or arguments.scenario.stem)
    earlier = [path for path in paths if arguments.overwrite and path.is_file()]
    with superseding(paths.meta.parent, earlier) as folder:
        path, overwrite = folder / paths.meta.name, arguments.overwrite
        sink = sigmf_sink(path, scenario.grid, channels=scene.receivers, overwrite=overwrite)
        top = gr.top_block()
        connect_all(top, train.antennas, pulse_train_source(train, cpis), scene)
        for first, second in pairwise([scene, *adder, *radio, sink]):
            connect_all(top, scene.receivers, first, second)
        run_with_progress(top, [*adder, sink], sink.samples, cpis * train.cpi_samples)
    print(f"Wrote {cpis} CPIs to {paths.meta}")
