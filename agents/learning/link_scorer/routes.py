"""Reads one observation into a workspace: costs, distances, routes, and the links worth scoring."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core import observation as column
from mmwave_gym.core.actions import is_legal, link_action
from mmwave_gym.core.jit import compiled, inlined

from ..input_parts import NO_LINK, TIE, float32, sender_to, unscaled_count
from .layout import SENDERS_KEPT, FrameObs, Workspace

_FLOAT32_SLACK = 1e-5


@inlined
def _typical_least_cost(node: Array) -> float:
    """The median, over the UEs that have a link, of the cheapest link into each."""
    ues = node[1:]
    linked = 0
    for ue in ues:
        linked += ue.least_cost < np.inf
    median = float32(np.inf)
    for ue in ues:
        no_heavier = 0
        for other in ues:
            no_heavier += other.least_cost <= ue.least_cost
        if 2 * no_heavier >= linked:
            median = min(median, ue.least_cost)
    return median if median < np.inf else float32(1)


@compiled
def read_costs(obs: FrameObs, work: Workspace) -> float:
    """Fill the costs, and give the slots a packet that a cost of 1 stands for."""
    cost = work.cost
    node = work.node
    size = len(node)
    demand = max(round(unscaled_count(obs.frame[column.DEMAND])), 1)
    best_rate = 10.0 ** obs.frame[column.BEST_RATE]
    slots_at_best_rate = float32(demand / best_rate * (1.0 - _FLOAT32_SLACK))
    for tx in range(size):
        for rx in range(size):
            cost[tx, rx] = np.ceil(slots_at_best_rate / obs.rates[tx, rx])  # infinite where there is no link
    for rx in range(size):
        least = float32(np.inf)
        for tx in range(size):
            least = min(least, cost[tx, rx])
        node[rx].least_cost = least

    typical = _typical_least_cost(node)
    for tx in range(size):
        node[tx].least_cost = min(node[tx].least_cost / typical, NO_LINK)
        for rx in range(size):
            cost[tx, rx] = min(cost[tx, rx] / typical, float32(NO_LINK))
    return typical / demand


@compiled
def read_nodes(obs: FrameObs, work: Workspace) -> None:
    nodes = obs.nodes
    for one, node in enumerate(work.node):
        node.sending = nodes[one, column.SENDING] > 0
        node.receiving = nodes[one, column.RECEIVING] > 0
        node.free = nodes[one, column.HOLDER] > 0 and not node.sending
        node.served = node.free or node.sending or node.receiving
        for other in range(len(nodes)):
            x = nodes[other, column.X] - nodes[one, column.X]
            y = nodes[other, column.Y] - nodes[one, column.Y]
            z = nodes[other, column.Z] - nodes[one, column.Z]
            distance = np.sqrt(x * x + y * y + z * z)
            per_distance = float32(1) / (distance + float32(1e-9))
            work.distance[one, other] = distance
            work.direction[0, one, other] = x * per_distance
            work.direction[1, one, other] = y * per_distance
            work.direction[2, one, other] = z * per_distance


@inlined
def _settle_paths(work: Workspace) -> int:
    """Dijkstra's algorithm from all served nodes. Gives how many UEs it reached, whose order it keeps."""
    node = work.node
    reached = 0
    while True:
        nearest = -1
        least = float32(NO_LINK)
        for index in range(len(node)):
            unreached = not node[index].served and not node[index].waiting
            if unreached and node[index].path_cost < least:
                nearest = index
                least = node[index].path_cost
        if nearest < 0:
            return reached
        node[nearest].waiting = True
        node[reached].order = nearest
        reached += 1
        for index in range(len(node)):
            node[index].path_cost = min(node[index].path_cost, least + work.cost[nearest, index])


@inlined
def _settle_bottlenecks(work: Workspace, reached: int) -> None:
    """The same search, with a route costing what its worst link does."""
    node = work.node
    for _ in range(reached):
        nearest = 0
        least = float32(np.inf)
        for index in range(len(node)):
            unsettled = node[index].waiting and not node[index].settled
            if unsettled and node[index].bottleneck < least:
                nearest = index
                least = node[index].bottleneck
        node[nearest].settled = True
        for index in range(len(node)):
            node[index].bottleneck = min(node[index].bottleneck, max(least, work.cost[nearest, index]))


@inlined
def _begin_routes(work: Workspace) -> None:
    """Each node's cheapest link from a served node, and its distance from the nearest."""
    node = work.node
    for rx, entry in enumerate(node):
        direct_cost = float32(NO_LINK)
        gap = float32(NO_LINK)
        for tx in range(len(node)):
            if node[tx].served:
                direct_cost = min(direct_cost, work.cost[tx, rx])
                gap = min(gap, work.distance[tx, rx])
        entry.direct_cost = entry.path_cost = entry.bottleneck = 0.0 if entry.served else direct_cost
        entry.gap = gap
        entry.waiting = entry.settled = False
        entry.subtree = entry.territory = entry.offers = 0.0


