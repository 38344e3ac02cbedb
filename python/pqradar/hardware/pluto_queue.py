# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets how many receive buffers a Pluto queues, which libiio can and gr-iio cannot.

The Pluto's server keeps the number for later connections (iiod/ops.c and local.c in libiio 0.24).
"""

import ctypes
import ctypes.util

_RECEIVER = b"cf-ad9361-lpc"


def set_length(uri: str, buffers: int) -> bool:
    """Whether the Pluto has taken it. If it cannot be reached, gr-iio will say so."""
    if (path := ctypes.util.find_library("iio")) is None:
        return False
    iio = ctypes.CDLL(path)
    if not hasattr(iio, "iio_device_set_kernel_buffers_count"):  # it is libiio 1
        return False
    iio.iio_create_context_from_uri.restype = iio.iio_context_find_device.restype = ctypes.c_void_p
    if not (context := ctypes.c_void_p(iio.iio_create_context_from_uri(uri.encode()))):
        return False
    try:
        device = ctypes.c_void_p(iio.iio_context_find_device(context, _RECEIVER))
        return bool(device) and iio.iio_device_set_kernel_buffers_count(device, buffers) == 0
    finally:
        iio.iio_context_destroy(context)
