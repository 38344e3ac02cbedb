# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells samples from bytes that are read as the wrong type."""

import numpy as np

from .dataset import SampleType
from .raw import named_type

# No radio scales its floats beyond these. Other bytes give any exponent, and small integers give
# the lowest one or NaN.
_SMALLEST, _LARGEST = 1e-30, 1e15
_ABSURD_SHARE = 0.1  # of the values that are not 0; a few may be a fault, or a filter's tail
_LEAST_VALUES = 64
# Floats that are really floats stay in this narrower span, which integers cannot hit by chance.
_USUAL = 1e-12, 1e6
_USUAL_SHARE = 0.995
# Integers of the wrong width or sign come out near full scale, and far louder than the right ones.
_LOUD, _QUIETER = 0.35, 3


def _sizes(data: bytes, stored_as: SampleType) -> np.ndarray:
    """Those of the values that are not 0."""
    whole = data[: len(data) // stored_as.size * stored_as.size]
    values = (
        np.frombuffer(whole, stored_as.dtype) if stored_as.is_float else stored_as.decode(whole)
    )
    with np.errstate(invalid="ignore"):
        return np.abs(values[values != 0].astype(float))


def _float_format(data: bytes) -> str | None:
    """Any 32-bit floats also pass as 64-bit ones, so they come first."""
    for name in "cf32", "cf64", "cf32_be":
        sizes = _sizes(data, named_type(name))
        usual = (sizes > _USUAL[0]) & (sizes < _USUAL[1])
        if (
            len(sizes) >= _LEAST_VALUES
            and usual.mean() > _USUAL_SHARE
            and len(np.unique(sizes)) > 4
        ):
            return name
    return None


def _level(data: bytes, stored_as: SampleType) -> float:
    return float(np.sqrt(np.sum(_sizes(data, stored_as) ** 2) / (len(data) // stored_as.size)))


def _integer_format(data: bytes) -> str:
    return min(("ci16", "cu8", "ci8", "ci16_be"), key=lambda name: _level(data, named_type(name)))


def _hint(name: str) -> str:
    """Bytes read in pairs are as quiet as they are singly."""
    return {"ci16": "ci16 or ci8", "ci8": "ci8 or ci16", "ci16_be": "ci16_be or ci8"}.get(
        name, name
    )


def likelier_format(data: bytes, stored_as: SampleType, typed: bool) -> str | None:
    """For an excerpt whose type is unlikely, if that was `typed` in. Raises if it is impossible."""
    sizes = _sizes(data, stored_as)
    if len(sizes) < _LEAST_VALUES:
        return None
    floats = _float_format(data)
    if stored_as.is_float:
        absurd = ~((sizes > _SMALLEST) & (sizes < _LARGEST))
        if np.isnan(sizes).all():
            raise ValueError("its samples are all NaN, whatever its format")
        # NaN alone is how some tools mark a gap.
        if absurd.mean() > _ABSURD_SHARE and not np.isnan(sizes[absurd]).all():
            raise ValueError(
                "its samples are not finite or absurd in size, so the format is wrong; it is "
                f"probably {floats or _hint(_integer_format(data))}"
            )
        # A round double has an empty half, and the other passes for a float.
        if (
            typed
            and stored_as.size == 8
            and floats == "cf32"
            and len(_sizes(data, named_type(floats))) > 1.5 * len(sizes)
        ):
            raise ValueError("its bytes are 32-bit floats, so the format is probably cf32")
    elif typed:
        level = _level(data, SampleType(stored_as.dtype))
        if floats and level > _LOUD:
            raise ValueError(
                f"its bytes are floats, so the format is wrong; it is probably {floats}"
            )
        likelier = _integer_format(data)
        quiet = _level(data, named_type(likelier))
        if 0 < quiet < level / _QUIETER and (level > _LOUD or stored_as.size == 1):
            if stored_as.size > 1:
                return _hint(likelier)
            # Bytes that are as quiet singly as in pairs are likelier what the label says: single.
            return _hint("ci8") if _level(data, named_type("ci8")) < level / _QUIETER else likelier
    return None
