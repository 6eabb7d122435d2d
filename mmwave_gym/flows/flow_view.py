"""One episode of a batch of flows, as the objects that users and policies read."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics.validation import Floats
from ..cells.cell import Cell
from ..core.queues.state import FlowState
from ..core.queues.true_channel import fill_fades
from ..core.records import Array, Record
from ..engine.batch import Obs
from ..engine.settings import NoEpisodeError
from ..radio.propagation import MAX_PATH_GAIN_DB
from ..traffic.flow import Flow
from .flow_source import Scene
from .reports import figures_of_flows

if TYPE_CHECKING:
    from .flow_batch import FlowBatch

LOG = np.dtype([("pairing", "i8"), ("flow", "i8"), ("tx", "i8"), ("rx", "i8"), ("packets", "i8"), ("failed", "?")])


class FlowView:
    def __init__(self, batch: "FlowBatch", index: int) -> None:
        self.batch = batch
        self.index = index
        self.source = batch.source
        self._believed: tuple[tuple[int, int], Cell] | None = None  # with the serial and the revision that it has

    @property
    def state(self) -> FlowState:
        """Of the whole batch, for compiled code."""
        return self.batch.envs.state

    @property
    def counters(self) -> Record:
        """The episode's RUN record."""
        return self.state.run[self.index]

    @property
    def notes(self) -> dict[str, Any]:
        """What policies remember of this episode, as values that never change. A saved state keeps them."""
        return self.batch.notes[self.index]

    def require_begun(self) -> None:
        if self.index not in self.batch.scenes:
            raise NoEpisodeError("there is no cell yet: call reset() first")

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
        """As believed now. It has no people: their effect is in the gains that were measured."""
        first = self.scene.cell
        counters = self.counters
        if not counters["hidden"]:
            return first
        moment = (int(counters["serial"]), int(counters["revision"]))
        if self._believed is None or self._believed[0] != moment:
            with np.errstate(divide="ignore"):
                gains_db = 10 * np.log10(self.state.links["gain"][self.index])
            self._believed = (moment, _with_gains(first, gains_db, people=None))
        return self._believed[1]

    @property
    def true_cell(self) -> Cell:
        """As it is during the open pairing."""
        first = self.scene.cell
        if not self.counters["hidden"]:
            return first
        channel = self.batch.envs.channel
        fades_db = np.zeros(first.rates.shape)
        fill_fades(channel.weather, self.index, fades_db)
        people = channel.people[self.index, : channel.weather["people"][self.index]]
        return _with_gains(first, first.clear_gain_db + fades_db, people)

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
        log = np.zeros(len(hops), LOG)
        for name in LOG.names or ():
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
        return self.batch.envs.backlog[self.index, : self.counters["pairings"]].copy()

    @property
    def delays(self) -> Array:
        """The pairs that were delivered, by flow and age."""
        self.require_begun()
        return self.state.delays[self.index].copy()

    def figures(self, flows: slice = slice(None)) -> dict[str, Any]:
        """Of these flows together."""
        self.require_begun()
        state = self.state
        chosen = (self.index, flows)
        pairing_slots = self.source.timing.pairing_slots
        return figures_of_flows(state.flows[chosen], state.members[chosen], state.delays[chosen], pairing_slots)

    @property
    def report(self) -> dict[str, Any]:
        each = [self.figures(slice(number, number + 1)) for number in range(len(self.flows))]
        return self.figures() | {"flows": each}

    def shows(self, observations: Obs, row: int) -> bool:
        return self.batch.shows(self.index, observations, row)


def _with_gains(cell: Cell, gains_db: Floats, people: Floats | None) -> Cell:
    gains_db = np.minimum(gains_db, MAX_PATH_GAIN_DB)
    site = dataclasses.replace(cell.site, path_gain_db=gains_db, shadowing=None, blockers=people)
    return Cell(site, cell.radio, cell.interference, cell.demand)
