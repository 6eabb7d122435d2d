"""From flows and their traces to the records that compiled code reads."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..basics.kinds import Array
from ..core.queues.state import FLOW, IPP, MEMBER, POISSON, TRACE, TRACE_ROW, VIDEO
from ..core.timing import SLOT_S
from ..radio.rates import MBPS_PER_RATE
from ..traffic.flow import Flow
from ..traffic.trace import Trace
from ..traffic.traces.titles import PACKET_BYTES

DRAWN = {"poisson": POISSON, "ipp": IPP, "video": VIDEO}


def packets_a_slot(flow: Flow) -> float:
    return cast(float, flow.mbps) / MBPS_PER_RATE


def flow_records(
    flows: Sequence[Flow], size: int, lives: Sequence[int], traces: Sequence[Trace | None]
) -> tuple[Array, Array]:
    """The FLOW and MEMBER records of an episode that has not begun."""
    records = np.zeros(len(flows), FLOW)
    members = np.zeros((len(flows), size), MEMBER)
    for number, flow in enumerate(flows):
        sources, audience = flow.ends
        members["is_source"][number, list(sources)] = True
        members["in_audience"][number, list(audience)] = True
    records["packets_a_slot"] = list(map(packets_a_slot, flows))
    records["weight"] = [flow.weight for flow in flows]
    records["burst_packets"] = [flow.burst_packets for flow in flows]
    records["arrivals"] = [DRAWN.get(str(flow.arrivals), TRACE) for flow in flows]
    _point_at_traces(records, traces, [cast(float, flow.mbps) for flow in flows])
    records["life"] = lives
    records["source"] = members["is_source"].argmax(axis=1)
    records["destination"] = members["in_audience"].argmax(axis=1)
    records["audience_size"] = members["in_audience"].sum(axis=1)
    records["moves"] = [flow.moves for flow in flows]
    return records, members


def _distinct(traces: Sequence[Trace | None]) -> list[Trace]:
    return [trace for trace in dict.fromkeys(traces) if trace is not None]


def trace_rows(traces: Sequence[Trace | None]) -> Array:
    """The TRACE_ROW records of each distinct trace, one after another."""
    parts = [np.zeros(0, TRACE_ROW)]
    for trace in _distinct(traces):
        rows = np.zeros(len(trace), TRACE_ROW)
        rows["slot"] = trace.times_s / SLOT_S
        rows["bytes_so_far"] = np.cumsum(trace.sizes_bytes)
        parts.append(rows)
    return np.concatenate(parts)


def _point_at_traces(flows: Array, traces: Sequence[Trace | None], rates_mbps: Sequence[float]) -> None:
    """Tell each FLOW record where its trace stands in `trace_rows`, and how its sizes are scaled."""
    distinct = _distinct(traces)
    firsts = dict(zip(distinct, np.cumsum([0, *map(len, distinct)]), strict=False))
    for flow, trace, mbps in zip(flows, traces, rates_mbps, strict=True):
        if trace is not None:
            flow["first_row"] = firsts[trace]
            flow["end_row"] = firsts[trace] + len(trace)
            flow["loop_slots"] = trace.loop_s / SLOT_S
            flow["packets_a_byte"] = mbps / trace.mbps / PACKET_BYTES
