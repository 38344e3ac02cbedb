# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ half, and the descriptions in its terms."""

from typing import Any

from . import checks
from .analysis.notice_words import WORDS
from .installation import load_native
from .waveforms.grid import SETTINGS, MapGrid
from .waveforms.native_train import native_train as native_train

native: Any = load_native()
native.set_notice_words(WORDS)


def native_grid(grid: MapGrid) -> Any:
    checks.instance("grid", grid, MapGrid)
    return native.grid(native_train(grid.train), *(getattr(grid, name) for name in SETTINGS))
