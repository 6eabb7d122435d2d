"""Reads one observation into a workspace: costs, distances, routes, and the links worth scoring."""

import math

import numpy as np

from mmwave_gym.core import observation as column
from mmwave_gym.core.jit import compiled, inlined

from .layout import NO_LINK, SENDERS_KEPT, Seen, Workspace, single

_FLOAT32_SLACK = 1e-5
TIE = 1 + 1e-4


@compiled
def read_costs(seen: Seen, work: Workspace) -> float:
    """Fill the costs, and give the slots a packet that a cost of 1 stands for."""
    cost = work.cost
    node = work.node
    size = len(work.node)
    demand = max(round(10.0 ** (seen.frame[column.DEMAND] * column.PACKET_DECADES) - 1.0), 1)
    at_best_rate = single(demand / 10.0 ** seen.frame[column.BEST_RATE] * (1.0 - _FLOAT32_SLACK))
    for tx in range(size):
        for rx in range(size):
            cost[tx, rx] = np.ceil(at_best_rate / seen.rates[tx, rx])  # infinite where there is no link
    linked = 0
    for rx in range(size):
        least = single(np.inf)
        for tx in range(size):
            least = min(least, cost[tx, rx])
        node[rx].least_cost = least
        linked += rx > 0 and least < np.inf
    typical = single(np.inf)
    for ue in range(1, size):
        no_heavier = 0
        for other in range(1, size):
            no_heavier += node[other].least_cost <= node[ue].least_cost
        if 2 * no_heavier >= linked:
            typical = min(typical, node[ue].least_cost)
    typical = typical if typical < np.inf else single(1)
    for tx in range(size):
        node[tx].least_cost = min(node[tx].least_cost / typical, NO_LINK)
        for rx in range(size):
            cost[tx, rx] = min(cost[tx, rx] / typical, single(NO_LINK))
    return typical / demand


@compiled
def read_nodes(seen: Seen, work: Workspace) -> None:
    nodes = seen.nodes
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
            per_distance = single(1) / (distance + single(1e-9))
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
        least = single(NO_LINK)
        for index in range(len(node)):
            if not node[index].served and not node[index].waiting and node[index].path_cost < least:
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
    node = work.node
    for _ in range(reached):
        nearest = 0
        least = single(np.inf)
        for index in range(len(node)):
            if node[index].waiting and not node[index].settled and node[index].bottleneck < least:
                nearest = index
                least = node[index].bottleneck
        node[nearest].settled = True
        for index in range(len(node)):
            node[index].bottleneck = min(node[index].bottleneck, max(least, work.cost[nearest, index]))


@compiled
def read_routes(work: Workspace) -> None:
    """How far each waiting UE is from the content, and how many others lie behind it."""
    node = work.node
    cost = work.cost
    size = len(work.node)
    for rx, entry in enumerate(node):
        direct = single(NO_LINK)
        gap = single(NO_LINK)
        for tx in range(size):
            if node[tx].served:
                direct = min(direct, cost[tx, rx])
                gap = min(gap, work.distance[tx, rx])
        entry.direct_cost = entry.path_cost = entry.bottleneck = 0.0 if entry.served else direct
        entry.gap = gap
        entry.waiting = entry.settled = False
        entry.subtree = entry.territory = entry.offers = 0.0
    reached = _settle_paths(work)
    _settle_bottlenecks(work, reached)
    for place in range(reached - 1, -1, -1):
        rx = node[place].order
        limit = node[rx].path_cost * TIE
        parents = 0
        for tx in range(size):
            parents += node[tx].path_cost + cost[tx, rx] <= limit
        share = (node[rx].subtree + 1.0) / max(parents, 1)
        for tx in range(size):
            node[tx].subtree += share * (node[tx].path_cost + cost[tx, rx] <= limit)
            node[tx].territory += work.distance[rx, tx] <= node[rx].gap


@inlined
def appeal(cost: float, length: float) -> float:
    """1 for a link that fits the pairing, and much less for one that lengthens it."""
    ratio = min(max(length, 1.0) / cost, 1.0)
    return ratio * ratio * ratio * ratio


@compiled
def keep_links(seen: Seen, work: Workspace, length: float) -> int:
    """List each UE's best legal links, by cost and then by distance, and give their number."""
    kept = 0
    for rx in range(1, len(work.node)):
        first = kept
        for tx in range(len(work.node) * work.node[rx].waiting):
            if not seen.action_mask[tx, rx]:
                continue
            place = kept
            rank = (work.cost[tx, rx], work.distance[tx, rx])
            while place > first:
                rival = work.ends[place - 1, 0]
                if (work.cost[rival, rx], work.distance[rival, rx]) <= rank:
                    break
                work.ends[place, 0] = rival
                place -= 1
            work.ends[place, 0] = tx
            kept = min(kept + 1, first + SENDERS_KEPT)
        for link in range(first, kept):
            tx = work.ends[link, 0]
            work.ends[link, 1] = rx
            work.node[tx].offers += appeal(work.cost[tx, rx], length)
            work.node[rx].offers += appeal(work.cost[tx, rx], length)
    return kept


@inlined
def _relative_gain(work: Workspace, node: int, aim: int, other: int, sharpness: float, floor: float) -> float:
    x = work.direction[0]
    y = work.direction[1]
    z = work.direction[2]
    cosine = x[node, aim] * x[node, other] + y[node, aim] * y[node, other] + z[node, aim] * z[node, other]
    root = max(single(1) - (single(1) - cosine) * sharpness, single(0))
    square = root * root
    fourth = square * square
    return max(fourth * fourth, floor)  # (1 − x / 8)⁸ stands in for exp(−x)


@compiled
def estimate_beams(seen: Seen, work: Workspace, kept: int) -> int:
    """A rough look ahead at rule 3, from positions and a typical radio. Gives the links listed, open ones included."""
    size = len(work.node)
    listed = kept
    for rx in range(size):
        if work.node[rx].receiving:
            work.ends[listed, 0] = min(max(round(seen.nodes[rx, column.SOURCE] * size) - 1, 0), size - 1)
            work.ends[listed, 1] = rx
            listed += 1
    beamwidth = max(seen.frame[column.BEAMWIDTH], 1e-3) * math.pi
    sharpness = single(math.log(2.0) / beamwidth**2)
    floor = single(1.0 if beamwidth > 4.0 else 0.024 * math.sin(beamwidth / 2) ** 2)
    for link in range(listed):
        tx = work.ends[link, 0]
        rx = work.ends[link, 1]
        strain = seen.strain[tx, rx] if link < kept else seen.nodes[rx, column.STRAIN]
        threshold = 2.0 ** (5.55 * seen.rates[tx, rx]) - 1.0  # 16.6 dB at the best rate
        frailty = single(threshold * (work.distance[tx, rx] ** 2 + 1e-4) / max(1.0 - strain, 0.02))
        for other in range(size):
            spread = work.distance[tx, other] * work.distance[tx, other] + single(1e-4)
            work.spill[link, other] = _relative_gain(work, tx, rx, other, sharpness, floor) / spread
        for other in range(size):
            work.pickup[link, other] = _relative_gain(work, rx, tx, other, sharpness, floor) * frailty
    return listed
