"""A schedule under construction, in the form that the compiled rules read."""

import numpy as np

from mmwave_gym import Cell, Schedule, check
from mmwave_gym.core import rules
from mmwave_gym.core.tables import HOP


class Draft:
    """`hops[:closed]` are in closed pairings, and `hops[closed:count]` in the open one."""

    def __init__(self, cell: Cell, demand: int, start: Schedule | None = None) -> None:
        self.cell, self.demand = cell, demand
        self.weights = cell.weights(demand)
        self.hops = np.zeros(cell.num_nodes, HOP)
        self.closed = self.count = self.pairings = 0
        self._tables = cell.link_table, cell.antenna_record
        if start is not None:
            check(cell, demand, start, partial=True)
            for pairing in start.pairings:
                self.close()
                for tx, rx in pairing.links:
                    self.add(int(tx), int(rx))
            if not start.last_is_open:
                self.close()

    def admits(self, tx: int, rx: int) -> bool:
        """Whether a link from a holder to a waiting UE may join the open pairing."""
        return rules.admits(*self._tables, self.hops[self.closed : self.count], tx, rx)

    def add(self, tx: int, rx: int) -> None:
        rules.join(*self._tables, self.hops, self.closed, self.count, tx, rx)
        self.hops["pairing"][self.count] = self.pairings
        self.count += 1

    def close(self) -> None:
        self.pairings += self.count > self.closed
        self.closed = self.count

    def schedule(self, proven: bool | None = None, rescued: int = 0) -> Schedule:
        return Schedule.from_hops(self.cell, self.demand, self.hops[: self.count], proven=proven, rescued=rescued)
