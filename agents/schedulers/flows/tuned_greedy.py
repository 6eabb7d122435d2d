"""`tuned-greedy`: a weighted sum of the inputs of each flow's few most promising links."""

import math

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.rules import room_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import index_of
from mmwave_gym.core.shortlist import keep_if_among_the_best

from .desk import COPIED, MOVING, Desk, propose
from .link_inputs import describe_copied, describe_moving, read_lags
from .ways import hop_length


@inlined
def _weighed(desk: Desk, kind_of_flow: int) -> float:
    """The score of the link whose inputs are in the desk's row."""
    score = 0.0
    for place in range(len(desk.inputs)):
        score += desk.inputs[index_of(place)] * desk.weights[kind_of_flow, index_of(place)]
    rule = desk.rule[0]
    if rule.noise:
        score += rule.noise * (uniform(rule) + uniform(rule) - 1.0)
    return score


@compiled
def score_moving(state: FlowState, desk: Desk, number: int) -> None:
    """Each queue's best next hops, by the length of the route through them."""
    for tx, sender in enumerate(state.members[number]):
        if sender.held == 0:
            continue
        count = 0
        for rx in range(len(desk.nodes)):
            length = hop_length(desk, desk.known_rates[tx, rx]) + desk.ways[number, rx]
            if length < math.inf:
                count = keep_if_among_the_best(desk.kept, desk.merits, count, rx, -length)
        for rx in desk.kept[:count]:
            describe_moving(state, desk, number, tx, rx)
            propose(desk, number, tx, rx, _weighed(desk, MOVING))


@compiled
def score_copied(state: FlowState, desk: Desk, number: int) -> None:
    """Each receiver's best senders, by what they could carry, and then by their margin."""
    mean_lag = read_lags(state, desk, number)
    for rx, receiver in enumerate(desk.nodes):
        if receiver.lag == 0:
            continue
        count = 0
        for tx in range(len(desk.nodes)):
            link = state.links[tx, rx]
            carried = min(state.brings[number, tx, rx], room_of(state.run, link.rate))
            if carried:
                count = keep_if_among_the_best(desk.kept, desk.merits, count, tx, carried - link.strain / 2)
        for tx in desk.kept[:count]:
            describe_copied(state, desk, number, tx, rx, mean_lag)
            propose(desk, number, tx, rx, _weighed(desk, COPIED))


@inlined
def count_moving_packets(state: FlowState, desk: Desk) -> None:
    for node in desk.nodes:
        node.held = 0
    for number, flow in enumerate(state.flows):
        if flow.moves:
            for index, node in enumerate(desk.nodes):
                node.held += state.members[number, index].held
