# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets the levels of a virtual B210 as `watch` does: level.py CASES, a JSON list of sites.

A site's "deafer" is in dB against the table, and "planned" is the plan's isolation.
"""

import json
import sys

import virtual_radio
from gnuradio.pqradar.hardware.levelling import set_levels
from gnuradio.pqradar.hardware.listening import scale_by_noise
from gnuradio.pqradar.hardware.rig import Rig
from gnuradio.pqradar.planning.planner import plan
from gnuradio.pqradar.planning.radios import at
from gnuradio.pqradar.planning.wish import Wish
from sites import SLOW

for number, site in enumerate(json.loads(sys.argv[1])):
    budget = plan(Wish(isolation_db=site.pop("planned", 40), **SLOW | {"rcs": 1e5})).budget
    scale = at(budget.radio.full_scale_dbm, budget.carrier) + site.pop("deafer")
    address = virtual_radio.address("b210", full_scale_dbm=scale, log=f"{number}.log", **site)
    rig = Rig(budget.radio, budget.train, address, "")
    rig.measured_scale_dbm = scale_by_noise(rig)
    set_levels(rig, budget, lambda _: None)
