"""One cell of a batch, as the objects that users and planners read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cell import Cell
from ..content import Content, Demand
from ..core.tables import Array, Record
from ..schedule import Schedule
from .arguments import NoEpisodeError
from .batch import Batch, Loaded, Obs
from .cell_source import CellSource
from .hidden import believed_cell, usable_truth


class FrameView:
    """The frame under way in one sub-environment."""

    def __init__(self, batch: Batch, index: int) -> None:
        self._batch = batch
        self._index = index
        self.size = batch.size
        self._believed: tuple[tuple[int, int], Cell] | None = None  # with the serial and the revision that it has

    def _read(self, field: str) -> Any:
        return self._batch.frames[field].item(self._index)

    def require_begun(self) -> None:
        if not self.serial:
            raise NoEpisodeError("there is no cell yet: call reset() first")

    @property
    def _loaded(self) -> Loaded:
        self.require_begun()
        return self._batch.loaded(self._index)

    @property
    def source(self) -> CellSource:
        return self._batch.source

    @property
    def serial(self) -> int:
        """Another number for each frame, and after each `set_state`."""
        return self._read("serial")

    @property
    def counters(self) -> Record:
        """The frame's `core.tables.FRAME` record."""
        return self._batch.frames[self._index]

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
        size = self._batch.size
        return (
            self._batch.envs.state.truth["measured"][self._index].copy() if self.hides else np.ones((size, size), bool)
        )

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
    def task(self) -> Demand:
        """What a scheduler gets as its second argument."""
        return self.content if self.source.in_pieces else self.demand

    @property
    def hops(self) -> Array:
        return self._batch.envs.state.hops[self._index, : self._read("hops")]

    @property
    def nodes(self) -> Array:
        return self._batch.envs.state.nodes[self._index]

    @property
    def schedule(self) -> Schedule:
        return Schedule.from_hops(self.first_cell, self.task, self.hops, last_is_open=bool(self._read("length")))

    @property
    def observation(self) -> Obs:
        """Views, which the next step overwrites."""
        return {key: array[self._index] for key, array in self._batch.seen.items()}

    def shows(self, observations: Obs, row: int) -> bool:
        """Whether that row of these arrays is the current observation's."""
        seen = self._batch.seen
        return all(
            array[row].astype(seen[key].dtype, copy=False).tobytes() == seen[key][self._index].tobytes()
            for key, array in observations.items()
        )

    def is_legal(self, action: int) -> bool:
        return bool(self._batch.envs.mask[self._index].item(action))

    def reveal(self) -> None:
        """Begin the frame again with the true cell in view."""
        if self._read("hops"):
            raise ValueError("a policy with sees_truth must play from the start of an episode")
        self._batch.load(self._index, self.usable_cell, self.content)
