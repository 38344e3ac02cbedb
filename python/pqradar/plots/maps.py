# SPDX-License-Identifier: GPL-3.0-or-later
"""Range-Doppler maps and ambiguity surfaces as images."""

import os
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubplotParams
from matplotlib.image import AxesImage

from ..checks import Array
from ..files.text import replacing
from ..waveforms.grid import MapGrid
from .levels import map_limits, moving_rows
from .pooling import pooled

THETA_LABEL = "Doppler θ (rad per PRI)"


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def plain_figure(width: float, height: float) -> Figure:
    """With fixed margins, since fitting them to the labels takes longer than the drawing."""
    left, bottom, top = 0.85, 0.6, 0.65  # inches
    margins = SubplotParams(left / width, bottom / height, 0.99, 1 - top / height, 0.25, 0.35)
    return Figure(figsize=(width, height), subplotpars=margins)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    with replacing(path) as stream:
        figure.savefig(stream, format="png", dpi=100)


def _edges(centres: Array) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else abs(centres[0]) or 0.5
    return centres[0] - half, centres[-1] + half


def draw_levels(
    axes: Axes, level_db: Array, x: Array, y: Array, limits: Sequence[float]
) -> AxesImage:
    """`level_db` is (len(y), len(x)). A cell that is thinner than a pixel still shows."""
    box = axes.get_window_extent()
    return axes.imshow(
        pooled(level_db, int(box.height), int(box.width)),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(*_edges(x), *_edges(y)),
        vmin=limits[0],
        vmax=limits[1],
    )


def doppler_axis(grid: MapGrid) -> tuple[Array, str]:
    return (grid.velocities, "Velocity (m/s)") if grid.train.carrier else (grid.theta, THETA_LABEL)


def save_map(path: str | os.PathLike[str], level_db: Array, grid: MapGrid, title: str) -> None:
    """One map, or for (channels, doppler_bins, range_bins) a panel each."""
    layers = level_db.reshape(-1, *grid.shape)
    limits = map_limits(layers, moving_rows(grid))
    columns = int(np.ceil(np.sqrt(len(layers))))
    rows = -(-len(layers) // columns)
    figure = plain_figure(6 + 3.5 * columns, 2.5 + 2.5 * rows)
    y, label = doppler_axis(grid)
    for channel, layer in enumerate(layers):
        axes = figure.add_subplot(rows, columns, channel + 1)
        image = draw_levels(axes, layer, grid.ranges, y, limits)
        axes.set(xlabel="Range (m)", ylabel=label)
        if len(layers) > 1:
            axes.set_title(f"channel {channel}")
    figure.colorbar(
        image, ax=figure.axes, fraction=0.11, pad=0.02, label="dB, where a unit echo is 0"
    )
    figure.suptitle(title, y=1 - 0.1 / figure.get_figheight())
    save_figure(figure, path)
