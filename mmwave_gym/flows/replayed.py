"""The traces of an environment's flows, as the compiled arrivals read them."""

from collections.abc import Sequence

import numpy as np

from ..basics.kinds import Array
from ..core.queues.state import TRACE_ROW
from ..core.timing import SLOT_S
from ..traffic.trace import Trace
from ..traffic.traces.titles import PACKET_BYTES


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


def point_at_traces(flows: Array, traces: Sequence[Trace | None], rates_mbps: Sequence[float]) -> None:
    """Tell each FLOW record where its trace stands in `trace_rows`, and how its sizes are scaled."""
    distinct = _distinct(traces)
    firsts = dict(zip(distinct, np.cumsum([0, *map(len, distinct)]), strict=False))
    for flow, trace, mbps in zip(flows, traces, rates_mbps, strict=True):
        if trace is not None:
            flow["first_row"] = firsts[trace]
            flow["end_row"] = firsts[trace] + len(trace)
            flow["loop_slots"] = trace.loop_s / SLOT_S
            flow["packets_a_byte"] = mbps / trace.mbps / PACKET_BYTES
