"""One pairing of flows, from its beginning to its close. Policies plan with this too."""

from ..jit import compiled, inlined
from ..pairing.sending import add_hop, transmit
from ..records import Record, index_of
from .arrivals import arrivals_until
from .rules import carry, count_brings, count_missed, forget, grow_older, receive, room_of, waiting_pairs
from .state import FlowState, pairing_in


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


@compiled
def add_flow_link(state: FlowState, number: int, tx: int, rx: int) -> None:
    add_hop(pairing_in(state), tx, rx, False)
    hop = state.hops[index_of(state.run.hops - 1)]
    hop.flow = number
    hop.packets = room_of(state.run, state.links[tx, rx].rate)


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
    """Send the open pairing, and give its charges. Where links can fail, `truth` is filled for its paths."""
    charges = 0.0
    for flow in state.flows:
        charge = flow.weight * waiting_pairs(flow) / flow.life
        flow.charges += charge
        charges += charge

    first_hop = state.run.closed_hops
    transmit(pairing_in(state))
    for hop in state.hops[first_hop : state.run.hops]:
        if hop.failed:
            hop.packets = 0
            state.flows[hop.flow].failed_links += 1
        else:
            carry(state, hop)

    for number in range(len(state.flows)):
        charges += _end_pairing_for(state, number)
    return charges
