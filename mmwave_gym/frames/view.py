"""One cell of a batch, as the objects that users and planners read."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cells.cell import Cell
from ..cells.content import Content, Demand
from ..core.pieces.frame import left_short
from ..core.records import Array, Record
from ..engine.batch import Obs
from ..engine.settings import NoEpisodeError
from ..schedules.schedule import Schedule
from .frame_source import FrameSource
from .hidden import believed_cell, usable_truth

if TYPE_CHECKING:
    from .frame_batch import FrameBatch


class Loaded(NamedTuple):
    """The objects behind one frame."""

    cell: Cell  # as believed at the start
    allowed: Cell  # with only the links that the routing allows
    true_cell: Cell | None  # None if nothing is hidden
    content: Content
    recurs: bool = False  # whether frames of this cell and demand will come again


class FrameView:
    """The frame under way in one sub-environment."""

    def __init__(self, batch: "FrameBatch", index: int) -> None:
        self.batch = batch
        self.index = index
        self.size = batch.size
        self._believed: tuple[tuple[int, int], Cell] | None = None  # with the serial and the revision that it has

    def _read(self, field: str) -> Any:
        return self.batch.frames[field].item(self.index)

    def require_begun(self) -> None:
        if not self.serial:
            raise NoEpisodeError("there is no cell yet: call reset() first")

    @property
    def _loaded(self) -> Loaded:
        self.require_begun()
        return self.batch.loaded(self.index)

    @property
    def source(self) -> FrameSource:
        return self.batch.source

    @property
    def batch_class(self) -> "type[FrameBatch]":
        return type(self.batch)

    @property
    def serial(self) -> int:
        """Another number for each frame, and after each `set_state`."""
        return self._read("serial")

    @property
    def counters(self) -> Record:
        """The frame's `core.tables.FRAME` record."""
        return self.batch.frames[self.index]

    @property
    def first_cell(self) -> Cell:
        return self._loaded.cell

    @property
    def true_cell(self) -> Cell:
        return self._loaded.true_cell or self._loaded.cell

    @property
    def hides(self) -> bool:
        return self._read("hidden")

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
        return self.cell if self.hides else self._loaded.allowed

    @property
    def usable_cell(self) -> Cell:
        """The links that can really deliver, which is what a bound must take."""
        return usable_truth(self.first_cell, self.true_cell) if self.hides else self._loaded.allowed

    @property
    def content(self) -> Content:
        return self._loaded.content

    @property
    def demand(self) -> int:
        self.require_begun()
        return self._read("demand")

    @property
    def scheduler_demand(self) -> Demand:
        """What a scheduler gets as its second argument."""
        return self.demand

    @property
    def recurs(self) -> bool:
        return self._loaded.recurs

    @property
    def unreachable(self) -> int:
        """The UEs of the audience that a finished frame left short; 0 until it is finished."""
        return int(left_short(self.nodes, self.content.pieces)) if self._read("done") else 0

    @property
    def report(self) -> dict[str, Any]:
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

    @property
    def observation(self) -> Obs:
        """Views, which the next step overwrites."""
        return {key: array[self.index] for key, array in self.batch.current.items()}

    def shows(self, observations: Obs, row: int) -> bool:
        return self.batch.shows(self.index, observations, row)

    def is_legal(self, action: int) -> bool:
        return bool(self.batch.envs.offers.mask[self.index].item(action))

    def reveal(self) -> None:
        """Begin the frame again with the true cell in view."""
        if self._read("hops"):
            raise ValueError("a policy with sees_truth must play from the start of an episode")
        self.batch.load(self.index, self.usable_cell, self.content)
