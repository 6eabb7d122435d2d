"""Schedules, as plain values."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics.kinds import Array
from ..basics.signs import arrow
from ..cells.cell import Cell, Link
from ..cells.content import Content, Demand
from ..core.pieces.state import HOP
from ..files.text import parse_json
from ..files.writing import json_text
from .reading import Written, read_document

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class Pairing:
    """Links that send at once, for as many slots as the heaviest needs.

    Args:
        links: Pairs (tx, rx) of node numbers.
        slots: Its length, the time to turn the beams included.
        pieces: The piece that each link carries; empty for a plain demand, or to let the rule pick.
        failed: Whether each link failed; empty for a plain demand, or if that is not known.

    Example:
        >>> Schedule([Pairing([(0, 1)], 4), Pairing([(0, 3), (1, 2)], 4)]).total_slots
        8
    """

    links: tuple[Link, ...]
    slots: int
    pieces: Sequence[int] = ()
    failed: Sequence[bool] = ()

    def __post_init__(self) -> None:
        vars(self).update(links=tuple(map(tuple, self.links)), pieces=tuple(self.pieces), failed=tuple(self.failed))


@dataclass(frozen=True)
class Schedule:
    """A sequence of pairings. Two schedules are equal when their pairings are.

    Args:
        pairings: The pairings, in the order sent.
        names: Those of the cell's nodes.
        last_is_open: Whether links may still join the last pairing.
        proven: Whether a solver proved it optimal; None if no solver made it.
        rescued: How many UEs one of the paper's schedulers left out at first.
        content: What it delivers, unless that is a plain demand.
        proof_scope: What the proof is limited to, if anything.

    Example:
        >>> schedule = pcds(paper_cell(), 6)
        >>> [pairing.slots for pairing in schedule.pairings]
        [2, 3, 3]
    """

    pairings: tuple[Pairing, ...] = ()
    names: tuple[str, ...] = field(default=(), compare=False)
    last_is_open: bool = field(default=False, compare=False)
    proven: bool | None = field(default=None, compare=False)
    rescued: int = field(default=0, compare=False)
    content: Content | None = field(default=None, compare=False)
    proof_scope: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairings", tuple(self.pairings))

    @property
    def total_slots(self) -> int:
        """The cost of the schedule: the sum of its pairings' lengths."""
        return sum(pairing.slots for pairing in self.pairings)

    @property
    def failed_links(self) -> int:
        """How many of its links failed."""
        return sum(sum(pairing.failed) for pairing in self.pairings)

    @classmethod
    def from_links(cls, cell: Cell, demand: Demand, pairings: Iterable[Iterable[Link]], **notes: Any) -> "Schedule":
        """Make a schedule from its links, with each pairing's length worked out. `check` says whether it is legal.

        Args:
            cell: The cell.
            demand: A number of packets, or a `Content`.
            pairings: For each pairing, its pairs (tx, rx).
            **notes: Any other argument of `Schedule`.

        Returns:
            The schedule.

        Example:
            >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
            >>> Schedule.from_links(square, 12, [[(0, 1)], [(0, 3), (1, 2)]]).total_slots
            8
        """
        content = Content.stated_in(demand)
        weights = cell.weights(demand) + (content.switch_slots if content else 0)
        groups = [tuple(cell.checked_links(links)) for links in pairings]
        timed = (Pairing(links, max((weights.item(link) for link in links), default=0)) for links in groups)
        notes.setdefault("content", content)
        return cls(tuple(timed), cell.names, **notes)

    @classmethod
    def from_hops(cls, cell: Cell, demand: Demand, hops: Array, **notes: Any) -> "Schedule":
        """A schedule from the HOP records of compiled code. For a `Content`, they hold its lengths and pieces."""
        links = list(zip(hops["tx"].tolist(), hops["rx"].tolist(), strict=True))
        starts = np.flatnonzero(np.diff(hops["pairing"], prepend=-1)).tolist()
        spans = [slice(*ends) for ends in itertools.pairwise([*starts, len(hops)])]
        content = Content.stated_in(demand)
        if content is None:
            return cls.from_links(cell, demand, [links[span] for span in spans], **notes)
        slots, pieces, failed = (hops[name].tolist() for name in ("slots", "piece", "failed"))
        pairings = (Pairing(tuple(links[span]), slots[span.stop - 1], pieces[span], failed[span]) for span in spans)
        return cls(tuple(pairings), cell.names, content=content, **notes)

    def to_hops(self) -> Array:
        """The links and their pairings, as HOP records of compiled code. Pass the schedule through `check` first."""
        rows = [(*link, index) for index, pairing in enumerate(self.pairings) for link in pairing.links]
        hops = np.zeros(len(rows), HOP)
        hops["tx"], hops["rx"], hops["pairing"] = np.array(rows, int).reshape(-1, 3).T
        return hops

    def to_json(self) -> str:
        """Write the schedule as JSON.

        Returns:
            Text that `from_json` and `mmwave-gym check` read.

        Example:
            >>> json.loads(pcds(paper_cell(), 6).to_json())["total_slots"]
            8
        """
        return schedule_to_json(self)

    @classmethod
    def from_json(cls, text: str) -> "Schedule":
        """Read a schedule back.

        Args:
            text: What `to_json` gave.

        Returns:
            The schedule.

        Example:
            >>> schedule = pcds(paper_cell(), 6)
            >>> Schedule.from_json(schedule.to_json()) == schedule
            True
        """
        written = read_document(parse_json(text), None)
        lengths = [pairing.slots for pairing in written.pairings]
        if not all(lengths):
            raise ValueError("each pairing needs its slots; without them, use Schedule.from_links")
        return schedule_as_written(written, lengths, written.content)

    def to_networkx(self) -> "networkx.DiGraph[int]":
        """Give the relay tree, without the links that failed. With pieces it is no tree, since a UE has many senders.

        Returns:
            A directed graph. Nodes have their `name`. Edges have their first `pairing`, from 0, its `slots`, and any
            `pieces` that they carried.

        Example:
            >>> sbts(paper_cell(), 6).to_networkx().out_degree(0)
            6
        """
        import networkx

        tree: networkx.DiGraph[int] = networkx.DiGraph()
        tree.add_node(0)
        for index, pairing in enumerate(self.pairings):
            for link, piece, failed in itertools.zip_longest(pairing.links, pairing.pieces, pairing.failed):
                if not failed and not tree.has_edge(*link):
                    tree.add_edge(*link, pairing=index, slots=pairing.slots)
                if not failed and piece is not None:
                    tree.edges[link].setdefault("pieces", []).append(piece)
        for node in tree:
            tree.nodes[node]["name"] = self.name_of(node)
        return tree

    def name_of(self, node: int) -> str:
        """Give a node's name.

        Args:
            node: Its number.

        Returns:
            Its name, or its number as text if the schedule has no names.

        Example:
            >>> sbts(paper_cell(), 6).name_of(0)
            'AP'
        """
        return self.names[node] if 0 <= node < len(self.names) else str(node)

    def __str__(self) -> str:
        joint = arrow()

        def describe(link: Link, piece: int | None, failed: bool | None) -> str:
            shows_piece = piece is not None and (self.content is None or self.content.pieces > 1)
            return joint.join(map(self.name_of, link)) + f" (piece {piece})" * shows_piece + " fails" * bool(failed)

        lines = [
            f"pairing {number}, {pairing.slots} slots: "
            + ", ".join(
                itertools.starmap(describe, itertools.zip_longest(pairing.links, pairing.pieces, pairing.failed))
            )
            for number, pairing in enumerate(self.pairings, 1)
        ]
        return "\n".join([*lines, f"total: {self.total_slots} slots"])


def schedule_to_json(schedule: Schedule, **notes: object) -> str:
    pairings = [
        {name: value for name, value in vars(pairing).items() if name == "links" or value != ()}
        for pairing in schedule.pairings
    ]
    extended = schedule.content is not None or any(len(pairing) > 2 for pairing in pairings)
    document = {"format": 2 if extended else 1, **notes, "names": schedule.names, "total_slots": schedule.total_slots}
    document |= {name: getattr(schedule, name) for name in ("proven", "rescued", "last_is_open")}
    if schedule.content is not None:
        document["content"] = schedule.content
    return json_text(document | {"pairings": pairings})


def schedule_as_written(written: Written, lengths: Sequence[int], content: Content | None) -> Schedule:
    """`lengths` are for the pairings whose own the file leaves out."""
    timed = (
        pairing._replace(slots=pairing.slots or slots) for pairing, slots in zip(written.pairings, lengths, strict=True)
    )
    schedule = Schedule(tuple(Pairing(*pairing) for pairing in timed), content=content, **written.notes)
    if written.total_slots not in (None, schedule.total_slots):
        raise ValueError(f"total_slots is {written.total_slots}, but the pairings add up to {schedule.total_slots}")
    return schedule
