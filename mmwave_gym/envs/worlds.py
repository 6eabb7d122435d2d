"""A batch of worlds: the arrays of the compiled core, behind calls that check what they are given."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..cell import Cell
from ..core import batch
from ..core.observation import FRAME_COLUMNS, NODE_COLUMNS
from ..core.tables import ANTENNA, FRAME, HOP, LINK, ORDER, Array, Observation, Outcome, World
from ..schedule import Schedule
from ..validation import MAX_DEMAND, brief, demand_range, whole
from .crew import Crew
from .source import Source

Obs = dict[str, Array]


def _observation(count: int, size: int) -> Observation:
    return Observation(
        np.zeros((count, size, size), np.int8),
        np.zeros((count, size, size), np.float32),
        np.zeros((count, size, size), np.float32),
        np.zeros((count, size, NODE_COLUMNS), np.float32),
        np.zeros((count, FRAME_COLUMNS), np.float32),
    )


def _aligned_links(count: int, size: int) -> Array:
    """Each link in one cache line."""
    spare = np.zeros((count * size * size + 1) * LINK.itemsize, np.uint8)
    return np.ndarray((count, size, size), LINK, spare, -spare.ctypes.data % LINK.itemsize)


class Worlds:
    """`count` cells of one size, each with a frame under way and random numbers of its own."""

    def __init__(self, source: Source, count: int, threads: int = 1) -> None:
        self.source, self.count, self.threads = source, count, threads
        self._crew: Crew | None = None
        self.size = size = source.num_ues + 1
        self.arrays = World(
            links=_aligned_links(count, size),
            positions=np.zeros((count, size, 3)),
            hops=np.zeros((count, size), HOP),
            order=np.zeros((count, size), ORDER),
            frame=np.zeros(count, FRAME),
            antenna=source.radio.pattern.table.copy(),
            seen=_observation(count, size),
        )
        self.generator = source.generator()
        self.draws_in_step = source.compiled_draws and source.routing == "free"
        self.rngs: list[np.random.Generator | None] = [None] * count
        # By world: the frame's serial number, its cell, and the cell as the routing leaves it.
        self._cells: dict[int, tuple[int, Cell, Cell]] = {}

    def seed(self, index: int, rng: np.random.Generator) -> None:
        self.rngs[index] = rng
        self.arrays.frame["stream"][index] = rng.integers(2**64, dtype=np.uint64)

    def rng(self, index: int) -> np.random.Generator:
        if (rng := self.rngs[index]) is None:
            self.seed(index, rng := np.random.default_rng())
        return rng

    def restart(self, index: int, options: Mapping[str, Any] | None = None) -> None:
        """Begin a frame in a new cell: the one in the options of a reset, or one from the source."""
        rng, source = self.rng(index), self.source
        asked = options.get("demand") if options else None
        demands = None if asked is None else demand_range(asked)
        cell = source.given_cell(options, rng) if options else None
        if cell is None and source.compiled_draws:
            batch.draw_one(self.arrays, index, self.generator)
            if self.draws_in_step and demands is None:
                return
            cell, demands = self._drawn_cell(index), demands or (self.demand(index),) * 2
        cell = cell or source.draw_cell(rng)
        low, high = demands or source.demand_range(cell)
        self.load(index, cell, low if low == high else int(rng.integers(low, high + 1)))

    def restart_each(self, chosen: Array) -> None:
        if self.draws_in_step:
            batch.draw_each(self.arrays, chosen, self.generator)
        else:
            for index in np.flatnonzero(chosen).tolist():
                self.restart(index)

    def load(self, index: int, cell: Cell, demand: int) -> None:
        """Begin a frame in the given cell."""
        whole("the cell's number of nodes", cell.num_nodes, self.size, self.size)
        demand = whole("demand", demand, 1, MAX_DEMAND)
        serial, loaded, allowed = self._cells.get(index, (-1, None, cell))
        if loaded is not cell or serial != self.serial(index):
            allowed = self.source.allowed(cell)
            self._write_tables(index, allowed)
        batch.begin_one(self.arrays, index, demand)
        self._cells[index] = (self.serial(index), cell, allowed)

    def abandon(self, index: int) -> None:
        """Leave a world with nothing to schedule."""
        self.arrays.frame["done"][index] = True
        self.seen["action_mask"][index] = np.arange(self.size**2) == 0

    def _write_tables(self, index: int, cell: Cell) -> None:
        shared_antenna = cell.radio.pattern is self.source.radio.pattern
        if not shared_antenna:
            if len(self.arrays.antenna) == 1:
                pool = np.zeros(self.count + 1, ANTENNA)
                pool[0] = self.arrays.antenna[0]
                self.arrays = self.arrays._replace(antenna=pool)
            self.arrays.antenna[index + 1] = cell.antenna_record
        arrays = self.arrays
        arrays.frame["antenna"][index] = 0 if shared_antenna else index + 1
        arrays.frame["interference"][index] = cell.interference
        arrays.links[index].view(np.float64)[:] = cell.link_table.view(np.float64)  # far faster than by field
        arrays.positions[index] = 0
        if cell.positions is not None:
            arrays.positions[index, :, : cell.positions.shape[1]] = cell.positions
        beamwidth_deg = 0.0 if cell.positions is None else cell.radio.shown_beamwidth_deg
        batch.show_one(arrays, index, cell.rates.max(), beamwidth_deg)

    def checked_actions(self, actions: Any) -> Array:
        array = np.asarray(actions)
        if array.shape != (self.count,) or array.dtype.kind not in "iu":
            raise ValueError(f"actions must be {self.count} whole numbers, got shape {array.shape} of {array.dtype}")
        checked = array.astype(np.int64, copy=False)
        if checked.view(np.uint64).max() >= self.size**2:  # a negative number reads as a huge one
            outside = array[(checked < 0) | (checked >= self.size**2)][0]
            raise ValueError(f"action must be a whole number from 0 to {self.size**2 - 1}, got {outside}")
        return checked

    def refuse_masked(self, index: int, action: int) -> None:
        tx, rx = divmod(action, self.size)
        if not self.arrays.seen.action_mask[index, tx, rx]:
            legal = np.flatnonzero(self.arrays.seen.action_mask[index]).tolist()
            meaning = f"link {tx}→{rx}" if action else "close the pairing"
            raise ValueError(f"action {action} ({meaning}) is masked, and strict is on; legal: {brief(legal)}")

    def step(self, actions: Any, ended: Array) -> Outcome:
        """Step each world that has not `ended`. The others stay as they are."""
        return self._crew_at_hand().step(self.checked_actions(actions), ended, draw=False, observe=False)[0]

    def step_and_restart(self, actions: Any, ended: Array, strict: bool) -> tuple[Outcome, Obs]:
        """Step each world that has not `ended`, and restart the others."""
        actions = self.checked_actions(actions)
        if strict:
            for index in np.flatnonzero(~ended).tolist():
                self.refuse_masked(index, int(actions[index]))
        if not self.draws_in_step:
            self.restart_each(ended)
        return self._crew_at_hand().step(actions, ended, draw=self.draws_in_step, observe=True)

    def _crew_at_hand(self) -> Crew:
        crew = self._crew
        if crew is None or crew.arrays is not self.arrays or crew.process != os.getpid():
            crew = self._crew = Crew(self.arrays, self.generator, self.threads)
        return crew

    def close(self) -> None:
        self._crew = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_crew": None}

    @property
    def seen(self) -> Obs:
        """Views of the current observations, which the next step overwrites."""
        seen = self.arrays.seen
        return {
            "action_mask": seen.action_mask.reshape(self.count, -1),
            "frame": seen.frame,
            "nodes": seen.nodes,
            "rates": seen.rates,
            "strain": seen.strain,
        }

    def observe(self) -> Obs:
        return {key: array.copy() for key, array in self.seen.items()}

    def serial(self, index: int) -> int:
        return int(self.arrays.frame["serial"][index])

    def demand(self, index: int) -> int:
        return int(self.arrays.frame["demand"][index])

    def _drawn_cell(self, index: int) -> Cell:
        return self.source.cell_at(self.arrays.positions[index, :, : self.source.room.dimensions])

    def cells(self, index: int) -> tuple[Cell, Cell]:
        """A world's cell, and the same with only the links that the routing allows."""
        if self._cells.get(index, (-1,))[0] != self.serial(index):
            cell = self._drawn_cell(index)
            self._cells[index] = (self.serial(index), cell, cell)
        return self._cells[index][1:]

    def hops(self, index: int) -> Array:
        return self.arrays.hops[index, : self.arrays.frame["hops"][index]]

    def schedule(self, index: int) -> Schedule:
        is_open = bool(self.arrays.frame["length"][index])
        return Schedule.from_hops(self.cells(index)[0], self.demand(index), self.hops(index), last_is_open=is_open)
