# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays as NumPy and MATLAB save them. Only MATLAB's must be loaded whole."""

import io
import math
import subprocess
import sys
import tokenize
from collections.abc import Mapping
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ... import checks
from ...checks import Array
from ..segments import Segment
from .archives import Archive
from .dataset import Dataset, SampleType

# SciPy's reader crashes on some damaged files, so it gets a process of its own.
_MAT_TO_NPZ = """
import io, sys, numpy, scipy.io
variables = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()))
numpy.savez(sys.stdout.buffer, **{
    name + ".": each for name, each in variables.items()
    if isinstance(each, numpy.ndarray) and not each.dtype.hasobject
})  # the dot keeps a variable from passing for an argument
"""
# More rows than this are likelier pulses than channels, and taking them so would be wrong.
_MOST_UNASKED_CHANNELS = 4
_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate")
_FREQUENCY_NAMES = ("fc", "center_freq", "center_frequency", "carrier", "inputcenter")


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype

    @property
    def holds_samples(self) -> bool:
        in_columns = self.dtype.kind in "iuf" and len(self.shape) == 2 and 2 in self.shape
        return math.prod(self.shape) > 2 and (self.dtype.kind == "c" or in_columns)


def read_header(stream: IO[bytes]) -> _Header:
    old = npy.read_magic(stream) == (1, 0)
    try:
        return _Header(*(npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream))
    except (tokenize.TokenError, SyntaxError, TypeError, MemoryError) as error:
        raise ValueError(f"its array's header is damaged ({error})") from None


def read_npy(stream: IO[bytes], size: int, channels: int | None) -> Dataset:
    header = read_header(stream)
    dtype, axes = header.dtype, [n for n in header.shape if n != 1] or [1]
    if header.fortran_order:
        axes.reverse()  # as they lie in the file
    described = f"its array is {dtype.name} of shape {header.shape}"
    if (
        not header.holds_samples
        or len(axes) > 2
        or dtype.itemsize > (16 if dtype.kind == "c" else 8)
    ):
        raise ValueError(f"{described}; the radar needs a complex vector, or columns of I and Q")
    first = Segment(0, header_bytes=stream.tell())
    end = first.header_bytes + math.prod(axes) * dtype.itemsize
    order = ">" if dtype.str[0] == ">" else "<"
    if dtype.kind != "c":
        stored_as = SampleType(order + dtype.str[1:])
        if axes[1] == 2:
            return Dataset("NumPy", stream, min(size, end), stored_as, 1, [first])
        rows = np.frombuffer(stream.read(end - first.header_bytes), dtype).reshape(axes)
        return Dataset("NumPy", io.BytesIO(rows.T.tobytes()), rows.nbytes, stored_as)

    count = min(axes) if len(axes) == 2 else 1
    if count > _MOST_UNASKED_CHANNELS and count != channels:
        raise ValueError(
            f"{described}. If that is {count} channels, say so; if it is a row a pulse, flatten it"
        )
    planar = count > 1 and axes[1] != count
    if planar and size < end:
        raise ValueError("its array is cut short")
    stored_as = SampleType(f"{order}f{dtype.itemsize // 2}")
    return Dataset("NumPy", stream, min(size, end), stored_as, count, [first], planar=planar)


def _only_samples(headers: Mapping[str, _Header]) -> str:
    found = [name for name, header in headers.items() if header.holds_samples]
    complex_ones = [name for name in found if headers[name].dtype.kind == "c"]
    if len(found := complex_ones or found) != 1:
        listing = checks.show(found or [*headers])
        raise ValueError(f"it must hold one array of I/Q samples, not {len(found)}: {listing}")
    return found[0]


def _with_scalars(dataset: Dataset, arrays: Mapping[str, Array]) -> Dataset:
    """Adds the rate and the frequency that are saved beside the samples under a usual name."""
    scalars = {
        name.lower(): float(value.item())
        for name, value in arrays.items()
        if value.size == 1 and value.dtype.kind in "iuf" and 0 < value.item() < math.inf
    }
    rate, frequency = (
        next((scalars[name] for name in names if name in scalars), None)
        for names in (_RATE_NAMES, _FREQUENCY_NAMES)
    )
    first = replace(next(iter(dataset.segments), Segment(0)), frequency=frequency)
    return replace(dataset, sample_rate=rate, segments=[first])


def read_npz(archive: Archive, channels: int | None) -> Dataset:
    headers = {name: read_header(archive.open(name)[0]) for name in archive.names(".npy")}
    if {"maps.npy", "format_version.npy"} <= headers.keys():
        raise ValueError("it holds finished maps, not samples; open it with numpy.load")
    name = _only_samples(headers)
    dataset = read_npy(*archive.open(name), channels)
    if dataset.planar:  # a zip file's member can only be read forwards
        dataset.stream = io.BytesIO(archive.open(name)[0].read())
    scalars = {
        name.removesuffix(".npy"): npy.read_array(archive.open(name)[0])
        for name, header in headers.items()
        if math.prod(header.shape) == 1 and header.dtype.kind in "iuf"
    }
    return _with_scalars(dataset, scalars)


def read_mat(stream: IO[bytes], channels: int | None) -> Dataset:
    with stream:
        child = subprocess.run(
            [sys.executable, "-c", _MAT_TO_NPZ], input=stream.read(), capture_output=True
        )
    if child.returncode:
        cause = (
            "".join(child.stderr.decode(errors="replace").splitlines()[-1:]) or "no reason given"
        )
        raise ValueError(
            f"it is a MATLAB file that is damaged, cut short or too large for memory ({cause})"
        )
    arrays = {name[:-1]: each for name, each in np.load(io.BytesIO(child.stdout)).items()}
    headers = {name: _Header(each.shape, False, each.dtype) for name, each in arrays.items()}
    copy = io.BytesIO()
    np.save(copy, arrays.pop(_only_samples(headers)))
    size = copy.tell()
    copy.seek(0)
    return _with_scalars(replace(read_npy(copy, size, channels), kind="MATLAB"), arrays)
