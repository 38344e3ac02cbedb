# SPDX-License-Identifier: GPL-3.0-or-later
"""The usual receive chain as one block."""

from itertools import pairwise
from typing import Any

from gnuradio import gr

from .. import checks
from ..native import native, native_grid
from ..waveforms.compare import check_switch
from ..waveforms.grid import MapGrid, switched
from ..waveforms.train import PulseTrain
from .plumbing.fixed_grid import FixedGrid
from .train_stabilizer import map_stabilizer, train_stabilizer
from .train_synchronizer import gated_synchronizer, train_synchronizer


def streams(count: int) -> Any:
    return gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0)


class receiver(gr.hier_block2, FixedGrid):
    """Samples in, maps out: synchronizer and stabilizer if asked for, correlator and Doppler bank.

    Output `channel · antennas + antenna` holds the maps of that pair. `margin_db`, `offset` and
    `start_time` are the synchronizer's, and either of the last two turns it on. It is then
    `.synchronizer`, the stabilizer `.stabilizer`, and the port "status" has the messages of both.
    """

    def __init__(
        self,
        grid: MapGrid,
        *,
        synchronize: bool = False,
        stabilize: bool = False,
        channels: int = 1,
        margin_db: float = 30,
        offset: int | None = None,
        start_time: float | None = None,
    ) -> None:
        checks.instance("grid", grid, MapGrid)
        channels = checks.whole("channels", channels, 1, checks.MAX_CHANNELS)
        antennas = grid.train.antennas
        super().__init__("receiver", streams(channels), streams(channels * antennas))
        self.message_port_register_hier_out("status")
        self.grid = grid
        synchronize = checks.flag("synchronize", synchronize)
        is_placed = offset is not None or start_time is not None
        # A gate that ends within the PRI lets the stages drop the rest early.
        last_sample = grid.range_start + grid.range_bins + grid.train.pulse_samples - 1
        is_gated = checks.flag("stabilize", stabilize) and last_sample <= grid.train.pri_samples
        self.synchronizer: train_synchronizer | None = None
        self.stabilizer: train_stabilizer | None = None
        if is_gated and synchronize and not is_placed:
            self.synchronizer = gated_synchronizer(grid, channels, margin_db)
        elif synchronize or is_placed:
            self.synchronizer = train_synchronizer(
                grid.train,
                channels=channels,
                margin_db=margin_db,
                offset=offset,
                start_time=start_time,
            )
        if is_gated:
            takes_gates = isinstance(self.synchronizer, gated_synchronizer)
            self.stabilizer = map_stabilizer(grid, channels, takes_gates)
        elif stabilize:
            self.stabilizer = train_stabilizer(grid.train, channels)

        stages = [stage for stage in (self.synchronizer, self.stabilizer) if stage]
        for first, second in pairwise([*stages, self]):
            self.msg_connect(first, "status", second, "status")
        self._map_stages = [
            native.map_stage(native_grid(grid)) for _ in range(0 if is_gated else channels)
        ]
        for channel in range(channels):
            own_stage = self._map_stages[channel : channel + 1]
            self.connect((self, channel), *((stage, channel) for stage in stages), *own_stage)
        for port in range(channels * antennas):
            channel, antenna = divmod(port, antennas)
            maps = (self.stabilizer, port) if is_gated else (self._map_stages[channel], antenna)
            self.connect(maps, (self, port))

    def set_train(self, train: PulseTrain) -> None:
        """Announces the transmitter's switch. Only a synchronizer needs telling."""
        check_switch(self.grid.train, train)
        switched(self.grid, train)  # for its warning
        if self.synchronizer:
            self.synchronizer.set_train(train)

    def dropped_cpis(self) -> int:
        stages = self.synchronizer, self.stabilizer, *self._map_stages[:1]
        return sum(stage.dropped_cpis() for stage in stages if stage)
