"""One cell of a batch, as the objects that users and planners read."""

import numpy as np
from numpy.typing import NDArray

from ..basics.kinds import Array, Figures
from ..cells.cell import Cell
from ..cells.content import Content, Demand
from ..core.pieces.frame import left_short
from ..engine.view import View
from ..schedules.schedule import Schedule
from .frame_batch import FrameBatch, FrameScene
from .frame_source import FrameSource
from .hidden import believed_cell, usable_truth


class FrameView(View):
    """The frame under way in one sub-environment."""

    batch: FrameBatch
    _believed: tuple[tuple[int, int], Cell] | None = None  # with the serial and the revision that it has

    def _read(self, field: str) -> int:
        return self.batch.counters[field].item(self.index)

    @property
    def _scene(self) -> FrameScene:
        self.require_begun()
        return self.batch.scene(self.index)

    @property
    def source(self) -> FrameSource:
        return self.batch.source

    @property
    def first_cell(self) -> Cell:
        return self._scene.cell

    @property
    def true_cell(self) -> Cell:
        return self._scene.true_cell or self._scene.cell

    @property
    def hides(self) -> bool:
        return bool(self._read("hidden"))

    @property
    def measured(self) -> NDArray[np.bool_]:
        if not self.hides:
            return np.ones((self.size, self.size), bool)
        return self.batch.envs.state.truth["measured"][self.index].copy()

    @property
    def cell(self) -> Cell:
        """As believed now."""
        first = self.first_cell
        moment = (self.serial, self._read("revision"))
        if not self._read("revision"):
            return first
        if self._believed is None or self._believed[0] != moment:
            self._believed = (moment, believed_cell(first, self.true_cell, self.measured))
        return self._believed[1]

    @property
    def allowed_cell(self) -> Cell:
        """As believed now, with only the links that the routing allows."""
        return self.cell if self.hides else self._scene.allowed

    @property
    def usable_cell(self) -> Cell:
        """The links that can really deliver, which is what a bound must take."""
        return usable_truth(self.first_cell, self.true_cell) if self.hides else self._scene.allowed

    @property
    def content(self) -> Content:
        return self._scene.content

    @property
    def demand(self) -> int:
        self.require_begun()
        return self._read("demand")

    @property
    def scheduler_demand(self) -> Demand:
        """What a scheduler gets as its second argument."""
        return self.demand

    @property
    def is_in_its_first_pairing(self) -> bool:
        return super().is_in_its_first_pairing and not self._scene.follows

    @property
    def recurs(self) -> bool:
        return self._scene.recurs

    @property
    def unreachable(self) -> int:
        """The UEs of the audience that a finished frame left short; 0 until it is finished."""
        return int(left_short(self.nodes, self.content.pieces)) if self._read("done") else 0

    @property
    def report(self) -> Figures:
        total_slots = self._read("total_slots")
        return {
            "total_slots": total_slots,
            "unreachable": self.unreachable,
            "slots_per_packet": total_slots / self.demand,
        }

    @property
    def hops(self) -> Array:
        return self.batch.envs.state.hops[self.index, : self._read("hops")]

    @property
    def nodes(self) -> Array:
        return self.batch.envs.state.nodes[self.index]

    @property
    def schedule(self) -> Schedule:
        return Schedule.from_hops(
            self.first_cell, self.scheduler_demand, self.hops, last_is_open=bool(self._read("length"))
        )

    def is_legal(self, action: int) -> bool:
        return bool(self.batch.current["action_mask"].item(self.index, action))

    def reveal(self) -> None:
        """Begin the frame again with the true cell in view."""
        if self._read("hops"):
            raise ValueError("a policy with sees_truth must play from the start of an episode")
        self.batch.begin(self.index, self.usable_cell, self.content)


class DeliveryView(FrameView):
    @property
    def scheduler_demand(self) -> Demand:
        return self.content

    @property
    def report(self) -> Figures:
        return super().report | {"failed_links": self._read("failed_links")}
