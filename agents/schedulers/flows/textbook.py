"""The textbook rules. Each scores the links of one flow, and the pairing takes them in the order of their scores."""

import math

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.rules import haul_size, oldest_brought, queue_of, ue_place
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import int64

from .desk import BACKPRESSURE, DIRECT, EARLIEST_DEADLINE, PROPORTIONAL_FAIR, SBTS, Desk, propose
from .ways import is_on_a_shortest_route

TIE_BREAK = 1e-9  # of two links of one weight, the one that reaches the destination goes first
SERVICE_PAIRINGS = 200  # over which `proportional-fair` averages


@inlined
def oldest_age_brought(state: FlowState, number: int, tx: int, rx: int) -> int:
    """−1 if the link brings nothing."""
    return oldest_brought(state.flows[number], state.queues[number, tx], state.queues[number, rx])


@inlined
def _most_carried_first(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    """Breaks ties of age, so it lies between 0 and 1. Of equal hauls, one that arrives goes first."""
    carried = haul_size(state, number, tx, rx)
    return 0.1 + 0.8 * carried / desk.rule.full + TIE_BREAK * state.members[number, rx].in_audience


@inlined
def _fastest_copy_first(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    """Likewise: the audience first, then the faster link, then a relay, which frees the source for new packets."""
    into_audience = state.members[number, rx].in_audience
    speed = state.links[tx, rx].rate / desk.rule.top_rate
    from_relay = not state.members[number, tx].is_source
    haul = _most_carried_first(state, desk, number, tx, rx)
    return 0.5 * into_audience + 0.4 * speed + 0.025 * from_relay + 0.005 * haul


@inlined
def _direct(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    """From a source to the node of the audience with the oldest packet."""
    if not (state.members[number, tx].is_source and state.members[number, rx].in_audience):
        return 0.0
    return oldest_age_brought(state, number, tx, rx) + _most_carried_first(state, desk, number, tx, rx)


@inlined
def _by_own_ap(state: FlowState, desk: Desk, tx: int, rx: int) -> tuple[int, int]:
    """The link with any AP replaced by the one that its UE keeps to."""
    sender = desk.nodes[rx].own_ap if queue_of(state.run, tx) == 0 else tx
    receiver = desk.nodes[tx].own_ap if queue_of(state.run, rx) == 0 else rx
    return int64(sender), int64(receiver)


@inlined
def _keeps_to_its_route(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> bool:
    flow = state.flows[number]
    if _by_own_ap(state, desk, tx, rx) != (tx, rx):
        return False
    if not flow.moves:
        return True
    if desk.rule.goes_straight:
        sender, receiver = _by_own_ap(state, desk, tx, int64(flow.destination))
        if state.links[sender, receiver].rate > 0:
            return sender == tx and receiver == rx
    return is_on_a_shortest_route(desk, number, tx, rx)


@inlined
def _served_ue(state: FlowState, number: int, rx: int) -> int:
    flow = state.flows[number]
    return 1 + ue_place(int64(flow.source), int64(flow.destination) if flow.moves else queue_of(state.run, rx))


@compiled
def read_service(state: FlowState, desk: Desk) -> None:
    """From the log, so that the rule needs no memory of its own."""
    for node in desk.nodes:
        node.service = 0
    for place in range(state.run.closed_hops - 1, -1, -1):
        hop = state.hops[place]
        if hop.pairing < state.run.pairings - SERVICE_PAIRINGS:
            break
        if state.members[hop.flow, hop.rx].in_audience:
            desk.nodes[_served_ue(state, int64(hop.flow), int64(hop.rx))].service += hop.packets


@inlined
def _proportional_fair(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    """A copy for a node outside the audience serves nobody, and comes last."""
    if not _keeps_to_its_route(state, desk, number, tx, rx):
        return 0.0
    serves = state.flows[number].moves or state.members[number, rx].in_audience
    rate = state.links[tx, rx].rate * (1.0 if serves else TIE_BREAK)
    return rate / (1 + desk.nodes[_served_ue(state, number, rx)].service)


@inlined
def _earliest_deadline(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    flow = state.flows[number]
    if not _keeps_to_its_route(state, desk, number, tx, rx):
        return 0.0
    pairings_left = flow.life - oldest_age_brought(state, number, tx, rx)
    longest_life = state.queues.shape[2]
    urgency = longest_life - pairings_left
    if flow.moves:
        return urgency + _most_carried_first(state, desk, number, tx, rx)
    return urgency + _fastest_copy_first(state, desk, number, tx, rx)


@inlined
def _backpressure(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    """Without its bias, it is max-weight. A copied flow has no one destination, and so no bias."""
    rule = desk.rule
    rate = state.links[tx, rx].rate
    if not state.flows[number].moves:
        return rate * state.brings[number, tx, rx]
    difference = float(state.members[number, tx].held - state.members[number, rx].held)
    bias = desk.tunings[desk.shapes[number]].bias * (rule.kind == BACKPRESSURE)
    if bias:
        ways = desk.ways[number]
        if ways[rx] == math.inf:
            return 0.0
        difference += bias * rule.full * (ways[tx] - ways[rx])
    return rate * difference * (1 + TIE_BREAK * state.members[number, rx].in_audience)


@compiled
def score_by_textbook(state: FlowState, desk: Desk, number: int) -> None:
    kind = desk.rule.kind
    for tx, sender in enumerate(state.members[number]):
        if sender.held == 0:
            continue
        for rx in range(len(state.links)):
            if state.brings[number, tx, rx] == 0 or state.links[tx, rx].rate == 0:
                continue
            if kind in (SBTS, DIRECT):
                score = _direct(state, desk, number, tx, rx)
            elif kind == EARLIEST_DEADLINE:
                score = _earliest_deadline(state, desk, number, tx, rx)
            elif kind == PROPORTIONAL_FAIR:
                score = _proportional_fair(state, desk, number, tx, rx)
            else:
                score = _backpressure(state, desk, number, tx, rx)
            propose(desk, number, tx, rx, score)
