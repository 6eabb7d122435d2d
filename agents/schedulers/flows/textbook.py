"""The textbook rules. Each scores the links of one flow, and the pairing takes them in the order of their scores."""

import math

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.rules import haul_size, oldest_brought
from mmwave_gym.core.queues.state import FlowState

from .desk import BACKPRESSURE, DIRECT, EARLIEST_DEADLINE, SBTS, Desk, propose
from .ways import is_on_a_shortest_route

TIE_BREAK = 1e-9  # of two links of one weight, the one that reaches the destination goes first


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
def _earliest_deadline(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    flow = state.flows[number]
    if flow.moves and not is_on_a_shortest_route(desk, number, tx, rx):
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
            else:
                score = _backpressure(state, desk, number, tx, rx)
            propose(desk, number, tx, rx, score)