@inlined
def _is_on_a_cheapest_route(work: Workspace, tx: int, rx: int, route_cost: float) -> bool:
    return work.node[tx].path_cost + work.cost[tx, rx] <= route_cost * TIE


@inlined
def _share_among_parents(work: Workspace, rx: int) -> None:
    """A UE, with all that lie behind it, counts in equal parts for each node that a cheapest route to it ends at."""
    node = work.node
    route_cost = node[rx].path_cost
    parents = 0
    for tx in range(len(node)):
        parents += _is_on_a_cheapest_route(work, tx, rx, route_cost)
    share = (node[rx].subtree + 1.0) / max(parents, 1)
    for tx in range(len(node)):
        node[tx].subtree += share * _is_on_a_cheapest_route(work, tx, rx, route_cost)
        node[tx].territory += work.distance[rx, tx] <= node[rx].gap


@compiled
def read_routes(work: Workspace) -> None:
    """How far each waiting UE is from the content, and how many others lie behind it."""
    _begin_routes(work)
    reached = _settle_paths(work)
    _settle_bottlenecks(work, reached)
    for place in range(reached - 1, -1, -1):  # the farthest first
        _share_among_parents(work, work.node[place].order)


@inlined
def appeal(cost: float, length: float) -> float:
    """1 for a link that fits the pairing, and much less for one that lengthens it."""
    ratio = min(max(length, 1.0) / cost, 1.0)
    return ratio * ratio * ratio * ratio


@inlined
def _insert_sender(work: Workspace, first: int, end: int, tx: int, rx: int) -> None:
    """Put a sender into ends[first:end], which is sorted by cost and then by distance."""
    rank = (work.cost[tx, rx], work.distance[tx, rx])
    place = end
    while place > first:
        rival = work.ends[place - 1, 0]
        if (work.cost[rival, rx], work.distance[rival, rx]) <= rank:
            break
        work.ends[place, 0] = rival
        place -= 1
    work.ends[place, 0] = tx


@compiled
def keep_links(obs: FrameObs, work: Workspace, length: float) -> int:
    """List each waiting UE's best legal links, and give their number."""
    size = len(work.node)
    kept = 0
    for rx in range(1, size):
        if not work.node[rx].waiting:
            continue
        first = kept
        for tx in range(size):
            if is_legal(obs.action_mask, link_action(len(obs.rates), 0, tx, rx)):
                _insert_sender(work, first, kept, tx, rx)
                kept = min(kept + 1, first + SENDERS_KEPT)
        for link in range(first, kept):
            tx = work.ends[link, 0]
            work.ends[link, 1] = rx
            link_appeal = appeal(work.cost[tx, rx], length)
            work.node[tx].offers += link_appeal
            work.node[rx].offers += link_appeal
    return kept


@inlined
def _relative_gain(work: Workspace, node: int, aim: int, other: int, sharpness: float, floor: float) -> float:
    x = work.direction[0]
    y = work.direction[1]
    z = work.direction[2]
    cosine = x[node, aim] * x[node, other] + y[node, aim] * y[node, other] + z[node, aim] * z[node, other]
    root = max(float32(1) - (float32(1) - cosine) * sharpness, float32(0))
    square = root * root
    fourth = square * square
    return max(fourth * fourth, floor)  # (1 − x / 8)⁸ stands in for exp(−x)


@compiled
def estimate_beams(obs: FrameObs, work: Workspace, kept: int) -> int:
    """A rough look ahead at rule 3, from positions and a typical radio. Gives the links listed, open ones included."""
    size = len(work.node)
    listed = kept
    for rx in range(size):
        if work.node[rx].receiving:
            work.ends[listed, 0] = sender_to(obs.nodes, rx)
            work.ends[listed, 1] = rx
            listed += 1
    beamwidth = max(obs.frame[column.BEAMWIDTH], 1e-3) * math.pi
    sharpness = float32(math.log(2.0) / beamwidth**2)
    floor = float32(1.0 if beamwidth > 4.0 else 0.024 * math.sin(beamwidth / 2) ** 2)
    for link in range(listed):
        tx = work.ends[link, 0]
        rx = work.ends[link, 1]
        strain = obs.strain[tx, rx] if link < kept else obs.nodes[rx, column.STRAIN]
        threshold = 2.0 ** (5.55 * obs.rates[tx, rx]) - 1.0  # 16.6 dB at the best rate
        frailty = float32(threshold * (work.distance[tx, rx] ** 2 + 1e-4) / max(1.0 - strain, 0.02))
        for other in range(size):
            spread = work.distance[tx, other] * work.distance[tx, other] + float32(1e-4)
            work.spill[link, other] = _relative_gain(work, tx, rx, other, sharpness, floor) / spread
        for other in range(size):
            work.pickup[link, other] = _relative_gain(work, rx, tx, other, sharpness, floor) * frailty
    return listed
