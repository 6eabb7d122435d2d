"""When packets arrive. Each flow has a stream of its own, so that depends on the seed and the time alone."""

import math

from ...basics.kinds import Array
from ..jit import compiled, inlined
from ..randomness import normal, substream, uniform
from ..records import Record
from ..timing import LONG_GAP, SHORT_GAP, SHORT_SHARE, SLOT_S
from .state import IPP, TRACE, VIDEO

# Video is the XR model of 3GPP TR 38.838.
SIZE_SIGMA = 0.105  # of the mean size
SIZE_CUT = 0.5
JITTER_SIGMA_SLOTS = 2e-3 / SLOT_S
JITTER_CUT_SLOTS = 4e-3 / SLOT_S
MOST_FRAME_RATE = 120  # a second; the jitter is then under half a frame, so frames keep their order

PACKET_ROUNDING = 1e-6  # sizes that add up to a whole packet may fall this short of it in floats


@inlined
def _cut_normal(flow: Record, sigma: float, cut: float) -> float:
    while True:
        value = sigma * normal(flow)
        if abs(value) <= cut:
            return value


@inlined
def _schedule_next(flow: Record) -> None:
    if flow.arrivals == VIDEO:
        flow.next_arrival = flow.frame_due + _cut_normal(flow, JITTER_SIGMA_SLOTS, JITTER_CUT_SLOTS)
        flow.frame_due += flow.frame_slots
        return
    gap = -math.log(1.0 - uniform(flow)) * flow.burst_packets / flow.packets_a_slot
    if flow.arrivals == IPP:
        gap *= SHORT_GAP if uniform(flow) < SHORT_SHARE else LONG_GAP
    flow.next_arrival += gap


@inlined
def _size_of_next(flow: Record) -> int:
    if flow.arrivals == VIDEO:
        return math.ceil(flow.packets_a_slot * flow.frame_slots * (1.0 + _cut_normal(flow, SIZE_SIGMA, SIZE_CUT)))
    return flow.burst_packets


@compiled
def _bytes_until(flow: Record, traces: Array, slot: float) -> float:
    """Of a trace that has looped since slot 0 of its own clock."""
    loops = math.floor(slot / flow.loop_slots)
    within = slot - loops * flow.loop_slots
    last_due = flow.first_row  # the first row is due at slot 0, so this is never too late
    first_to_come = flow.end_row
    while first_to_come - last_due > 1:
        middle = (last_due + first_to_come) // 2
        if traces[middle].slot <= within:
            last_due = middle
        else:
            first_to_come = middle
    return loops * traces[flow.end_row - 1].bytes_so_far + traces[last_due].bytes_so_far


@inlined
def _begin_replay(flow: Record, traces: Array, now: int) -> None:
    start = uniform(flow) * flow.loop_slots
    flow.trace_lead = start - now
    flow.bytes_before = _bytes_until(flow, traces, start)
    flow.replayed = 0


@inlined
def _replay_until(flow: Record, traces: Array, until: int) -> int:
    """A part of a packet waits for the rest."""
    arrived_bytes = _bytes_until(flow, traces, flow.trace_lead + until) - flow.bytes_before
    packets = math.floor(arrived_bytes * flow.packets_a_byte + PACKET_ROUNDING) - flow.replayed
    flow.replayed += packets
    return packets


@compiled
def begin_arrivals(flows: Array, traces: Array, key: int, now: int) -> None:
    """Start every flow's arrivals afresh, from `now` on their own clock."""
    for number, flow in enumerate(flows):
        flow.stream = substream(key, number)
        if flow.arrivals == TRACE:
            _begin_replay(flow, traces, now)
            continue
        if flow.packets_a_slot == 0:
            flow.next_arrival = math.inf
            continue
        flow.next_arrival = now
        flow.frame_due = now + (uniform(flow) - 1.0) * flow.frame_slots  # one that was due earlier may come late
        _schedule_next(flow)
        while flow.next_arrival < now:
            _schedule_next(flow)


@compiled
def arrivals_until(flow: Record, traces: Array, until: int) -> int:
    """The packets that have arrived since the last call."""
    if flow.arrivals == TRACE:
        return _replay_until(flow, traces, until)
    packets = 0
    while flow.next_arrival <= until:
        packets += _size_of_next(flow)
        _schedule_next(flow)
    return packets
