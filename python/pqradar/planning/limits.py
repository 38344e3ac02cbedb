# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio cannot do, and how a wish must change for that."""

import math
from dataclasses import fields, replace

from .. import checks
from ..files.device import LIMITS, Device
from .bands import band_warning
from .budget import Budget, thermal_dbm
from .radios import DAMAGE_MARGIN_DB, RADIOS, Radio, check_addresses, radio_name
from .wish import Wish

_LEAST_RATE = 1e6  # Hz
_AUDIBLE_DB = 15  # of SNR, at which `watch` hears the leakage in a single pulse


class Unmet(ValueError):
    """A limit, the change of the wish that lifts it, and what else would."""

    def __init__(self, limit: str, otherwise: str = "", **change: float) -> None:
        super().__init__(limit)
        self.otherwise, self.change = otherwise, change


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def _in_units(hertz: float) -> str:
    """As "5.8 G", for the unit to follow."""
    prefixes = {"G": 1e9, "M": 1e6, "k": 1e3}
    prefix = next((name for name, size in prefixes.items() if hertz >= size), "")
    return f"{hertz / prefixes.get(prefix, 1):g} {prefix}"


def _two_digits(value: float, upwards: bool) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    steps = math.ceil(value / step) if upwards else math.floor(value / step)
    return float(f"{steps * step:g}")


def rounded_up(value: float) -> float:
    """To two digits, for a suggestion."""
    return _two_digits(value, upwards=True)


def rounded_down(value: float) -> float:
    return _two_digits(value, upwards=False)


def checked_device(wish: Wish) -> Device:
    for name, (least, most) in LIMITS.items():
        if (value := getattr(wish, name)) is not None:
            checks.number(flag(name), value, least, most)
    device = Device(**{each.name: getattr(wish, each.name) for each in fields(Device)})
    device = replace(device, radio=radio_name(wish.radio))
    check_addresses(RADIOS[device.radio], device.address, device.tx_address)
    return device


def checked_carrier(radio: Radio, wished: float | None) -> float:
    if wished is None:
        return radio.carrier
    lowest, highest = radio.carriers
    if lowest <= checks.number("--carrier", wished) <= highest:
        return wished
    others = [name for name, each in RADIOS.items() if each.carriers.clamp(wished) == wished]
    in_mhz_or_ghz = [each for each in (1e6 * wished, 1e9 * wished) if lowest <= each <= highest]
    raise Unmet(
        f"the {radio.title} tunes from {_in_units(lowest)}Hz to {_in_units(highest)}Hz, not to "
        f"{_in_units(wished)}Hz",
        f"--radio {others[0]}" if others else "",
        carrier=in_mhz_or_ghz[-1] if in_mhz_or_ghz else radio.carrier,
    )


def checked_rate(radio: Radio, wished: float | None) -> float:
    if wished is None:
        return radio.highest_rate
    if checks.number("--sample-rate", wished, _LEAST_RATE) > radio.highest_rate:
        limit = f"the {radio.title} sustains {_in_units(radio.highest_rate)}S/s"
        raise Unmet(f"{limit}, not {_in_units(wished)}S/s", sample_rate=radio.highest_rate)
    nearest = radio.nearest_rate(wished)
    if not math.isclose(nearest, wished, rel_tol=1e-9):
        # A whole number of kHz, since a suggestion is printed with six digits.
        while nearest % 1e3:
            nearest = radio.nearest_rate(0.999 * nearest)
        raise Unmet(f"the {radio.title} has no rate of {_in_units(wished)}S/s", sample_rate=nearest)
    return wished


def most_safe_power_dbm(radio: Radio, carrier: float, device: Device) -> int:
    """The most that the radio gives, and that keeps the leakage well clear of damage."""
    safe = radio.safe_power_dbm(device.isolation_db)
    return math.floor(min(safe, radio.most_power_dbm(carrier)))


def check_leakage(radio: Radio, carrier: float, device: Device) -> None:
    leakage = device.power_dbm - device.isolation_db
    if leakage > radio.damage_dbm:
        raise Unmet(
            f"{leakage:g} dBm of leakage can destroy the receiver, which takes "
            f"{radio.damage_dbm:g}",
            "more --isolation-db",
            power_dbm=most_safe_power_dbm(radio, carrier, device),
        )


def warnings_of(budget: Budget) -> list[str]:
    """What is amiss with a radar that can be planned all the same."""
    radio, device, found = budget.radio, budget.device, []
    cure = f"--power-dbm {most_safe_power_dbm(radio, budget.carrier, device)}"
    if warning := band_warning(budget.train):
        found.append(warning)
    if device.power_dbm > (most := radio.most_power_dbm(budget.carrier)):
        found.append(
            f"the {radio.title} sends at most {most:.1f} dBm at this carrier, so it will not see "
            f"as far as planned; plan with {cure}. Count an amplifier as more --tx-gain-db and "
            "less --isolation-db"
        )
    elif device.power_dbm > radio.safe_power_dbm(device.isolation_db):
        found.append(
            f"the leakage may come within {DAMAGE_MARGIN_DB} dB of what destroys the receiver, so "
            f"`watch` will send less; plan with {cure}, or more --isolation-db"
        )
    first_dbm = min(device.power_dbm, radio.safe_input_dbm)
    noise_dbm = thermal_dbm(budget.train.sample_rate, budget.noise_figure_db) - budget.pulse_gain_db
    if device.isolation_db > (audible_db := first_dbm - noise_dbm - _AUDIBLE_DB):
        found.append(
            f"`watch` sends at most {first_dbm:g} dBm until it hears its own leakage, which it may "
            f"not through more than {audible_db:.0f} dB of isolation. Then use the flowgraph"
        )
    return found
