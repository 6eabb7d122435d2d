"""A batch of cells, each with a frame under way. This begins the frames; `stepper.py` steps them."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..cell import Cell
from ..content import Content
from ..core import batch as kernels
from ..core.tables import ANTENNA, Array
from ..measuring import in_space
from ..radio import Pattern
from ..radio.propagation import channel_model, mirrored
from ..validation import demand_range, whole
from . import arrays
from .cell_source import CellSource, draw_demand
from .hidden import truth_table

Obs = dict[str, Array]


class Loaded(NamedTuple):
    """The objects behind one frame."""

    cell: Cell  # as believed at the start
    allowed: Cell  # with only the links that the routing allows
    true_cell: Cell | None  # None if nothing is hidden
    content: Content


class Batch:
    """`count` cells of one size, each with random numbers of its own."""

    def __init__(self, source: CellSource, count: int) -> None:
        self.source = source
        self.count = count
        self.size = size = source.num_ues + 1
        pieces = source.content.pieces
        self.envs = arrays.blank_envs(count, size, pieces, may_hide=source.in_pieces)
        self.extra = arrays.blank_delivery_observation(count, size, pieces) if source.in_pieces else None
        self.recipe = arrays.recipe_of(source, count)
        self.frames["pieces"] = pieces
        self.frames["switch_slots"] = source.content.switch_slots
        self.envs.state.antenna[:] = source.radio.pattern.table
        self.draws_in_step = source.uses_own_stream and not source.needs_cell_objects
        self.rngs: list[np.random.Generator | None] = [None] * count
        self.hidden_rngs: dict[int, np.random.Generator] = {}
        self._antennas = {source.radio.pattern: 0}  # each one's place in the pool
        self._loaded: dict[int, tuple[int, Loaded]] = {}  # with the serial number of the frame

    @property
    def frames(self) -> Array:
        return self.envs.state.frame

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "seen"}  # a copy of a view is none

    @functools.cached_property
    def seen(self) -> Obs:
        """Views of the current observations, which the next step overwrites."""
        views = self.envs.seen._asdict() | (self.extra._asdict() if self.extra else {})
        views["action_mask"] = self.envs.mask.reshape(self.count, -1)
        return dict(sorted(views.items()))

    def observe(self) -> Obs:
        return {key: array.copy() for key, array in self.seen.items()}

    def serial(self, index: int) -> int:
        return self.frames["serial"].item(index)

    def seed(self, index: int, rng: np.random.Generator) -> None:
        self.rngs[index] = rng
        self.hidden_rngs.pop(index, None)
        self.frames["stream"][index] = rng.integers(2**64, dtype=np.uint64)

    def rng(self, index: int) -> np.random.Generator:
        if (rng := self.rngs[index]) is None:
            self.seed(index, rng := np.random.default_rng())
        return rng

    def restart(self, index: int, options: Mapping[str, Any] | None = None) -> None:
        """Begin a frame in a new cell: the one in the options of a reset, or one from the source."""
        rng = self.rng(index)
        source = self.source
        options = options or {}
        roles = {name: options[name] for name in ("holders", "audience") if name in options}
        if not (source.needs_cell_objects or roles or any(value is not None for value in options.values())):
            self.restart_each(np.array([index]))
            return
        demands = None if options.get("demand") is None else demand_range(options["demand"])
        cell = source.given_cell(options, rng)
        if cell is None and source.uses_own_stream:
            kernels.draw_one(self.envs, self.extra, index, self.recipe)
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
            for index in indices.tolist():
                self.restart(index)
        elif source.uses_own_stream:
            kernels.draw_each(self.envs, self.extra, indices, self.recipe)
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
            kernels.measure_each(self.envs, self.extra, indices, self.recipe, drawn)

    def load(
        self,
        index: int,
        cell: Cell,
        content: Content,
        true_cell: Cell | None = None,
        midway: tuple[Array, Array | None] | None = None,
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
        arrays.as_bytes(state.links[index])[:] = arrays.as_bytes(allowed.link_table)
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
        roles = arrays.roles_of(content, cell.names)
        if midway is not None:
            roles["holds"], measured = midway
            if measured is not None:
                state.truth["measured"][index] = measured
        kernels.begin_one(self.envs, self.extra, index, radio, positions, roles, content.demand)
        self.remember(index, Loaded(cell, allowed, true_cell, content))

    def use_antenna(self, index: int, pattern: Pattern) -> None:
        """Cells with equal antennas share one record of the pool."""
        if pattern not in self._antennas:
            pool = self.envs.state.antenna
            if len(self._antennas) == len(pool):
                in_use = {0, *self.frames["antenna"].tolist()}
                self._antennas = {known: place for known, place in self._antennas.items() if place in in_use}
                if 2 * len(in_use) > len(pool):
                    pool = np.concatenate([pool, np.zeros(len(pool), ANTENNA)], dtype=ANTENNA)
                    self.envs = self.envs._replace(state=self.envs.state._replace(antenna=pool))
            self._antennas[pattern] = place = min(set(range(len(pool))) - set(self._antennas.values()))
            pool[place] = pattern.table[0]
        self.frames["antenna"][index] = self._antennas[pattern]

    def abandon(self, index: int) -> None:
        """Leave a cell with nothing to schedule."""
        self.frames["done"][index] = True
        self.seen["action_mask"][index] = np.arange(self.size**2) == 0

    def remember(self, index: int, loaded: Loaded) -> None:
        self._loaded[index] = (self.serial(index), loaded)

    def loaded(self, index: int) -> Loaded:
        """A frame that compiled code began gets its objects only when they are asked for."""
        if self._loaded.get(index, (-1,))[0] != self.serial(index):
            cell = self.source.placed_cell(*(array[index] for array in self.recipe.places))
            content = dataclasses.replace(self.source.content, demand=self.frames["demand"].item(index))
            self.remember(index, Loaded(cell, self.source.allowed(cell), None, content.numbered(cell.names)))
        return self._loaded[index][1]
