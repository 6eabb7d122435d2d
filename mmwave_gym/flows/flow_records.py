"""From flows and their traces to the records that compiled code reads."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..basics.kinds import Array
from ..core.queues.state import FLOW, IPP, MEMBER, POISSON, TRACE, TRACE_ROW, VIDEO
from ..core.timing import LONG_GAP, SHORT_GAP, SHORT_SHARE, SLOT_S
from ..radio.rates import MBPS_PER_RATE
from ..traffic.flow import Flow
from ..traffic.trace import Trace
from ..traffic.traces.titles import PACKET_BYTES

DRAWN = {"poisson": POISSON, "ipp": IPP, "video": VIDEO}


def packets_a_slot(flow: Flow) -> float:
    return cast(float, flow.mbps) / MBPS_PER_RATE


def batches_a_pairing(flow: Flow, trace: Trace | None, frame_rate: float, pairing_slots: int) -> float:
    """The share of the pairings in which anything arrives."""
    packets = packets_a_slot(flow) * pairing_slots
    pairing_s = pairing_slots * SLOT_S
    if trace is not None:
        gaps_s = np.diff(trace.times_s, append=trace.loop_s)
        return min(float(np.minimum(gaps_s, pairing_s).sum()) / trace.loop_s, packets)
    if flow.arrivals == "video":
        return min(frame_rate * pairing_s, 1.0) if packets else 0.0
    bursts = packets / cast(int, flow.burst_packets)
    gaps = [(1.0, 1.0)] if flow.arrivals == "poisson" else [(SHORT_SHARE, SHORT_GAP), (1 - SHORT_SHARE, LONG_GAP)]
    return sum(share * gap * -math.expm1(-bursts / gap) for share, gap in gaps)


def flow_records(
    flows: Sequence[Flow], size: int, lives: Sequence[int], traces: Sequence[Trace | None], frame_rate: float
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
    records["frame_slots"] = 1 / frame_rate / SLOT_S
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
