"""Reads an observation of MmWaveDelivery-v0 as its pairing began: costs, routes, candidate links and their clashes."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core import observation as column
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pieces.rules import news
from mmwave_gym.core.pieces.state import PIECE_BITS
from mmwave_gym.core.records import Record, index_of

from ..input_parts import NO_LINK, float32, unscaled_count
from .layout import SENDERS_KEPT, DeliveryObs, Offers, Workspace

BLOCKED_DB = 14.0  # below free space
_DECADE = math.log(10.0)


@compiled
def read_costs(obs: DeliveryObs, offers: Offers) -> None:
    cost = offers.cost
    node = offers.node
    size = len(offers.node)
    switch = unscaled_count(obs.setup[column.SWITCH])
    packets = max(unscaled_count(obs.setup[column.PIECE_PACKETS]), 1.0)
    at_best_rate = float32(packets / 10.0 ** obs.frame[column.BEST_RATE] * (1.0 - 1e-5))
    for tx in range(size):
        for rx in range(size):
            cost[tx, rx] = float32(switch) + np.ceil(at_best_rate / obs.rates[tx, rx])  # infinite with no link
    linked = 0
    for rx in range(size):
        least = float32(np.inf)
        for tx in range(size):
            least = min(least, cost[tx, rx])
        node[rx].least_cost = least
        linked += least < np.inf
    typical = float32(np.inf)
    for one in node:
        no_heavier = 0
        for other in node:
            no_heavier += other.least_cost <= one.least_cost
        typical = min(typical, one.least_cost) if 2 * no_heavier >= linked else typical
    offers.cell[0].unit = typical = typical if typical < np.inf else float32(1)
    for tx in range(size):
        node[tx].least_cost = min(node[tx].least_cost / typical, NO_LINK)
        for rx in range(size):
            cost[tx, rx] = min(cost[tx, rx] / typical, float32(NO_LINK))


@compiled
def read_nodes(obs: DeliveryObs, offers: Offers, work: Workspace) -> None:
    cell = offers.cell[0]
    size = len(offers.node)
    pieces = obs.held.shape[1]
    cell.metres = 10.0 ** obs.frame[column.EXTENT]
    for piece in range(pieces):
        cell.copies[piece] = 0
    for one, node in enumerate(offers.node):
        node.holds = 0
        node.held = 0
        node.wants = obs.audience[one] != 0
        for piece in range(pieces):
            has = obs.held[one, piece] != 0
            node.holds = node.holds | PIECE_BITS[piece] * has
            node.held += has
            cell.copies[piece] += has
        for other in range(size):
            square = float32(0)
            for axis in range(3):
                square += (obs.nodes[other, column.X + axis] - obs.nodes[one, column.X + axis]) ** 2
                work.direction[axis, one, other] = obs.directions[one * size + other, axis]
            work.distance[one, other] = metres = np.sqrt(square) * cell.metres
            gain = np.exp(obs.path_gain[one, other] * float32(column.GAIN_DECADES * _DECADE))
            offers.path_gain[one, other] = gain
            weak = gain * metres * metres < 10 ** (-6.8 - BLOCKED_DB / 10)
            work.blocked[one, other] = weak & (obs.measured[one, other] != 0) & (one != other)


@compiled
def read_routes(offers: Offers, pieces: int) -> None:
    """Dijkstra's algorithm from the nodes that hold everything, and how much of the audience lies behind each node."""
    node = offers.node
    reached = 0
    for entry in node:
        entry.path_cost = entry.bottleneck = 0.0 if entry.held == pieces else NO_LINK
        entry.settled = False
        entry.parent = -1
        entry.subtree = 0.0
    while True:
        nearest = -1
        least = float32(NO_LINK)
        for index, entry in enumerate(node):
            if not entry.settled and entry.path_cost < least:
                nearest = index
                least = entry.path_cost
        if nearest < 0:
            break
        node[nearest].settled = True
        node[reached].order = nearest
        reached += 1
        for index, entry in enumerate(node):
            cost = offers.cost[nearest, index]
            entry.bottleneck = min(entry.bottleneck, max(node[nearest].bottleneck, cost))
            if least + cost < entry.path_cost:
                entry.path_cost = least + cost
                entry.parent = nearest
    for place in range(reached - 1, -1, -1):
        entry = node[node[place].order]
        if entry.parent >= 0:
            node[entry.parent].subtree += entry.subtree + entry.wants * (1.0 - entry.held / pieces)


@inlined
def _rank(obs: DeliveryObs, offers: Offers, tx: int, rx: int) -> float:
    """Lower is better: the cost, and then a measured path, and then the strain."""
    return offers.cost[tx, rx] * (1.0 + 1e-3 * (obs.strain[tx, rx] + (obs.measured[tx, rx] == 0)))


