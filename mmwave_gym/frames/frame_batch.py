"""A batch of cells, each with a frame under way. This begins the frames, and compiled code steps them."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..basics.kinds import Arguments, Array, Obs, Space
from ..basics.validation import demand_range, whole
from ..cells.cell import Cell
from ..cells.content import Content
from ..cells.measuring import in_space
from ..core.actions import CLOSE, as_masks, ends_of, link_action_count
from ..core.pieces import kernels
from ..core.pieces.state import FrameOutcome, PieceObservation
from ..core.records import Orders
from ..core.tables import Table, as_bytes, blank, stepped_tables
from ..engine.antennas import AntennaPool
from ..engine.batch import Batch, Stepping
from ..engine.spaces import dict_space, shown_arrays, shown_spaces
from ..radio import Pattern
from ..radio.propagation import channel_model, mirrored
from . import allocation
from .frame_source import FrameSource, draw_demand
from .hidden import truth_table
from .spaces import frame_parts


class FrameScene(NamedTuple):
    """The objects behind one frame."""

    cell: Cell  # as believed at the start
    allowed: Cell  # with only the links that the routing allows
    true_cell: Cell | None  # None if nothing is hidden
    content: Content
    recurs: bool = False  # whether frames of this cell and demand will come again
    follows: bool = False  # whether its episode had a frame before it


class FrameBatch(Batch):
    """Frames of one piece with nothing hidden: the paper's problem."""

    has_pieces = False  # and so also a channel that may be hidden
    source: FrameSource

    def __init__(self, source: FrameSource, count: int) -> None:
        super().__init__(source, count, action_count=link_action_count(source.num_ues + 1, 1))
        pieces = source.content.pieces
        self.envs = allocation.blank_envs(count, self.size, pieces, may_hide=self.has_pieces)
        lengths = {"nodes": self.size, "node_pairs": self.size**2, "pieces": pieces}
        self.piece_obs = blank(PieceObservation, count, lengths) if self.has_pieces else None
        self.recipe = allocation.recipe_of(source, count)
        self.counters["pieces"] = source.content.pieces
        self.counters["switch_slots"] = source.content.switch_slots
        self.envs.state.antennas[:] = source.radio.pattern.table
        self.draws_in_step = source.uses_own_stream and not source.needs_cell_objects
        self.hidden_rngs: dict[int, np.random.Generator] = {}
        self._antennas = AntennaPool(source.radio.pattern)
        self._scenes: dict[int, tuple[int, FrameScene]] = {}  # with the serial number of the frame

    @staticmethod
    def links_a_cell(source: FrameSource) -> int:
        return (source.num_ues + 1) ** 2

    def _observation_views(self) -> Obs:
        masks = as_masks(self.envs.offers.mask)
        return {"action_mask": masks, **self.envs.obs._asdict(), **shown_arrays(self.piece_obs)}

    def observation_space(self) -> Space:
        own_parts = frame_parts(self.size, self.source.content.switch_slots)
        return dict_space(own_parts | shown_spaces(self.envs.obs, self.piece_obs))

    def _describe_action(self, action: int) -> str:
        return "link {}→{}".format(*ends_of(action, self.size))

    def blank_outcome(self) -> FrameOutcome:
        flags = np.zeros((3, self.count), bool)
        counts = np.zeros((3, self.count), np.int64)
        return FrameOutcome(np.zeros(self.count), *flags, *counts)

    def stepping(self, orders: Orders, scores: Array | None) -> Stepping:
        arguments = (self.envs, self.piece_obs, self.recipe, orders, scores)
        return Stepping(kernels.step_range, arguments, self.blank_outcome())

    def step_one(self, index: int, action: int) -> None:
        kernels.step_one(self.envs, self.piece_obs, index, action)

    def step_by_scores(self, index: int, scores: Array) -> bool:
        _, _, invalid, *_ = kernels.step_by_scores(self.envs, self.piece_obs, index, scores)
        return invalid

    def stepped_tables(self) -> Iterator[tuple[Table, Array]]:
        return stepped_tables(*self.envs, self.piece_obs)

    @property
    def layout(self) -> Mapping[str, object]:
        return {"pieces": self.source.content.pieces}

    def objects_of(self, index: int) -> tuple[FrameScene, Mapping[str, Any] | None]:
        hidden_rng = self.hidden_rngs.get(index)
        return self.scene(index), None if hidden_rng is None else hidden_rng.bit_generator.state

    def restore(
        self, index: int, objects: tuple[FrameScene, Mapping[str, Any] | None], tables: Sequence[bytes]
    ) -> None:
        scene, hidden_state = objects
        serial = self.serial(index) + 1
        self.put_back(index, tables)
        self.counters["serial"][index] = serial
        self.counters["antenna"][index] = 0  # the saved place may be one of another pool
        self.use_antenna(index, scene.cell.radio.pattern)
        self.remember(index, scene)
        if hidden_state:
            if index not in self.hidden_rngs:
                self.hidden_rngs[index] = np.random.default_rng(0)
            self.hidden_rngs[index].bit_generator.state = hidden_state

    @property
    def counters(self) -> Array:
        return self.envs.state.frame

    @property
    def ended(self) -> Array:
        return self.counters["done"].copy()

    def serial(self, index: int) -> int:
        return self.counters["serial"].item(index)

    def seed(self, index: int, rng: np.random.Generator) -> None:
        super().seed(index, rng)
        self.hidden_rngs.pop(index, None)
        self.counters["stream"][index] = rng.integers(2**64, dtype=np.uint64)

    def restart(self, index: int, options: Arguments | None = None) -> None:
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
            cell = self.scene(index).cell
            demands = demands or (self.counters["demand"].item(index),) * 2
        cell = cell or source.draw_cell(rng)
        content = dataclasses.replace(
            source.content, demand=draw_demand(demands or source.demand_range(cell), rng), **roles
        )
        self.begin(index, cell, content, self._truth_behind(cell, index, options.get("true_cell")))

    def _truth_behind(self, cell: Cell, index: int, given: object) -> Cell | None:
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

    def begin(
        self,
        index: int,
        cell: Cell,
        content: Content,
        true_cell: Cell | None = None,
        midway: tuple[Array, Array | None] | None = None,
        recurs: bool = False,
        follows: bool = False,
    ) -> None:
        """Begin a frame in the given cell. `midway` has the sets of pieces held already, and the measured paths."""
        whole("the cell's number of nodes", cell.num_nodes, self.size, self.size)
        whole("pieces", content.pieces, self.source.content.pieces, self.source.content.pieces)
        content = content.numbered(cell.names)
        _, before = self._scenes.get(index, (0, None))
        allowed = before.allowed if before and before.cell is cell else self.source.allowed(cell)
        self.use_antenna(index, cell.radio.pattern)
        state = self.envs.state
        frame = self.counters[index]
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
        self.remember(index, FrameScene(cell, allowed, true_cell, content, recurs, follows))

    def use_antenna(self, index: int, pattern: Pattern) -> None:
        self.counters["antenna"][index] = self._antennas.place_of(pattern, self.counters["antenna"])
        if self.envs.state.antennas is not self._antennas.records:
            self.envs = self.envs._replace(state=self.envs.state._replace(antennas=self._antennas.records))

    def abandon(self, index: int) -> None:
        """Leave a cell with nothing to schedule."""
        self.counters["done"][index] = True
        self.current["action_mask"][index] = np.arange(self.action_count) == CLOSE

    def remember(self, index: int, scene: FrameScene) -> None:
        self._scenes[index] = (self.serial(index), scene)

    def scene(self, index: int) -> FrameScene:
        """A frame that compiled code began gets its objects only when they are asked for."""
        if self._scenes.get(index, (-1,))[0] != self.serial(index):
            cell = self.source.placed_cell(*(array[index] for array in self.recipe.places))
            content = dataclasses.replace(self.source.content, demand=self.counters["demand"].item(index))
            self.remember(index, FrameScene(cell, self.source.allowed(cell), None, content.numbered(cell.names)))
        return self._scenes[index][1]


class DeliveryBatch(FrameBatch):
    """Frames whose content is in pieces, and whose channel may be hidden."""

    has_pieces = True
    piece_obs: PieceObservation

    @staticmethod
    def links_a_cell(source: FrameSource) -> int:
        return 4 * FrameBatch.links_a_cell(source)
