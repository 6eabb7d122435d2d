"""What the schedulers read from the believed rates: the top rate, the fast links, and each node's way to a destination.

A *way* is the least sum of 1 / rate along a route, scaled as if the top rate were the default radio's 3.
"""

import math

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.rules import queue_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import Record, int64

from .desk import Desk

REFERENCE_RATE = 3.0
FAST_SHARE = 0.8  # of the top rate
ROUTE_ROUNDING = 1 + 1e-9


@inlined
def is_a_wire(run: Record, one: int, other: int) -> bool:
    return one != other and queue_of(run, one) == queue_of(run, other)


@inlined
def is_fast(desk: Desk, rate: float) -> bool:
    return rate >= FAST_SHARE * desk.rule.top_rate


@inlined
def hop_length(desk: Desk, rate: float) -> float:
    """Infinite where there is no link."""
    return desk.rule.top_rate / (REFERENCE_RATE * rate) if rate else math.inf


@inlined
def is_on_a_shortest_route(desk: Desk, number: int, tx: int, rx: int) -> bool:
    ways = desk.ways[number]
    way_through = hop_length(desk, desk.known_rates[tx, rx]) + ways[rx]
    return way_through < math.inf and way_through <= ways[tx] * ROUTE_ROUNDING


@inlined
def _note_rates(state: FlowState, desk: Desk) -> bool:
    """Says whether any has changed."""
    changed = False
    top_rate = 0.0
    for tx in range(len(state.links)):
        for rx in range(len(state.links)):
            rate = state.links[tx, rx].rate
            top_rate = max(top_rate, rate)
            if is_a_wire(state.run, tx, rx):
                rate = math.inf
            changed |= rate != desk.known_rates[tx, rx]
            desk.known_rates[tx, rx] = rate
    desk.rule.top_rate = top_rate or 1.0
    desk.rule.full = desk.rule.top_rate * state.run.pairing_slots
    return changed


@compiled
def find_ways(desk: Desk, destination: int, ways: Array) -> None:
    """Dijkstra's algorithm, backwards from the destination."""
    for index, node in enumerate(desk.nodes):
        node.settled = False
        ways[index] = math.inf
    ways[destination] = 0.0
    nearest = destination
    while nearest >= 0:
        desk.nodes[nearest].settled = True
        reached = nearest
        nearest = -1
        least = math.inf
        for index, node in enumerate(desk.nodes):
            if node.settled:
                continue
            ways[index] = min(ways[index], ways[reached] + hop_length(desk, desk.known_rates[index, reached]))
            if ways[index] < least:
                nearest = index
                least = ways[index]


@inlined
def _count_fast_links(desk: Desk) -> None:
    for tx, node in enumerate(desk.nodes):
        node.fast_links = 0
        for rate in desk.known_rates[tx]:
            node.fast_links += is_fast(desk, rate)


@compiled
def read_rates(state: FlowState, desk: Desk) -> None:
    """Bring the desk up to the believed rates, and to the flows' destinations."""
    changed = _note_rates(state, desk)
    if changed:
        _count_fast_links(desk)
    for number, flow in enumerate(state.flows):
        if flow.moves and (changed or desk.ways[number, flow.destination] != 0):
            find_ways(desk, int64(flow.destination), desk.ways[number])
