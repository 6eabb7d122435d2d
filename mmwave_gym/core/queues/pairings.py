"""One pairing of flows, from its beginning to its close. Policies plan with this too."""

from ..jit import compiled, inlined
from ..pairing.sending import count_as_closed
from ..records import Record, index_of
from .arrivals import arrivals_until
from .channel import Channel
from .rules import (
    carry,
    count_brings,
    count_missed,
    drop_brings_on_the_wire,
    forget,
    grow_older,
    queue_of,
    receive,
    repeat_for_wired_aps,
    waiting_pairs,
)
from .state import FlowState


@compiled
def begin_pairing(state: FlowState) -> None:
    """Set the clock, and let the new packets appear."""
    run = state.run
    run.slot = run.pairings * run.pairing_slots
    run.over = run.slot >= run.horizon_slots
    run.refreshes = run.has_refreshes and run.slot >= run.next_refresh
    if run.refreshes:
        run.next_refresh = (run.slot // run.refresh_slots + 1) * run.refresh_slots
        run.silent_until = run.pairings + run.refresh_pairings if run.pairings else 0
    for number, flow in enumerate(state.flows):
        if not run.replays:
            receive(state, number, arrivals_until(flow, state.traces, run.slot + run.pairing_slots))
        elif run.pairings < len(state.arrival_counts):
            receive(state, number, state.arrival_counts[run.pairings, number])
        repeat_for_wired_aps(flow, state.members[number], state.queues[number], run.own_queues)
        count_brings(flow, state.members[number], state.queues[number], state.brings[number])
        drop_brings_on_the_wire(state.brings[number], run.own_queues)


@inlined
def is_silent(run: Record) -> bool:
    """Whether a refresh or a sweep takes up the open pairing."""
    return run.pairings < run.silent_until


@inlined
def add_flow_link(state: FlowState, channel: Channel, number: int, tx: int, rx: int) -> None:
    channel.join(state, tx, rx)
    hop = state.hops[index_of(state.run.hops - 1)]
    hop.flow = number
    hop.packets = 0


@inlined
def _end_pairing_for(state: FlowState, number: int) -> float:
    """Once the links have carried what they do. Gives the charge for what the flow missed."""
    flow = state.flows[number]
    members = state.members[number, : state.run.own_queues]
    queues = state.queues[number, : state.run.own_queues]
    if flow.reached_audience and not flow.moves:
        forget(flow, members, queues)
    flow.reached_audience = False
    if waiting_pairs(flow) == 0:
        return 0.0
    missed = count_missed(state, flow, members, queues)
    grow_older(flow, members, queues)
    state.run.missed += missed
    charge = flow.weight * state.run.miss_cost * missed
    flow.charges += charge
    return charge


@compiled
def close_flow_pairing(state: FlowState) -> float:
    """Carry packets over the open hops that are not marked as failed, and give the pairing's charges."""
    charges = 0.0
    for flow in state.flows:
        charge = flow.weight * waiting_pairs(flow) / flow.life
        flow.charges += charge
        charges += charge

    pairing = state.hops[state.run.closed_hops : state.run.hops]
    count_as_closed(state.run, pairing)
    for hop in pairing:
        state.flows[hop.flow].failed_links += hop.failed
        state.air_slots[hop.tx] = state.air_slots[hop.rx] = state.run.pairing_slots
    for to_an_ap in (False, True):  # in this order, no packet comes in at one AP and leaves by another at once
        for hop in pairing:
            if not hop.failed and to_an_ap == (queue_of(state.run, hop.rx) == 0):
                carry(state, hop)

    for number in range(len(state.flows)):
        charges += _end_pairing_for(state, number)
    return charges