@compiled
def list_candidates(obs: DeliveryObs, offers: Offers) -> None:
    node = offers.node
    candidates = offers.candidates
    for rx, receiver in enumerate(node):
        first = rx * SENDERS_KEPT
        kept = 0
        for tx, sender in enumerate(node):
            if not news(sender, receiver) or offers.cost[tx, rx] >= NO_LINK:
                continue
            place = kept
            rank = _rank(obs, offers, tx, rx)
            while place and _rank(obs, offers, candidates[first + place - 1].tx, rx) > rank:
                if place < SENDERS_KEPT:
                    candidates[first + place].tx = candidates[first + place - 1].tx
                place -= 1
            if place < SENDERS_KEPT:
                candidates[first + place].tx = tx
            kept = min(kept + 1, SENDERS_KEPT)
        for place in range(SENDERS_KEPT):
            link = candidates[first + place]
            link.rx = rx
            link.tx = link.tx if place < kept else rx
            link.cost = offers.cost[link.tx, rx] if place < kept else 0.0
            link.news = news(node[link.tx], receiver)
            link.unmeasured = obs.measured[link.tx, rx] == 0
            link.frailty = frailty(obs, obs.strain[link.tx, rx])
        receiver.direct_cost = candidates[first].cost


@inlined
def frailty(obs: DeliveryObs, strain: float) -> float:
    """What a unit of path gain between aimed antennas adds to a link's γ / SINR."""
    decades = (obs.setup[column.LINK_BUDGET] + obs.setup[column.INTERFERENCE_FACTOR]) * column.GAIN_DECADES
    return float32(strain * math.exp(min(decades, 25.0) * _DECADE) * obs.frame[column.INTERFERENCE])


@inlined
def relative_gain(cell: Record, cosine: float) -> float:
    """A typical antenna of this beamwidth, against its gain on the aim."""
    root = max(float32(1) - (float32(1) - cosine) * cell.sharpness, float32(0))
    square = root * root
    fourth = square * square
    eighth = fourth * fourth
    return max(eighth * eighth, cell.floor)  # (1 − x / 16)¹⁶ stands in for exp(−x)


@inlined
def _fill_beam(cell: Record, work: Workspace, gains: Array, node: int, aim: int, scale: float, out: Array) -> None:
    x = work.direction[0, node]
    y = work.direction[1, node]
    z = work.direction[2, node]
    aim_x = x[aim]
    aim_y = y[aim]
    aim_z = z[aim]
    for other in range(len(out)):
        place = index_of(other)
        out[place] = scale * relative_gain(cell, aim_x * x[place] + aim_y * y[place] + aim_z * z[place])
    for other in range(len(gains)):
        out[index_of(other)] *= gains[index_of(other)]


@compiled
def estimate_clashes(obs: DeliveryObs, offers: Offers, work: Workspace) -> None:
    cell = offers.cell[0]
    candidates = offers.candidates
    count = len(offers.candidates)
    beamwidth = max(obs.frame[column.BEAMWIDTH], 1e-3) * math.pi
    cell.sharpness = math.log(2.0) / 2 / beamwidth**2
    cell.floor = 1.0 if beamwidth > 4.0 else 0.024 * math.sin(beamwidth / 2) ** 2
    for number, link in enumerate(candidates):
        spare = link.frailty / max(1.0 - obs.strain[link.tx, link.rx], 0.02) * (link.cost > 0)
        _fill_beam(cell, work, offers.path_gain[link.tx], link.tx, link.rx, float32(link.cost > 0), work.own_spill)
        _fill_beam(cell, work, offers.path_gain[0, :0], link.rx, link.tx, float32(spare), work.own_pickup)
        for node in range(len(offers.node)):
            work.spill[node, number] = work.own_spill[node]
            work.pickup[node, number] = work.own_pickup[node]
    for number, link in enumerate(candidates):
        clashes = offers.clashes[number]
        dealt = work.row[0]
        met = work.row[1]
        for rival in range(count if link.cost else 0):  # these two gather, so that the next loop runs in vectors
            other = candidates[index_of(rival)]
            dealt[index_of(rival)] = work.spill[index_of(other.rx), number]
            met[index_of(rival)] = work.pickup[index_of(other.tx), number]
        pickups = work.pickup[link.tx]
        spills = work.spill[link.rx]
        for rival in range(count if link.cost else 0):
            place = index_of(rival)
            clashes[place] = max(dealt[place] * pickups[place], met[place] * spills[place]) > 1
