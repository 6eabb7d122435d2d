"""A flow: where packets arrive, who wants them, and by when."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, cast

from ..basics.kinds import Arguments
from ..basics.names import MAX_NAME_LENGTH, is_name, place_of
from ..basics.validation import MAX_UES, STORED_ONLY_IF_SET, brief, known_keys, number, suggestion, whole
from .trace import Trace

Nodes = int | str | Iterable[int | str]
Arrivals = str | os.PathLike[str] | Trace

IN_BURSTS = ("poisson", "ipp")
ARRIVALS = (*IN_BURSTS, "video")
MAX_MBPS = 1e9
MAX_BURST_PACKETS = 10**9
MAX_SLOTS = 10**9
LEAST_WEIGHT = 1e-6
MOST_WEIGHT = 1e6


@dataclass(frozen=True)
class Flow:
    """Traffic from some nodes to others. A field that is None takes the environment's value.

    Args:
        sources: One node or several, by number or name. A packet arrives at all of them at once.
        audience: The nodes that want every packet.
        mbps: The mean rate. One packet a slot is 2,000. A trace has its own, and another scales its sizes.
        deadline_slots: A packet that has not arrived by then is missed.
        arrivals: "poisson", "ipp" or "video"; or a trace to replay, as its file or as a `Trace`.
        burst_packets: The size of each burst of the first two.
        name: What reports call it.
        weight: A factor on its charges, for a small flow that matters as much as a large one.

    Example:
        >>> stream = Flow("AP", ["UE1", "UE2"], mbps=900)
        >>> uplink = Flow(3, 0)
        >>> stream.moves, uplink.moves
        (False, True)
        >>> env = gymnasium.make("MmWaveFlows-v0", flows=[stream, uplink])
    """

    sources: Nodes
    audience: Nodes
    mbps: float | None = None
    deadline_slots: int | None = None
    arrivals: Arrivals | None = None
    burst_packets: int | None = None
    name: str | None = None
    weight: float = dataclasses.field(default=1.0, metadata=STORED_ONLY_IF_SET)

    def __post_init__(self) -> None:
        sources = _listed("sources", self.sources)
        audience = _listed("audience", self.audience)
        for node in set(sources) & set(audience):
            raise ValueError(f"the node {brief(node)} is at both ends of a flow")
        vars(self).update(sources=sources, audience=audience)
        vars(self).update(checked_traffic({name: getattr(self, name) for name in TRAFFIC_FIELDS}))
        vars(self).update(weight=number("weight", self.weight, LEAST_WEIGHT, MOST_WEIGHT))
        if self.name is not None and not is_name(self.name):
            raise ValueError(
                f"a flow's name must be one line of up to {MAX_NAME_LENGTH} characters, got {brief(self.name)}"
            )

    def __repr__(self) -> str:
        """A stored run knows its file of flows by this text, so the usual weight stays out of it."""
        shown = {name: value for name, value in vars(self).items() if (name, value) != ("weight", 1)}
        return f"Flow({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    @property
    def ends(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """Its sources and its audience, each as a tuple."""
        return tuple(cast(Iterable[Any], self.sources)), tuple(cast(Iterable[Any], self.audience))

    @property
    def moves(self) -> bool:
        """Whether it has one node at each end. Its packets then leave a sender, and are otherwise copied."""
        return all(len(end) == 1 for end in self.ends)

    def numbered(self, names: Sequence[str]) -> "Flow":
        """The same, with each node given by its number in a cell whose nodes have these names."""
        sources, audience = (_numbers(end, names) for end in self.ends)
        for node in set(sources) & set(audience):
            raise ValueError(f"the node {brief(names[node])} is at both ends of a flow")
        return dataclasses.replace(self, sources=sources, audience=audience)

    def label(self, names: Sequence[str]) -> str:
        """Say what reports call it.

        Args:
            names: Those of a cell's nodes.

        Returns:
            Its name, or else its ends.

        Example:
            >>> Flow(0, 1).label(["AP", "Desk"])
            'AP→Desk'
        """

        def spelt(end: tuple[int, ...]) -> str:
            return "+".join(names[node] for node in end) if len(end) <= 2 else f"{len(end)} nodes"

        return self.name or "→".join(map(spelt, self.numbered(names).ends))


def _checked_arrivals(arrivals: object) -> str | Trace:
    if isinstance(arrivals, Trace) or (isinstance(arrivals, str) and arrivals in ARRIVALS):
        return arrivals
    if isinstance(arrivals, os.PathLike):
        path = os.fspath(arrivals)
        return os.path.join(os.curdir, path) if path in ARRIVALS else path
    if isinstance(arrivals, str) and (os.path.exists(arrivals) or not re.fullmatch(r"[\w -]*", arrivals)):
        return arrivals
    allowed = f"{', '.join(ARRIVALS)}, or a trace's file"
    raise ValueError(f"unknown arrivals {brief(arrivals)}{suggestion(arrivals, ARRIVALS)}; allowed: {allowed}")


TRAFFIC_FIELDS: dict[str, Callable[[Any], Any]] = {
    "mbps": lambda value: number("mbps", value, 0, MAX_MBPS),
    "deadline_slots": lambda value: whole("deadline_slots", value, 1, MAX_SLOTS),
    "arrivals": _checked_arrivals,
    "burst_packets": lambda value: whole("burst_packets", value, 1, MAX_BURST_PACKETS),
}


def checked_traffic(values: Arguments) -> dict[str, Any]:
    """Those of these fields that are given."""
    return {name: check(values[name]) for name, check in TRAFFIC_FIELDS.items() if values[name] is not None}


def as_flow(given: Any) -> Flow:
    """From a `Flow`, or from a dict of its fields."""
    if isinstance(given, Flow):
        return given
    fields = known_keys("flow field", given, [entry.name for entry in dataclasses.fields(Flow)])
    for end in ("sources", "audience"):
        if end not in fields:
            raise ValueError(f"a flow needs its {end}")
    return Flow(**fields)


def _listed(what: str, nodes: object) -> tuple[int | str, ...]:
    if isinstance(nodes, str | Integral):
        nodes = [nodes]
    if not isinstance(nodes, Iterable) or isinstance(nodes, bytes | Mapping):
        raise ValueError(f"a flow's {what} must be nodes, by number or name; got {brief(nodes)}")
    listed = [
        node if isinstance(node, str) else whole(f"a node's number in {what}", node, 0, MAX_UES) for node in nodes
    ]
    if not listed or "" in listed:
        raise ValueError(f"a flow has no {what}; name at least one node")
    return tuple(dict.fromkeys(listed))


def _numbers(nodes: Iterable[int | str], names: Sequence[str]) -> tuple[int, ...]:
    """A text may join several nodes with +, unless it is a name as it stands."""
    parts: list[int | str] = []
    for node in nodes:
        is_several = isinstance(node, str) and node not in names
        parts += [part.strip() for part in str(node).split("+")] if is_several else [node]
    return tuple(sorted({_number(part, names) for part in parts}))


def _number(node: int | str, names: Sequence[str]) -> int:
    return place_of(node, names) if isinstance(node, str) else whole("a node's number", node, 0, len(names) - 1)
