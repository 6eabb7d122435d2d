"""`tuned-greedy`: a weighted sum of the inputs of each flow's few most promising links."""

import math

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.rules import haul_size, room_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import index_of, int64
from mmwave_gym.core.shortlist import keep_if_among_the_best

from .desk import Desk, propose
from .link_inputs import describe_copied, describe_moving, read_lags
from .tuning import CONTEXTS
from .ways import hop_length, is_on_a_shortest_route

WANTED = 1.0  # the score of a link whose weighted sum is 0


@inlined
def _take_up(desk: Desk, number: int) -> None:
    """Put this flow's weights on the desk."""
    terms = desk.tunings[desk.shapes[number]].weights  # (inputs, contexts)
    context = desk.contexts[number]
    for place in range(len(desk.weights)):
        weight = 0.0
        for term in range(len(CONTEXTS)):
            weight += terms[index_of(place), index_of(term)] * context[index_of(term)]
        desk.weights[index_of(place)] = weight


@inlined
def _weighted_sum(desk: Desk, number: int) -> float:
    """Of the link whose inputs are in the desk's row."""
    rule = desk.rule
    total = rule.favour
    for place in range(len(desk.inputs)):
        total += desk.inputs[index_of(place)] * desk.weights[index_of(place)]
    if rule.noise:
        spread = rule.noise * desk.tunings[desk.shapes[number]].noise
        total += spread * (uniform(rule) + uniform(rule) - 1.0)
    return total


@inlined
def _score(desk: Desk, number: int, is_useful: bool) -> float:
    """A link with a positive sum scores above `WANTED`. A useful one with any other sum still scores above 0."""
    total = _weighted_sum(desk, number)
    if total > 0:
        return WANTED + total
    return WANTED / (1 - total) if is_useful else 0.0


@inlined
def _is_a_wasted_detour(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> bool:
    """Where links cannot send at once, a relay pays only on the fastest route, and for more than one straight haul."""
    destination = int64(state.flows[number].destination)
    if not desk.rule.sends_alone or rx == destination:
        return False
    fits_straight = state.members[number, tx].held <= room_of(state.run, desk.known_rates[tx, destination])
    return fits_straight or not is_on_a_shortest_route(desk, number, tx, rx)


@inlined
def _consider_hop(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> None:
    if _is_a_wasted_detour(state, desk, number, tx, rx):
        return
    describe_moving(state, desk, number, tx, rx)
    comes_nearer = desk.ways[number, rx] < desk.ways[number, tx]
    propose(desk, number, tx, rx, _score(desk, number, comes_nearer))


@compiled
def score_moving(state: FlowState, desk: Desk, number: int) -> None:
    """Each queue's best next hops, by the length of the route through them, and its link to the destination."""
    _take_up(desk, number)
    destination = int64(state.flows[number].destination)
    for tx, sender in enumerate(state.members[number]):
        if sender.held == 0:
            continue
        count = 0
        for rx in range(len(desk.nodes)):
            length = hop_length(desk, desk.known_rates[tx, rx]) + desk.ways[number, rx]
            if length < math.inf:
                count = keep_if_among_the_best(desk.kept, desk.merits, count, rx, -length)
        passed_over = desk.known_rates[tx, destination] > 0
        for rx in desk.kept[:count]:
            _consider_hop(state, desk, number, tx, rx)
            passed_over &= rx != destination
        if passed_over:
            _consider_hop(state, desk, number, tx, destination)


@compiled
def score_copied(state: FlowState, desk: Desk, number: int) -> None:
    """Each receiver's best senders, by what they could carry, and then by their margin."""
    _take_up(desk, number)
    mean_lag = read_lags(state, desk, number)
    for rx, receiver in enumerate(desk.nodes):
        if receiver.lag == 0:
            continue
        count = 0
        for tx in range(len(desk.nodes)):
            link = state.links[tx, rx]
            carried = haul_size(state, number, tx, rx)
            if carried:
                count = keep_if_among_the_best(desk.kept, desk.merits, count, tx, carried - link.strain / 2)
        for tx in desk.kept[:count]:
            describe_copied(state, desk, number, tx, rx, mean_lag)
            propose(desk, number, tx, rx, _score(desk, number, True))
