"""What is to be delivered, by whom and to whom."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ..basics.names import place_of
from ..basics.validation import MAX_DEMAND, MAX_PIECES, MAX_SWITCH_SLOTS, MAX_UES, brief, whole

UEs = Iterable[int | str]


@dataclass(frozen=True)
class Content:
    """Content in pieces. It goes wherever a demand does.

    Args:
        demand: Its size, in packets.
        pieces: How many pieces it is cut into, 1 to 64. Each has ⌈demand / pieces⌉ packets.
        holders: UEs, by number or name, that hold everything at the start, as the AP does.
        audience: The UEs that want it; None is all. The others may still receive and relay it.
        switch_slots: Slots that each pairing takes to turn its beams.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> content = Content(12, pieces=2, holders=[1], audience=[2])
        >>> rarest_first(square, content).total_slots  # UE 1 sends both pieces along a side
        4
    """

    demand: int
    pieces: int = 1
    holders: UEs = ()
    audience: UEs | None = None
    switch_slots: int = 0

    def __post_init__(self) -> None:
        checked = {
            "demand": whole("demand", self.demand, 1, MAX_DEMAND),
            "pieces": whole("pieces", self.pieces, 1, MAX_PIECES),
            "holders": _listed("holders", () if self.holders is None else self.holders),
            "audience": None if self.audience is None else _listed("audience", self.audience),
            "switch_slots": whole("switch_slots", self.switch_slots, 0, MAX_SWITCH_SLOTS),
        }
        if checked["audience"] == ():
            raise ValueError("audience is empty; name at least one UE, or give None for all")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @staticmethod
    def stated_in(demand: "int | Content | None") -> "Content | None":
        """The content that a caller spelt out; None for a plain number of packets."""
        return demand if isinstance(demand, Content) else None

    @classmethod
    def of(cls, demand: "int | Content") -> "Content":
        """A plain demand is one piece, which the AP holds and every UE wants."""
        return cls.stated_in(demand) or _whole_content(whole("demand", demand, 1, MAX_DEMAND))

    @property
    def piece_packets(self) -> int:
        """The packets in each piece."""
        return -(-self.demand // self.pieces)

    @property
    def is_plain(self) -> bool:
        """Whether it says no more than its demand does."""
        return (self.pieces, self.holders, self.audience, self.switch_slots) == (1, (), None, 0)

    def numbered(self, names: Sequence[str]) -> "Content":
        """The same, with each UE given by its number in a cell whose nodes have these names."""
        if not self.holders and self.audience is None:
            return self
        audience = None if self.audience is None else _numbers("audience", self.audience, names)
        return dataclasses.replace(self, holders=_numbers("holders", self.holders, names), audience=audience)

    def roles(self, names: Sequence[str]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """For each node, whether it holds the content at the start, and whether it is in the audience."""
        content = self.numbered(names)
        holds, wants = np.zeros((2, len(names)), bool)
        holds[[0, *map(int, content.holders)]] = True
        wants[slice(1, None) if content.audience is None else list(map(int, content.audience))] = True
        return holds, wants

    def __str__(self) -> str:
        return f"{self.demand} packets" + f" in {self.pieces} pieces" * (self.pieces > 1)


Demand = int | Content


def _listed(what: str, ues: object) -> tuple[int | str, ...]:
    if isinstance(ues, str | Integral):
        ues = [ues]
    if not isinstance(ues, Iterable) or isinstance(ues, bytes | dict):
        raise ValueError(f"{what} must be a list of UEs, by number or name; got {brief(ues)}")
    listed: dict[int | str, None] = {}
    for ue in ues:
        listed[str(ue) if isinstance(ue, str) else whole(f"a UE's number in {what}", ue, 1, MAX_UES)] = None
    return tuple(listed)


def _numbers(what: str, ues: UEs, names: Sequence[str]) -> tuple[int, ...]:
    numbers = set()
    for ue in ues:
        try:
            number = place_of(ue, names, "UE") if isinstance(ue, str) else ue
        except ValueError as error:
            raise ValueError(f"{what}: {error}") from None
        if number == 0:
            raise ValueError(f"{what}: {brief(ue)} is the AP, which always holds the content; name UEs only")
        numbers.add(whole(f"a UE's number in {what}", number, 1, len(names) - 1))
    return tuple(sorted(numbers))


@functools.lru_cache(maxsize=1024)
def _whole_content(demand: int) -> Content:
    return Content(demand)
