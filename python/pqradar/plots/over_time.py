# SPDX-License-Identifier: GPL-3.0-or-later
"""The range-time, Doppler-time and plan views as one picture."""

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ..checks import Array
from .history import History, in_plan, trails
from .levels import history_limits
from .maps import doppler_axis, draw_levels, plain_figure, save_figure

_COLOURS = ("#ff6060", "#ffa030", "#ff70e0", "#c09060", "#a0a0ff")  # none of the colour map's
_OUTLINE = [withStroke(linewidth=2, foreground="k")]
_BOX = {"facecolor": "k", "pad": 1.5, "linewidth": 0}
_MOST_LABELS = 20


def _draw_trail(axes: Axes, x: Array, y: Array, number: int, labelled: bool) -> None:
    colour = _COLOURS[number % len(_COLOURS)]
    axes.plot(
        x,
        y,
        color=colour,
        linewidth=0.8,
        marker="o",
        markersize=3,
        markevery=[-1],
        path_effects=_OUTLINE,
    )
    if labelled:
        axes.annotate(
            str(number),
            (x[-1], y[-1]),
            (-12, 6),
            textcoords="offset points",
            color=colour,
            bbox=_BOX,
        )


def save_history(path: str | os.PathLike[str], history: History) -> None:
    grid, each_track = history.grid, trails(history.tracks)
    labelled, has_plan = len(each_track) <= _MOST_LABELS, np.isfinite(history.tracks["angle"]).any()
    figure = plain_figure(10 + 5 * has_plan, 7)
    layout = figure.add_gridspec(2, 1 + has_plan, width_ratios=[2, 1][: 1 + has_plan])
    panels = (
        (history.range_time_db, grid.ranges, "Range (m)", "range"),
        (history.doppler_time_db, *doppler_axis(grid), "velocity"),
    )
    for row, (level_db, y, label, field) in enumerate(panels):
        axes = figure.add_subplot(layout[row, 0])
        image = draw_levels(axes, level_db, history.times, y, history_limits(level_db))
        axes.set(xlabel="Time (s)", ylabel=label, autoscale_on=False)
        figure.colorbar(image, ax=axes, fraction=0.1, pad=0.02, label="dB, where a unit echo is 0")
        for trail in each_track:
            _draw_trail(
                axes, history.time_of(trail["cpi"]), trail[field], trail["track"][0], labelled
            )
        range_title = "Range-time, movers only" if history.movers_only else "Range-time"
        axes.set_title("Doppler-time" if row else range_title)
    if has_plan:
        axes = figure.add_subplot(
            layout[:, 1], title="Plan", xlabel="Across (m)", ylabel="Ahead (m)"
        )
        axes.plot(0, 0, "k^")
        for trail in each_track:
            _draw_trail(axes, *in_plan(trail), trail["track"][0], labelled)
        axes.set_aspect("equal", "datalim")
        axes.locator_params(nbins=5)
        axes.grid(alpha=0.3)
    save_figure(figure, path)
