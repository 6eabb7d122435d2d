"""One episode of a batch of flows, as the objects that users and policies read."""

import numpy as np

from ..basics.kinds import Array, Figures
from ..cells.cell import Cell
from ..core.queues.state import FlowState
from ..engine.view import View
from ..traffic.flow import Flow
from .flow_batch import FlowBatch
from .flow_source import Scene
from .reports import figures_of_flows

LOG = np.dtype([("pairing", "i8"), ("flow", "i8"), ("tx", "i8"), ("rx", "i8"), ("packets", "i8"), ("failed", "?")])


class FlowView(View):
    batch: FlowBatch
    log_layout = LOG

    def __init__(self, batch: FlowBatch, index: int) -> None:
        super().__init__(batch, index)
        self.source = batch.source
        self._believed: tuple[tuple[int, int], Cell] | None = None  # with the serial and the revision that it has

    @property
    def state(self) -> FlowState:
        """Of the whole batch, for compiled code."""
        return self.batch.envs.state

    @property
    def notes(self) -> dict[str, object]:
        """What policies remember of this episode, as values that never change. A saved state keeps them."""
        return self.batch.notes[self.index]

    @property
    def scene(self) -> Scene:
        self.require_begun()
        return self.batch.scenes[self.index]

    @property
    def flows(self) -> tuple[Flow, ...]:
        scene = self.batch.scenes.get(self.index)
        return self.source.flows if scene is None else scene.flows

    @property
    def cell(self) -> Cell:
        """As believed now."""
        version = (self.serial, int(self.counters["revision"]))
        if self._believed is None or self._believed[0] != version:
            self._believed = (version, self.batch.channel.believed_cell(self.state, self.index, self.scene))
        return self._believed[1]

    @property
    def true_cell(self) -> Cell:
        """As it is during the open pairing."""
        return self.batch.channel.true_cell(self.state, self.index, self.scene)

    @property
    def queues(self) -> Array:
        """Packets by flow, node and age."""
        self.require_begun()
        return self.state.queues[self.index].copy()

    @property
    def log(self) -> Array:
        """A record for each link of the closed pairings."""
        self.require_begun()
        hops = self.state.hops[self.index, : self.counters["closed_hops"]]
        log = np.zeros(len(hops), self.log_layout)
        for name in self.log_layout.names or ():
            log[name] = hops[name]
        return log

    @property
    def open_links(self) -> Array:
        """The FLOW_HOP records of the open pairing."""
        return self.state.hops[self.index, self.counters["closed_hops"] : self.counters["hops"]]

    @property
    def last_links(self) -> Array:
        """Those of the pairing that closed last."""
        end = self.counters["closed_hops"]
        latest = self.state.hops[self.index, max(end - self.batch.size // 2, 0) : end]
        return latest[latest["pairing"] == self.counters["pairings"] - 1]

    @property
    def backlog(self) -> Array:
        """The pairs that waited in each closed pairing."""
        self.require_begun()
        return self.state.backlog[self.index, : self.counters["pairings"]].copy()

    @property
    def delays(self) -> Array:
        """The pairs that were delivered, by flow and age."""
        self.require_begun()
        return self.state.delays[self.index].copy()

    @property
    def members(self) -> Array:
        """The MEMBER records by flow and node, without the further APs, whose accounts node 0 keeps."""
        return self.state.members[self.index, :, : self.source.num_ues + 1]

    def figures(self, flows: slice = slice(None)) -> Figures:
        """Of these flows together."""
        self.require_begun()
        state = self.state
        chosen = (self.index, flows)
        pairing_slots = self.source.timing.pairing_slots
        return figures_of_flows(state.flows[chosen], self.members[flows], state.delays[chosen], pairing_slots)

    @property
    def report(self) -> Figures:
        each = [self.figures(slice(number, number + 1)) for number in range(len(self.flows))]
        return self.figures() | {"flows": each}
