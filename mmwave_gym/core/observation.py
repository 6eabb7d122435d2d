"""Keeps a world's observation up to date. The columns are part of the environments' contract."""

import math

from .jit import inlined
from .tables import World, index_of

X, Y, Z, HOLDER, SENDING, RECEIVING, SOURCE, STRAIN = range(8)
NODE_COLUMNS = 8
DEMAND, BEST_RATE, EXTENT, BEAMWIDTH, INTERFERENCE, LENGTH, QUEUE, CLOCK = range(8)
FRAME_COLUMNS = 8

PACKET_DECADES = 3.0  # counts of packets appear as log10(1 + count) over this
LEAST_EXTENT_M = 0.1


@inlined
def scaled_packets(count: int) -> float:
    return math.log10(1.0 + count) / PACKET_DECADES


@inlined
def show_cell(world: World, best_rate: float, beamwidth_deg: float) -> None:
    links, positions, seen = world.links, world.positions, world.seen
    size = len(links)
    best_rate = best_rate if best_rate > 0.0 else 1.0
    per_rate = 1.0 / best_rate
    extent_m = LEAST_EXTENT_M
    for tx in range(size):
        for rx in range(size):
            seen.rates[tx, rx] = links[tx, rx].rate * per_rate
            seen.strain[tx, rx] = links[tx, rx].strain
        for axis in range(3):
            extent_m = max(extent_m, abs(positions[tx, axis] - positions[0, axis]))
    per_metre = 1.0 / extent_m
    for node in range(size):
        for axis in range(3):
            seen.nodes[node, X + axis] = (positions[node, axis] - positions[0, axis]) * per_metre
    seen.frame[BEST_RATE] = math.log10(best_rate)
    seen.frame[EXTENT] = math.log10(extent_m)
    seen.frame[BEAMWIDTH] = beamwidth_deg / 180.0
    seen.frame[INTERFERENCE] = world.frame.interference


@inlined
def show_new_frame(world: World) -> None:
    nodes = world.seen.nodes
    for node in range(len(nodes)):
        for column in range(HOLDER, NODE_COLUMNS):
            nodes[node, column] = 0.0
    nodes[0, HOLDER] = 1.0
    world.seen.frame[DEMAND] = scaled_packets(world.frame.demand)
    world.seen.frame[LENGTH] = 0.0


@inlined
def show_open_pairing(world: World) -> None:
    frame, nodes = world.frame, world.seen.nodes
    for index in range(frame.closed_hops, frame.hops):
        hop = world.hops[index_of(index)]
        nodes[hop.tx, SENDING] = nodes[hop.rx, RECEIVING] = 1.0
        nodes[hop.rx, SOURCE] = (hop.tx + 1.0) / len(nodes)
        nodes[hop.rx, STRAIN] = world.links[hop.tx, hop.rx].strain * (1.0 + hop.heard)
    world.seen.frame[LENGTH] = frame.length / frame.demand


@inlined
def show_pairing_closed(world: World) -> None:
    nodes = world.seen.nodes
    for index in range(world.frame.closed_hops, world.frame.hops):
        hop = world.hops[index_of(index)]
        nodes[hop.rx, HOLDER] = 1.0
        nodes[hop.tx, SENDING] = nodes[hop.rx, RECEIVING] = 0.0
        nodes[hop.rx, SOURCE] = nodes[hop.rx, STRAIN] = 0.0
    world.seen.frame[LENGTH] = 0.0
