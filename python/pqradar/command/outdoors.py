# SPDX-License-Identifier: GPL-3.0-or-later
"""`pqradar demo --outdoors`: one radio's samples, with and without the stabilizer."""

from pathlib import Path

import numpy as np
from gnuradio import gr
from matplotlib.axes import Axes

from ..analysis.merit import decibels
from ..blocks.ambiguity_sink import ambiguity_sink
from ..blocks.pulse_train_source import pulse_train_source
from ..blocks.radio_model import radio_model
from ..blocks.receiver import receiver
from ..blocks.target_simulator import target_simulator
from ..blocks.train_stabilizer import describe_radio
from ..checks import Array
from ..detection.detector import detect
from ..files.scenario import Scenario, load_scenario
from ..installation import EXAMPLES
from ..plots.maps import draw_levels, new_figure, save_figure
from .flowgraphs import run_to_end
from .printing import print_table

_MOVERS = ("walker", "car", "drone")  # the scenario's targets after the leakage
_FARTHEST = 500  # m; the picture leaves out the rest of the gate
_LEVELS = (-100, -50)  # dB under the leakage
_STILL = 1.2  # m/s; slower than that, the rows hold the clutter


def _draw(axes: Axes, cells: Array, scenario: Scenario, title: str) -> list[str]:
    """Gives the table's row: the floor, and each mover's SNR."""
    grid, leakage = scenario.grid, scenario.targets[0]
    level = decibels(cells / abs(leakage.amplitude))
    shown = grid.ranges < _FARTHEST
    draw_levels(axes, level[:, shown], grid.ranges[shown], grid.velocities, _LEVELS)
    records, results = detect(cells, grid, **scenario.detection), []
    for name, target in zip(_MOVERS, scenario.targets[1:], strict=False):
        near = (abs(records.range - target.range) < 15) & (
            abs(records.velocity - target.velocity) < 0.5
        )
        results.append(f"{records.snr_db[near].max():.0f} dB" if near.any() else "lost")
        colour = "white" if near.any() else "#ff6060"
        place = target.range, target.velocity
        axes.scatter(*place, 330, facecolor="none", edgecolor=colour)
        label = name if near.any() else f"{name}: lost"
        axes.annotate(label, place, (12, 9), textcoords="offset points", color=colour)
    axes.set(title=title, xlabel="Range (m)")
    floor = np.median(level[abs(grid.velocities) > _STILL])
    return [title, f"{floor:.1f}", *results]


def run(folder: Path) -> None:
    scenario = load_scenario(EXAMPLES / "outdoors.toml")
    grid, train, top = scenario.grid, scenario.train, gr.top_block()
    radio = radio_model(train, **scenario.radio)
    top.connect(pulse_train_source(train, 2), target_simulator(train, scenario.targets), radio)
    chains = [receiver(grid, synchronize=True, stabilize=each) for each in (False, True)]
    sinks = [ambiguity_sink(grid) for _ in chains]
    for chain, sink in zip(chains, sinks, strict=True):
        top.connect(radio, chain, sink)
    run_to_end(top)

    figure, rows = new_figure(14, 5.5), [["", "floor (dB)", *_MOVERS]]
    panels = figure.subplots(1, 2, sharey=True)
    titles = "As the radio delivers it", "With the stabilizer"
    for axes, sink, title in zip(panels, sinks, titles, strict=True):
        if (cells := sink.last_map()) is None:
            raise ValueError("the flowgraph gave no map; run `pqradar doctor`")
        rows.append(_draw(axes, cells, scenario, title))
    panels[0].set_ylabel("Velocity (m/s)")
    figure.colorbar(panels[1].images[0], ax=panels, label="dB against the leakage", pad=0.01)
    figure.suptitle(
        "A walker 60 dB under the leakage, through a simulated radio with 1° of phase noise",
        fontweight="bold",
    )
    save_figure(figure, folder / "outdoors.png")
    print_table(rows)
    if stabilizer := chains[1].stabilizer:
        print(f"\nThe radio: {describe_radio(stabilizer.report())}")
    print(f"Wrote {folder / 'outdoors.png'}")
