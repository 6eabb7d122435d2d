"""What the schedulers read from the flows themselves, however these were named or listed."""

import math

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import Record

from .desk import Desk
from .tuning import ALONE, ALWAYS, AMONG_OTHERS, BACKLOG, COPIED, SHARED_DESTINATION, SHARED_SOURCE, SHORT_LIFE

CALM_BACKLOG = 0.1  # as the share of a deadline that the fastest link would take to send it
USUAL_LIFE = 20  # pairings


@inlined
def _count_at_nodes(state: FlowState, desk: Desk) -> None:
    for node in desk.nodes:
        node.flows_out = node.flows_in = node.held = 0
    for number, flow in enumerate(state.flows):
        for index, node in enumerate(desk.nodes):
            member = state.members[number, index]
            node.flows_out += member.is_source
            node.flows_in += member.in_audience
            node.held += member.held * flow.moves


@inlined
def _shape_of(desk: Desk, flow: Record) -> int:
    """If both of its ends are shared, the one with more flows decides."""
    if not flow.moves:
        return COPIED
    from_its_source = desk.nodes[flow.source].flows_out
    to_its_destination = desk.nodes[flow.destination].flows_in
    if from_its_source == to_its_destination == 1:
        return ALONE
    return SHARED_SOURCE if from_its_source >= to_its_destination else SHARED_DESTINATION


@inlined
def _waiting_hauls(desk: Desk, flow: Record) -> float:
    """Its backlog for each node of its audience, in full hauls of the fastest link."""
    return flow.waiting_packets / flow.audience_size / desk.rule.full


@inlined
def _fill_contexts(state: FlowState, desk: Desk) -> None:
    has_several_shapes = False
    for shape in desk.shapes:
        has_several_shapes |= shape != desk.shapes[0]
    for number, flow in enumerate(state.flows):
        hauls = _waiting_hauls(desk, flow)
        context = desk.contexts[number]
        context[ALWAYS] = 1.0
        context[BACKLOG] = (hauls - 1) / (hauls + 1)
        context[SHORT_LIFE] = min(max(math.log(USUAL_LIFE / flow.life), -1.0), 1.5)
        context[AMONG_OTHERS] = has_several_shapes


@compiled
def read_traffic(state: FlowState, desk: Desk) -> None:
    """Bring the desk up to the flows and their queues. It must have read the rates."""
    rule = desk.rule
    _count_at_nodes(state, desk)
    rule.least_weight = math.inf
    rule.most_packets_a_slot = 0.0
    backlog = 0.0
    for number, flow in enumerate(state.flows):
        desk.shapes[number] = _shape_of(desk, flow)
        rule.least_weight = min(rule.least_weight, flow.weight)
        rule.most_packets_a_slot = max(rule.most_packets_a_slot, flow.packets_a_slot)
        backlog += _waiting_hauls(desk, flow) / flow.life
    rule.calm = math.exp(-backlog / CALM_BACKLOG)
    _fill_contexts(state, desk)
