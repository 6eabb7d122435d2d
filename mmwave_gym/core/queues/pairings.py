"""One pairing of flows, from its beginning to its close. Policies plan with this too."""

from ..jit import compiled, inlined
from ..pairing.sending import count_as_closed
from ..records import Record, index_of
from .arrivals import arrivals_until
from .channel import Channel
from .rules import carry, count_brings, count_missed, forget, grow_older, receive, waiting_pairs
from .state import FlowState


@compiled
def begin_pairing(state: FlowState) -> None:
    """Set the clock, and let the new packets appear."""
    run = state.run
    run.slot = run.pairings * run.pairing_slots
    run.over = run.slot >= run.horizon_slots
    run.refreshes = run.slot >= run.next_refresh
    if run.refreshes:
        run.next_refresh = (run.slot // run.refresh_slots + 1) * run.refresh_slots
        run.silent_until = run.pairings + run.refresh_pairings if run.pairings else 0
    for number, flow in enumerate(state.flows):
        if not run.replays:
            receive(state, number, arrivals_until(flow, state.traces, run.slot + run.pairing_slots))
        elif run.pairings < len(state.arrival_counts):
            receive(state, number, state.arrival_counts[run.pairings, number])
        count_brings(flow, state.members[number], state.queues[number], state.brings[number])


@inlined
def is_silent(run: Record) -> bool:
    """Whether a refresh takes up the open pairing."""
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
    members = state.members[number]
    queues = state.queues[number]
    if flow.reached_audience and not flow.moves:
        forget(flow, members, queues)
    flow.reached_audience = False
    if waiting_pairs(flow) == 0:
        return 0.0
    missed = count_missed(flow, members, queues)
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
        if hop.failed:
            state.flows[hop.flow].failed_links += 1
        else:
            carry(state, hop)

    for number in range(len(state.flows)):
        charges += _end_pairing_for(state, number)
    return charges
