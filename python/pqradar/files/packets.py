# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the packets that a scenario's `[[interference]]` names."""

import math
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..checks import MAX_WAVEFORM_SAMPLES, Array
from .readers.archives import ZIP_MAGIC, Archive, archive_errors
from .readers.arrays import read_header
from .text import naming


def read_packets(path: Path) -> list[Array]:
    """Those of an .npz or an .npy, each at unit power. A vector is one, and a matrix one a row."""
    packets: list[Array] = []
    with path.open("rb") as stream, naming(path), archive_errors():
        start = stream.read(len(npy.MAGIC_PREFIX))
        if start == npy.MAGIC_PREFIX:
            stream.seek(0)
            return _read_array(stream, MAX_WAVEFORM_SAMPLES)
        if not start.startswith(ZIP_MAGIC):
            raise ValueError("it must be an .npz or .npy file of complex arrays")
        archive, room = Archive(path, zipped=True), MAX_WAVEFORM_SAMPLES
        for name in archive.names(".npy"):
            with naming(f"array {name.removesuffix('.npy')!r}"):
                rows = _read_array(archive.open(name)[0], room)
            packets += rows
            room -= sum(map(len, rows))
        if not packets:
            raise ValueError("it holds no arrays")
    return packets


def _read_array(stream: IO[bytes], room: int) -> list[Array]:
    """The header is checked first, so nothing is unpickled and no more than `room` is loaded."""
    shape, fortran_order, dtype = read_header(stream)
    if dtype.kind != "c" or len(shape) not in (1, 2) or min(shape) < 1:
        raise ValueError(
            f"packets must be complex vectors, or rows of a matrix, not {dtype.name} {shape}"
        )
    if math.prod(shape) > room:
        raise ValueError(f"the packets must come to at most {MAX_WAVEFORM_SAMPLES} samples")
    size = math.prod(shape) * dtype.itemsize
    if len(data := stream.read(size)) < size:
        raise ValueError("it is cut short")
    rows = np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")
    rows = rows.reshape(1, -1) if 1 in shape else np.atleast_2d(rows)
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    if not (np.isfinite(peaks).all() and peaks.all()):
        raise ValueError("a packet must be finite, and not all 0")
    rows = (rows / peaks).astype(np.complex64)  # so that the squares cannot overflow
    return list(rows / np.sqrt(np.mean(np.abs(rows) ** 2, axis=1, keepdims=True)))
