"""Interference from tables, for a search that asks the rules about the same few links again and again."""

from typing import NamedTuple

import numpy as np

from ...basics.kinds import Array
from ..jit import inlined, with_methods
from ..records import LINK, Record, index_of
from ..tables import table
from .rules import beam_gain, exposure


@with_methods
class Tabulated(NamedTuple):
    """The same `Air` as `Beams`, for the links that `tabulate` has given a row."""

    links: Array = table(LINK, "nodes", "nodes")
    row_of: Array = table(np.uint32, "nodes", "nodes")
    spill: Array = table(np.float32, "rows", "nodes")  # the gain of a link's sender toward each node
    pickup: Array = table(np.float32, "rows", "nodes")  # the link's `exposure` to each node

    def interference(self, source: int, target: int, tx: int, rx: int) -> float:
        return self.pickup[self.row_of[tx, rx], source] * self.spill[self.row_of[source, target], rx]


@inlined
def tabulate(air: Tabulated, antenna: Record, row: int, tx: int, rx: int) -> None:
    air.row_of[tx, rx] = row
    for node in range(len(air.links)):
        other = index_of(node)
        air.spill[row, other] = beam_gain(antenna, air.links[tx, rx], air.links[tx, other])
        air.pickup[row, other] = exposure(air.links, antenna, other, tx, rx)
