"""Schedules, as plain values."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .cell import Cell, Link
from .core.tables import HOP, Array

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class Pairing:
    """Links (tx, rx) that send at once, for as many slots as the heaviest needs."""

    links: tuple[Link, ...]
    slots: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "links", tuple(map(tuple, self.links)))


@dataclass(frozen=True)
class Schedule:
    """A sequence of pairings. Two schedules are equal when their pairings are."""

    pairings: tuple[Pairing, ...] = ()
    names: tuple[str, ...] = field(default=(), compare=False)
    last_is_open: bool = field(default=False, compare=False)  # links may still join the last pairing
    proven: bool | None = field(default=None, compare=False)  # whether a solver proved it optimal
    rescued: int = field(default=0, compare=False)  # UEs that one of the paper's schedulers left out at first

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairings", tuple(self.pairings))

    @property
    def total_slots(self) -> int:
        return sum(pairing.slots for pairing in self.pairings)

    @classmethod
    def from_links(cls, cell: Cell, demand: int, pairings: Iterable[Iterable[Link]], **notes: Any) -> "Schedule":
        """A schedule from each pairing's links, with the lengths worked out. `check` says if it is legal."""
        weights = cell.weights(demand)
        groups = [tuple(cell.checked_links(links)) for links in pairings]
        timed = (Pairing(links, max((weights.item(link) for link in links), default=0)) for links in groups)
        return cls(tuple(timed), cell.names, **notes)

    @classmethod
    def from_hops(cls, cell: Cell, demand: int, hops: Array, **notes: Any) -> "Schedule":
        """A schedule from the HOP records of compiled code."""
        pairings: dict[int, list[Link]] = {}
        for tx, rx, pairing, _ in hops.tolist():
            pairings.setdefault(pairing, []).append((tx, rx))
        return cls.from_links(cell, demand, pairings.values(), **notes)

    def to_hops(self) -> Array:
        """The HOP records of compiled code. Pass the schedule through `check` first."""
        hops = [(*link, index, 0) for index, pairing in enumerate(self.pairings) for link in pairing.links]
        return np.array(hops, HOP)

    def to_json(self) -> str:
        from .files.schedules import schedule_to_json

        return schedule_to_json(self)

    @classmethod
    def from_json(cls, text: str) -> "Schedule":
        from .files.schedules import schedule_from_json

        return schedule_from_json(text)

    def to_networkx(self) -> "networkx.DiGraph[int]":
        """The relay tree. Nodes have their `name`; edges have their `pairing`, from 0, and its `slots`."""
        import networkx

        tree: networkx.DiGraph[int] = networkx.DiGraph()
        tree.add_node(0)
        for index, pairing in enumerate(self.pairings):
            tree.add_edges_from(pairing.links, pairing=index, slots=pairing.slots)
        for node in tree:
            tree.nodes[node]["name"] = self.name_of(node)
        return tree

    def name_of(self, node: int) -> str:
        return self.names[node] if 0 <= node < len(self.names) else str(node)

    def __str__(self) -> str:
        lines = [
            f"pairing {number}, {pairing.slots} slots: "
            + ", ".join(f"{self.name_of(tx)}→{self.name_of(rx)}" for tx, rx in pairing.links)
            for number, pairing in enumerate(self.pairings, 1)
        ]
        return "\n".join([*lines, f"total: {self.total_slots} slots"])
