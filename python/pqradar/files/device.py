# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's [device] table: the radio that runs it, and what the plan assumed of its site."""

from dataclasses import dataclass, fields

from .. import checks
from .tables import table

# The least and the most of each number.
LIMITS = {
    "power_dbm": (-60, 80),
    "tx_gain_db": (-60, 80),
    "rx_gain_db": (-60, 80),
    "isolation_db": (0, 140),
    "noise_figure_db": (0, 60),
    "range": (0, 1e9),
}


@dataclass(frozen=True)
class Device:
    """The keys are the flags of `pqradar plan`. The two gains are the antennas'."""

    radio: str
    address: str = ""
    tx_address: str = ""
    power_dbm: float = 0
    tx_gain_db: float = 12
    rx_gain_db: float = 12
    isolation_db: float = 40
    noise_figure_db: float | None = None
    range: float | None = None  # m, as wished


def read_device(value: object) -> Device:
    keys = table(value, ["radio"], [each.name for each in fields(Device)[1:]])
    for key, each in keys.items():
        if key in LIMITS:
            checks.number(key, each, *LIMITS[key])
        elif not isinstance(each, str):
            raise ValueError(f"'{key}' must be text in quotes, not {checks.show(each)}")
    return Device(**keys)
