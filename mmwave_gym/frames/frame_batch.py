"""A batch of cells, each with a frame under way. This begins the frames, and compiled code steps them."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import gymnasium
import numpy as np

from ..basics.validation import demand_range, whole
from ..cells.cell import Cell
from ..cells.content import Content
from ..cells.measuring import in_space
from ..core.pieces import kernels
from ..core.pieces.state import EnvState, Outcome, PieceObservation
from ..core.records import Array, Orders
from ..engine.antennas import AntennaPool
from ..engine.batch import Batch, Obs, dict_space
from ..engine.memory import arrays_in, as_bytes
from ..radio import Pattern
from ..radio.propagation import channel_model, mirrored
from . import allocation
from .frame_source import FrameSource, draw_demand
from .hidden import truth_table
from .spaces import frame_parts
from .view import FrameView, Loaded


class FrameBatch(Batch):
    """Frames of one piece with nothing hidden: the paper's problem."""

    view_class: ClassVar[type[FrameView]] = FrameView
    piece_obs: PieceObservation | None = None

    def __init__(self, source: FrameSource, count: int) -> None:
        super().__init__(source, count, action_count=(source.num_ues + 1) ** 2)
        self.source = source
        self.envs = self._allocate()
        self.recipe = allocation.recipe_of(source, count)
        self.frames["pieces"] = source.content.pieces
        self.frames["switch_slots"] = source.content.switch_slots
        self.envs.state.antenna[:] = source.radio.pattern.table
        self.draws_in_step = source.uses_own_stream and not source.needs_cell_objects
        self.hidden_rngs: dict[int, np.random.Generator] = {}
        self._antennas = AntennaPool(source.radio.pattern)
        self._loaded: dict[int, tuple[int, Loaded]] = {}  # with the serial number of the frame

    @staticmethod
    def links_a_cell(source: FrameSource) -> int:
        """Its memory, in units of one link of the paper's problem."""
        return (source.num_ues + 1) ** 2

    def _allocate(self) -> EnvState:
        return allocation.blank_envs(self.count, self.size, pieces=1, may_hide=False)

    @property
    def frames(self) -> Array:
        return self.envs.state.frame

    def _observation_views(self) -> Obs:
        return self.envs.obs._asdict() | {"action_mask": self.envs.offers.mask.reshape(self.count, -1)}

    def observation_space(self) -> "gymnasium.Space[Any]":
        return dict_space(frame_parts(self.size, self.source.content.switch_slots))

    def view(self, index: int) -> FrameView:
        return self.view_class(self, index)

    def blank_outcome(self) -> Outcome:
        flags = np.zeros((2, self.count), bool)
        counts = np.zeros((3, self.count), np.int64)
        return Outcome(np.zeros(self.count), *flags, *counts)

    def stepping(
        self, orders: Orders, scores: Array | None, outcome: Outcome
    ) -> tuple[Callable[..., None], tuple[Any, ...]]:
        return kernels.step_range, (self.envs, self.piece_obs, self.recipe, orders, scores, outcome)

    def step_one(self, index: int, action: int) -> None:
        kernels.step_one(self.envs, self.piece_obs, index, action)

    def step_by_scores(self, index: int, scores: Array) -> bool:
        _, _, invalid, *_ = kernels.step_by_scores(self.envs, self.piece_obs, index, scores)
        return invalid

    def stepped_arrays(self) -> list[Array]:
        changing = (self.envs._replace(state=self.envs.state._replace(antenna=None)), self.piece_obs)
        return [array for array in arrays_in(changing) if array.size]

    @property
    def counters(self) -> Array:
        return self.frames

    @property
    def ended(self) -> Array:
        return self.frames["done"].copy()

    def serial(self, index: int) -> int:
        return self.frames["serial"].item(index)

    def seed(self, index: int, rng: np.random.Generator) -> None:
        super().seed(index, rng)
        self.hidden_rngs.pop(index, None)
        self.frames["stream"][index] = rng.integers(2**64, dtype=np.uint64)

    def restart(self, index: int, options: Mapping[str, Any] | None = None) -> None:
        """Begin a frame in a new cell: the one in the options of a reset, or one from the source."""
        rng = self.rng(index)
        source = self.source
        options = options or {}
        roles = {name: options[name] for name in ("holders", "audience") if name in options}
        has_options = bool(roles) or any(value is not None for value in options.values())
        if not source.needs_cell_objects and not has_options:
            self.restart_each(np.array([index]))
            return
        demands = None if options.get("demand") is None else demand_range(options["demand"])
        cell = source.given_cell(options, rng)
        if cell is None and source.uses_own_stream:
            kernels.draw_one(self.envs, self.piece_obs, index, self.recipe)
            cell = self.loaded(index).cell
            demands = demands or (self.frames["demand"].item(index),) * 2
        cell = cell or source.draw_cell(rng)
        content = dataclasses.replace(
            source.content, demand=draw_demand(demands or source.demand_range(cell), rng), **roles
        )
        self.load(index, cell, content, self._truth_behind(cell, index, options.get("true_cell")))

    def _truth_behind(self, cell: Cell, index: int, given: Any) -> Cell | None:
        if given is not None:
            return cell.checked_truth(self.source.with_rule_3(given) if isinstance(given, Cell) else given)
        if not self.source.hidden:
            return None
        if index not in self.hidden_rngs:  # spawning takes nothing from the stream of believed cells
            self.hidden_rngs[index] = self.rng(index).spawn(1)[0]
        return self.source.hidden.draw_truth(cell, self.source.floor_of(cell), self.hidden_rngs[index])

    def restart_each(self, indices: Array) -> None:
        """Begin frames in new cells from the source. Those cells are seeded already."""
        source = self.source
        places = self.recipe.places
        if source.needs_cell_objects:
            super().restart_each(indices)
        elif source.uses_own_stream:
            kernels.draw_each(self.envs, self.piece_obs, indices, self.recipe)
        elif len(indices):
            rngs = [self.rng(index) for index in indices.tolist()]  # each draws in the order of `draw_cell`
            places.positions[indices] = source.room.draw_layouts(source.floor, source.num_ues, rngs)
            if places.shadowing.size:
                shape = places.shadowing.shape[1:]
                places.shadowing[indices] = mirrored(np.array([rng.standard_normal(shape) for rng in rngs]))
            if source.room.blockers:
                places.people[indices] = source.floor.draw_each(source.room.blockers, rngs)
            demands = source.demand_range()
            drawn = np.array([draw_demand(demands, rng) for rng in rngs])
            kernels.measure_each(self.envs, self.piece_obs, indices, self.recipe, drawn)

    def load(
        self,
        index: int,
        cell: Cell,
        content: Content,
        true_cell: Cell | None = None,
        midway: tuple[Array, Array | None] | None = None,
        recurs: bool = False,
    ) -> None:
        """Begin a frame in the given cell. `midway` has the sets of pieces held already, and the measured paths."""
        whole("the cell's number of nodes", cell.num_nodes, self.size, self.size)
        whole("pieces", content.pieces, self.source.content.pieces, self.source.content.pieces)
        content = content.numbered(cell.names)
        _, before = self._loaded.get(index, (0, None))
        allowed = before.allowed if before and before.cell is cell else self.source.allowed(cell)
        self.use_antenna(index, cell.radio.pattern)
        state = self.envs.state
        frame = self.frames[index]
        as_bytes(state.links[index])[:] = as_bytes(allowed.link_table)
        if true_cell is not None:
            state.truth[index] = truth_table(cell, true_cell)
        frame["hidden"] = true_cell is not None
        frame["interference"] = cell.interference
        frame["switch_slots"] = content.switch_slots

        shared = cell.radio is self.source.radio
        radio = (self.recipe.model if shared else channel_model(cell.radio, cell.interference)).radio
        if cell.positions is None:
            radio = np.zeros_like(radio)
        positions = np.zeros((self.size, 3)) if cell.positions is None else in_space(cell.positions)
        roles = allocation.roles_of(content, cell.names)
        if midway is not None:
            roles["holds"], measured = midway
            if measured is not None:
                state.truth["measured"][index] = measured
        kernels.begin_one(self.envs, self.piece_obs, index, radio, positions, roles, content.demand)
        self.remember(index, Loaded(cell, allowed, true_cell, content, recurs))

    def use_antenna(self, index: int, pattern: Pattern) -> None:
        self.frames["antenna"][index] = self._antennas.place_of(pattern, self.frames["antenna"])
        if self.envs.state.antenna is not self._antennas.records:
            self.envs = self.envs._replace(state=self.envs.state._replace(antenna=self._antennas.records))

    def abandon(self, index: int) -> None:
        """Leave a cell with nothing to schedule."""
        self.frames["done"][index] = True
        self.current["action_mask"][index] = np.arange(self.size**2) == 0

    def remember(self, index: int, loaded: Loaded) -> None:
        self._loaded[index] = (self.serial(index), loaded)

    def loaded(self, index: int) -> Loaded:
        """A frame that compiled code began gets its objects only when they are asked for."""
        if self._loaded.get(index, (-1,))[0] != self.serial(index):
            cell = self.source.placed_cell(*(array[index] for array in self.recipe.places))
            content = dataclasses.replace(self.source.content, demand=self.frames["demand"].item(index))
            self.remember(index, Loaded(cell, self.source.allowed(cell), None, content.numbered(cell.names)))
        return self._loaded[index][1]
