"""Shares time among the pairings that keep rules 2 and 3, by column generation.

There are too many pairings to list. So the program begins with single links, and its prices say what each link's time
is worth. A pairing whose links are worth more than its own time costs would shorten the whole, and is added. Once a
search has shown that there is none, the time is the least.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym import Cell
from mmwave_gym.basics.kinds import Array

from ..time_sharing import Program, Shipment
from .heavy_pairings import Conflicts, Pairing

TOLERANCE = 1e-5  # of the whole time
FIRST_STEPS = 50_000  # of a search; one that finds nothing is repeated with more
MOST_STEPS = 3_200_000  # a few seconds, in which it hears neither the clock nor Ctrl-C


class LeastTime(NamedTuple):
    """The two meet, unless the search stopped early."""

    at_least: float
    at_most: float


def least_time_in_pairings(cell: Cell, shipments: Sequence[Shipment], known: float, time_limit_s: float) -> LeastTime:
    """`known` is a time that no schedule can be below, such as the least without interference."""
    deadline = time.monotonic() + time_limit_s
    program = _PairingProgram(cell.num_nodes, shipments, time_limit_s)
    conflicts = Conflicts(cell, program.tx, program.rx)
    least = known
    most = math.inf
    steps = FIRST_STEPS
    while time.monotonic() < deadline and steps <= MOST_STEPS and program.solve():
        worths, price = program.prices()
        heaviest = conflicts.heavier_than(price + TOLERANCE, worths, steps)
        # If a pairing cost what the heaviest is worth, none would be missing. That gives Farley's bound.
        least = max(least, program.time / (1 + heaviest.most_weight - price))
        has_new_cuts = program.add_violated_cuts()
        if not has_new_cuts:
            most = program.time
        if most <= least * (1 + 2 * TOLERANCE):
            break
        if not has_new_cuts and not heaviest.pairings:
            steps *= 4
        program.add_pairings(heaviest.pairings)
    return LeastTime(least, most)


class _PairingProgram(Program):
    """A link has only the time of the pairings that hold it, and their times add up to the whole."""

    def __init__(self, size: int, shipments: Sequence[Shipment], time_limit_s: float) -> None:
        super().__init__(size, shipments, time_limit_s)
        ends = np.concatenate([np.column_stack([shipment.tx, shipment.rx]) for shipment in shipments])
        links, link_of_variable = np.unique(ends, axis=0, return_inverse=True)
        self.tx, self.rx = np.ascontiguousarray(links.T)
        self._link_rows = self._solver.getNumRow() + np.arange(len(links))
        for link in range(len(links)):
            variables = np.flatnonzero(link_of_variable == link)
            self._solver.addRow(-np.inf, 0, len(variables), variables, np.ones(len(variables)))
        self._time_row = self._solver.getNumRow()
        self._solver.addRow(-np.inf, 0, 1, [self._whole_time], [-1.0])
        self.add_pairings([(link,) for link in range(len(links))])

    def add_pairings(self, pairings: Sequence[Pairing]) -> None:
        for pairing in pairings:
            rows = np.append(self._link_rows[list(pairing)], self._time_row)
            factors = np.append(-np.ones(len(pairing)), 1.0)
            self._solver.addCol(0, 0, np.inf, len(rows), rows, factors)

    def prices(self) -> tuple[Array, float]:
        """What a unit of each link's time is worth, and what a unit of a pairing's costs."""
        duals = np.abs(self._solver.getSolution().row_dual)
        return duals[self._link_rows], float(duals[self._time_row])
