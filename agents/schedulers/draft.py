"""A schedule under construction, as a frame of the compiled core."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym import Cell, Pairing, Schedule, check
from mmwave_gym.basics.kinds import Array
from mmwave_gym.basics.validation import brief, whole
from mmwave_gym.cells.content import Content, Demand
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.pieces import frame
from mmwave_gym.core.pieces.state import FRAME, HOP, NODE, PIECE_BITS, FrameState
from mmwave_gym.core.records import TRUE_LINK, int64
from mmwave_gym.frames.allocation import most_hops, roles_of
from mmwave_gym.frames.hidden import truth_table
from mmwave_gym.schedules.checker import Referee


@compiled
def add_link(state: FrameState, tx: int, rx: int) -> None:
    frame.add_link(state, tx, rx)


@compiled
def close_pairing(state: FrameState) -> None:
    if state.frame.length:
        frame.close_pairing(state)


@compiled
def follow(state: FrameState, hops: Array) -> None:
    """Add these links, each in its own pairing, and close the last. It stops once the audience is served."""
    for hop in hops:
        if hop.pairing > state.frame.pairings:
            close_pairing(state)
        if state.frame.done:
            return
        add_link(state, int64(hop.tx), int64(hop.rx))
    close_pairing(state)


class Draft:
    """`state` begins where the closed pairings of `start` end, and holds the links of its open one."""

    def __init__(
        self, cell: Cell, demand: Demand, start: Schedule | None = None, measured: ArrayLike | None = None
    ) -> None:
        self.cell = cell
        self.demand = demand
        self.content = Content.of(demand)
        self.weights = cell.weights(demand)
        self.weights[self.weights > 0] += self.content.switch_slots
        self.measured = _checked_measured(measured, cell)
        self.before, opened = self._split(start)
        self.roles = roles_of(self.content, cell.names)
        self._hand_over(self.before)

        size = cell.num_nodes
        record = np.zeros(1, FRAME)
        record["pieces"] = self.content.pieces
        record["switch_slots"] = self.content.switch_slots
        truth = np.zeros((0, 0), TRUE_LINK)
        if self.measured is not None:  # a plan expects what it believes, but knows what it will have measured
            truth = truth_table(cell, cell)
            truth["measured"] = self.measured
            record["hidden"] = True
        hops = np.zeros(most_hops(size, self.content.pieces, may_fail=False), HOP)
        antennas = _writable(cell.radio.pattern.table)
        self.state = FrameState(_writable(cell.link_table), truth, np.zeros(size, NODE), hops, record[0], antennas)
        frame.begin_frame(self.state, self.roles, self.content.demand)
        for tx, rx in cell.checked_links(opened):
            if not self.admits(tx, rx):
                raise ValueError(f"the open pairing of start cannot hold the link {tx}→{rx}")
            self.add(tx, rx)

    def _split(self, start: Schedule | None) -> tuple[tuple[Pairing, ...], Any]:
        """The closed pairings, and the links of the open one."""
        if start is None:
            return (), ()
        if Content.stated_in(self.demand) is None:
            check(self.cell, self.demand, start, partial=True)
            pairings = start.pairings
        elif isinstance(start, Schedule) and all(pairing.pieces for pairing in start.pairings):
            pairings = start.pairings  # the cell may have been believed otherwise when these were sent
        else:
            pairings = tuple(played.pairing for played in Referee(self.cell, self.content).replay(start))
        return (pairings[:-1], pairings[-1].links) if start.last_is_open and pairings else (pairings, ())

    def _hand_over(self, pairings: tuple[Pairing, ...]) -> None:
        holds = self.roles["holds"].tolist()
        bits = dict(enumerate(PIECE_BITS[: self.content.pieces].tolist()))
        for number, pairing in enumerate(pairings, 1):
            for place, (tx, rx) in enumerate(self.cell.checked_links(pairing.links)):
                bit = bits.get(pairing.pieces[place] if pairing.pieces else 0, 0)
                if not holds[tx] & ~holds[rx] & bit:
                    raise ValueError(f"pairing {number} of start, link {tx}→{rx}, breaks rule 1")
                if not (pairing.failed and pairing.failed[place]):
                    holds[rx] |= bit
        self.roles["holds"] = holds

    @property
    def hops(self) -> Array:
        return self.state.hops[: self.state.frame["hops"]]

    def admits(self, tx: int, rx: int) -> bool:
        return frame.admits(self.state, tx, rx)

    def add(self, tx: int, rx: int) -> None:
        add_link(self.state, tx, rx)

    def close(self) -> None:
        close_pairing(self.state)

    def extended(self, send_pairing: Callable[[], None], most_pairings: int | None) -> Schedule:
        """The schedule once the audience is served, or after this many more pairings."""
        left = math.inf if most_pairings is None else whole("most_pairings", most_pairings, 1)
        while left and not self.state.frame["done"]:
            send_pairing()
            left -= 1
        return self.schedule()

    def schedule(self, hops: Array | None = None, **notes: Any) -> Schedule:
        """`start`, and then this draft's links or the given ones."""
        rest = Schedule.from_hops(self.cell, self.demand, self.hops if hops is None else hops, **notes)
        return dataclasses.replace(rest, pairings=self.before + rest.pairings) if self.before else rest


def _writable(records: Array) -> Array:
    """A copy of the bytes, which NumPy would make field by field."""
    return np.frombuffer(bytearray(records), records.dtype).reshape(records.shape)


def _checked_measured(measured: ArrayLike | None, cell: Cell) -> Array | None:
    """None if every path is measured."""
    if measured is None:
        return None
    table = np.asarray(measured)
    if table.shape != cell.rates.shape or table.dtype.kind not in "biuf":
        raise ValueError(
            f"measured must be a table of {cell.num_nodes} × {cell.num_nodes} bools, got {brief(measured)}"
        )
    return None if (table.astype(bool) | np.eye(len(table), dtype=bool)).all() else table.astype(bool)
