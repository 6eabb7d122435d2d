"""From flows to the records that compiled code reads."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..basics.kinds import Array
from ..core.queues.state import FLOW, IPP, MEMBER, POISSON, TRACE, VIDEO
from ..traffic.flow import Flow
from .flow_source import FlowSource, packets_a_slot
from .replayed import point_at_traces

DRAWN = {"poisson": POISSON, "ipp": IPP, "video": VIDEO}


def flow_records(flows: Sequence[Flow], source: FlowSource) -> tuple[Array, Array]:
    """The FLOW and MEMBER records of an episode that has not begun."""
    records = np.zeros(len(flows), FLOW)
    members = np.zeros((len(flows), source.num_ues + 1), MEMBER)
    for number, flow in enumerate(flows):
        sources, audience = flow.ends
        members["is_source"][number, list(sources)] = True
        members["in_audience"][number, list(audience)] = True
    records["packets_a_slot"] = list(map(packets_a_slot, flows))
    records["weight"] = [flow.weight for flow in flows]
    records["burst_packets"] = [flow.burst_packets for flow in flows]
    records["arrivals"] = [DRAWN.get(str(flow.arrivals), TRACE) for flow in flows]
    point_at_traces(records, source.flow_list.traces, [cast(float, flow.mbps) for flow in flows])
    records["life"] = source.lives
    records["source"] = members["is_source"].argmax(axis=1)
    records["destination"] = members["in_audience"].argmax(axis=1)
    records["audience_size"] = members["in_audience"].sum(axis=1)
    records["moves"] = [flow.moves for flow in flows]
    return records, members
