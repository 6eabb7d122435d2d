"""The argument `flows`, in any of its forms, as a list of flows with every field filled in."""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ..basics.kinds import Arguments
from ..basics.validation import brief, suggestion
from ..core.actions import link_action_count
from ..engine.arguments import QUEUE_ARGUMENTS
from ..engine.idle_settings import Idle
from ..files.text import naming
from ..schedules.paths import AP
from ..traffic.flow import ARRIVALS, IN_BURSTS, TRAFFIC_FIELDS, Flow, checked_traffic
from ..traffic.flow_files import Placed, placed_flows, read_flows
from ..traffic.trace import Trace
from ..traffic.traces.options import checked_options

FlowsLike = str | os.PathLike[str] | Flow | Sequence[Flow | Arguments]

STREAM_MBPS = 1800.0
OTHER_MBPS = 400.0
MAX_ACTIONS = 2_000_000  # flows × nodes²

# From the number of UEs.
NAMED_FLOWS: dict[str, Callable[[int], list[Flow]]] = {
    "stream": lambda ues: [Flow(AP, range(1, ues + 1))],
    "downlink": lambda ues: [Flow(AP, ue) for ue in range(1, ues + 1)],
    "uplink": lambda ues: [Flow(ue, AP) for ue in range(1, ues + 1)],
    "peers": lambda ues: [Flow(ue, ue + 1) for ue in range(1, ues, 2)],
}


class FlowList:
    """`kind` is the name that the flows were given by, if any. `traces` has each flow's trace, or None.

    `as_given` has the flows before their fields were filled in.
    """

    def __init__(
        self, flows: FlowsLike, num_ues: int, shared: Arguments, defaults: Arguments | None = None, num_aps: int = 1
    ) -> None:
        """`shared` has the environment's values, for the fields that a flow leaves open, and its `arrival_options`.

        `defaults` has those of the environment's defaults that differ from MmWaveFlows-v0's.
        """
        self.kind = flows if isinstance(flows, str) and flows in NAMED_FLOWS else None
        self.is_from_a_file = self.kind is None and isinstance(flows, str | os.PathLike)
        self._num_ues = num_ues
        usual = {name: QUEUE_ARGUMENTS[name].default for name in TRAFFIC_FIELDS}
        defaults = {**usual, "mbps": STREAM_MBPS if self.kind == "stream" else OTHER_MBPS, **(defaults or {})}
        self.shared: dict[str, Any] = defaults | checked_traffic(shared)
        _require_few_enough(flows, num_ues + num_aps)
        placed = self._listed(flows, num_ues)
        _require_few_enough(placed, num_ues + num_aps)
        self.places = [place for place, _ in placed]
        self.as_given = [flow for _, flow in placed]
        self._changed = [name for name, value in self.shared.items() if value != defaults[name]]
        self.traces = self._read_traces(shared.get("arrival_options"))
        given_mbps = None if shared["mbps"] is None else self.shared["mbps"]
        self.flows = tuple(
            self._filled_in(flow, trace, given_mbps) for flow, trace in zip(self.as_given, self.traces, strict=True)
        )
        if self.kind is not None:
            self.shared["mbps"] = self.flows[0].mbps
        for name, count in Counter(flow.name for flow in self.flows if flow.name).items():
            if count > 1:
                raise ValueError(f"{count} flows have the name {brief(name)}; each needs its own")
        self._numbered: tuple[Sequence[str], tuple[Flow, ...]] = ((), ())

    @property
    def has_weights(self) -> bool:
        return any(flow.weight != 1 for flow in self.flows)

    @property
    def fingerprints(self) -> dict[str, str]:
        """Of each trace, by what it was given as."""
        pairs = zip(self.flows, self.traces, strict=True)
        return {str(flow.arrivals): trace.fingerprint for flow, trace in pairs if trace is not None}

    def idle_settings(self) -> Iterator[Idle]:
        for name in self._changed:
            if all(getattr(flow, name) is not None for flow in self.as_given):
                yield name, "here, since every flow has its own"
            elif name == "burst_packets" and not any(flow.arrivals in IN_BURSTS for flow in self.flows):
                yield name, "on a trace" if any(self.traces) else "on video"

    def _listed(self, flows: object, num_ues: int) -> list[Placed]:
        if self.kind is not None:
            listed = placed_flows(NAMED_FLOWS[self.kind](num_ues))
            if not listed:
                raise ValueError(f'flows="{self.kind}" needs at least 2 UEs')
            return listed
        if isinstance(flows, str) and not os.path.exists(flows) and re.fullmatch(r"[\w -]*", flows):
            allowed = ", ".join(NAMED_FLOWS)
            raise ValueError(
                f"unknown flows {brief(flows)}{suggestion(flows, NAMED_FLOWS)}; allowed: {allowed}, or a file"
            )
        if isinstance(flows, str | os.PathLike):
            return read_flows(flows)
        listed_flows = [flows] if isinstance(flows, Flow | Mapping) else flows
        if not isinstance(listed_flows, list | tuple) or not listed_flows:
            raise ValueError(
                f"flows must be a name, a file, or a list of at least one Flow or dict; got {brief(flows)}"
            )
        return placed_flows(listed_flows)

    def _read_traces(self, options: Any) -> list[Trace | None]:
        arrivals = [self.shared["arrivals"] if flow.arrivals is None else flow.arrivals for flow in self.as_given]
        paths = [each for each in dict.fromkeys(arrivals) if isinstance(each, str) and each not in ARRIVALS]
        if options and not paths:
            raise ValueError("arrival_options say how to read a trace's file, and no flow has one; leave them out")
        checked_options(options)
        read = {path: Trace.load(path, **options or {}) for path in paths}
        return [each if isinstance(each, Trace) else read.get(str(each)) for each in arrivals]

    def _filled_in(self, flow: Flow, trace: Trace | None, given_mbps: float | None) -> Flow:
        shared = dict(self.shared)
        if trace is not None and given_mbps is None:
            shared["mbps"] = trace.mbps
        left_open = {name: value for name, value in shared.items() if getattr(flow, name) is None}
        return dataclasses.replace(flow, **left_open)

    def numbered(self, names: Sequence[str]) -> tuple[Flow, ...]:
        """The flows in a cell whose nodes have these names."""
        if self._numbered[0] != names:
            flows = []
            for place, flow in zip(self.places, self.flows, strict=True):
                with naming(place):
                    flows.append(self._on_one_wire(flow.numbered(names)))
            self._numbered = (names, tuple(flows))
        return self._numbered[1]

    def _on_one_wire(self, flow: Flow) -> Flow:
        """To a flow, all APs are node 0."""
        sources, audience = ({AP if node > self._num_ues else node for node in end} for end in flow.ends)
        if AP in sources & audience:
            raise ValueError("the APs are wired together, so a flow cannot have one at both ends")
        return dataclasses.replace(flow, sources=sorted(sources), audience=sorted(audience))


def _require_few_enough(flows: Any, size: int) -> None:
    actions = link_action_count(size, len(flows)) if isinstance(flows, list | tuple) else 0
    if actions > MAX_ACTIONS:
        raise ValueError(
            f"{len(flows):,} flows among {size} nodes make {actions:,} actions, "
            f"and flows × nodes² may be up to {MAX_ACTIONS:,}"
        )
