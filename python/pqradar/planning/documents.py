# SPDX-License-Identifier: GPL-3.0-or-later
"""A plan as a scenario file, and as flowgraphs that are made from the examples."""

import json
import math
import re
from dataclasses import asdict
from typing import Any

import yaml

from ..detection.window import advised_doppler_training
from ..files.scenario import VERSION
from ..installation import EXAMPLES
from .budget import LEAKAGE, LEAKAGE_DB
from .limits import most_safe_power_dbm
from .planner import CHIP, SAMPLES_PER_CHIP, Plan, shown_range
from .radios import at
from .snapshots import map_interval

PFA = 1e-7
IMAGE_DB = -45  # of a cheap radio's I/Q imbalance
_CPIS = range(8, 21)  # of a simulation: enough for a track
_CLUTTER = {"count": 20, "strongest_db": -32, "weakest_db": -57}  # 20 to 45 dB under the leakage
_PERSON_RCS, _PERSON_FASTEST = 2, 10  # m² and m/s; a wish for more is one for vehicles
_LEAST_POWER_DBM = -60  # of a flowgraph's slider

_Settings = dict[str, dict[str, Any]]  # a flowgraph's parameters, by the block's name


def _radio_faults(plan: Plan) -> dict[str, float]:
    """The radio's own noise and bits, and the other faults of a cheap one."""
    return {
        "latency": 123.4,
        "phase_noise_deg": round(plan.budget.phase_noise_deg, 2),
        "hum": 0.003,
        "image_db": IMAGE_DB,
        "dc_db": -45,
        "low_pass": 0.4 * plan.grid.train.sample_rate,
        "noise_db": min(round(plan.budget.analogue_noise_db, 2), 0),
        "bits": plan.radio.bits,
    }


def _target(plan: Plan) -> dict[str, float]:
    """The smallest one, approaching from the farthest range at a speed that suits its kind."""
    wish = plan.wish
    velocity = min(1.5 * wish.slowest, wish.fastest)
    if wish.rcs > _PERSON_RCS or wish.fastest > _PERSON_FASTEST:
        velocity = max(velocity, wish.fastest / 2)
    return {"range": plan.farthest, "velocity": velocity, "rcs": wish.rcs}


def _simulated_cpis(plan: Plan) -> int:
    """If they can, they end before the target is at the antennas."""
    metres_a_cpi = _target(plan)["velocity"] * plan.grid.train.cpi_duration
    cpis = int((plan.farthest - plan.nearest) / metres_a_cpi)
    return min(max(cpis, _CPIS[0]), _CPIS[-1])


def _link(plan: Plan) -> dict[str, float]:
    return {name: round(value, 2) for name, value in plan.budget.link_settings.items()}


def _clutter(plan: Plan) -> dict[str, float]:
    return _CLUTTER | {"nearest": round(plan.nearest / 2), "farthest": round(plan.grid.ranges[-1])}


def _cells(plan: Plan) -> dict[str, float]:
    names = "range_bins", "doppler_bins", "doppler_span", "target_band"
    return {name: getattr(plan.grid, name) for name in names}


def _detection(plan: Plan) -> dict[str, float]:
    return {"pfa": PFA, "doppler_training": advised_doppler_training(plan.grid)}


def _tracking(plan: Plan) -> dict[str, float]:
    train, settings = plan.grid.train, {"min_speed": plan.wish.slowest / 2}
    if plan.radio.takes_snapshots(train.sample_rate):
        settings["every"] = int(map_interval(plan.radio, train) / train.cpi_duration)
    return settings


def _device(plan: Plan) -> dict[str, Any]:
    keys = asdict(plan.budget.device)
    return {key: value for key, value in keys.items() if value not in ("", None)}


def scenario_text(plan: Plan) -> str:
    train = plan.grid.train
    timing = {"pri": train.pri, "sample_rate": train.sample_rate, "carrier": train.carrier}
    tables: list[tuple[str, dict[str, Any]]] = [
        ("[codes]", {"kind": "golay", "length": train.codes.shape[-1]}),
        ("[design]", {"kind": "tapered", "pulses": len(train.design)}),
        ("[train]", timing | {"samples_per_chip": SAMPLES_PER_CHIP, "chip": CHIP}),
        ("[grid]", _cells(plan)),
        ("[receiver]", {"synchronize": True, "stabilize": True}),
        ("[detection]", _detection(plan)),
        ("[tracking]", _tracking(plan)),
        ("[device]  # for `watch`; the two gains are the antennas'", _device(plan)),
        ("# The rest is for `simulate`.\n\n[link]", _link(plan)),
        ("[[targets]]  # the leakage", {"range": 0, "amplitude": LEAKAGE}),
        ("[[targets]]", _target(plan)),
        ("[[clutter]]", _clutter(plan)),
        ("[radio]", _radio_faults(plan)),
        ("[simulation]", {"cpis": _simulated_cpis(plan)}),
    ]
    lines = [f"# A radar for the {plan.radio.title}, from `pqradar plan`.", f"version = {VERSION}"]
    for heading, values in tables:
        lines += ["", heading]
        # TOML writes numbers, flags and quoted text as JSON does.
        lines += (f"{key} = {json.dumps(x, ensure_ascii=False)}" for key, x in values.items())
    return "\n".join(lines) + "\n"


def _call(function: str, arguments: dict[str, float]) -> str:
    return f"{function}({', '.join(f'{key}={value}' for key, value in arguments.items())})"


def _flowgraph(example: str, plan: Plan, name: str, settings: _Settings) -> str:
    """An example with the plan's radar, and with more `settings`."""
    train = plan.grid.train
    settings = settings | {
        "design": {"pulses": len(train.design)},
        "train": {
            "codes": f"pqradar.golay_pair({train.codes.shape[-1]})",
            "pri": train.pri,
            "sample_rate": train.sample_rate,
            "carrier": train.carrier,
        },
        "grid": _cells(plan),
        "detector": _detection(plan),
        "tracker": _tracking(plan),
        "display": {"max_range": shown_range(plan.grid, plan.farthest)},
        "log": {"path": ascii(f"{name}-tracks.csv")},
    }
    document = yaml.safe_load((EXAMPLES / f"{example}.grc").read_text())
    # GRC names the compiled program after this, and two plans must not share one.
    document["options"]["parameters"]["id"] = re.sub(r"\W", "_", f"pq_{name}", flags=re.ASCII)
    for block in [document["options"], *document["blocks"]]:
        changes = settings.get(block.get("name", "options"), {})
        block["parameters"] |= {key: str(value) for key, value in changes.items()}
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=200)


def radio_flowgraph(plan: Plan, name: str, program: str = "") -> str:
    """Its power starts where even a bare cable does no harm, which is enough for a lock."""
    radio, device, carrier = plan.radio, plan.budget.device, plan.budget.carrier
    most = min(math.floor(device.power_dbm), most_safe_power_dbm(radio, carrier, device))
    first = min(most, math.floor(radio.safe_input_dbm))
    gains = at(radio.rx_gains, carrier)
    # The receive gain starts at the plan's, so that no power on the slider clips.
    gain = radio.rx_gain(carrier, most - device.isolation_db - LEAKAGE_DB)
    settings: _Settings = {
        "options": {"title": f"{radio.title} radar"} | ({"id": program} if program else {}),
        "radio": {"radio": ascii(device.radio)},
        # GRC evaluates its fields, so text must be a Python literal.
        "address": {"value": ascii(device.address)},
        "tx_address": {"value": ascii(device.tx_address)},
        "power_dbm": {"value": first, "start": min(_LEAST_POWER_DBM, first - 1), "stop": most},
        "rx_gain": {"value": gain, "start": gains.lowest, "stop": gains.highest},
        "recorder": {"path": ascii(f"{name}-recording")},
    }
    return _flowgraph("usrp", plan, name, settings)


def model_flowgraph(plan: Plan, name: str) -> str:
    link = _call("pqradar.Link", {"carrier": plan.budget.carrier} | _link(plan))
    still = f"[pqradar.Target(0, 0, {LEAKAGE}), *{_call('pqradar.clutter', _clutter(plan))}]"
    settings: _Settings = {
        "still": {"value": still},
        "movers": {"value": f"[{_call(link + '.target', _target(plan))}]"},
        "radio": _radio_faults(plan),
    }
    return _flowgraph("tracking", plan, name, settings)
