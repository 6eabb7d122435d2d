"""Keeps an observation up to date. No rule reads it. The columns are part of the environments' contract."""

import math

from .jit import inlined
from .tables import NO_PIECE, PIECE_BITS, Array, DeliveryObservation, EnvState, FrameState, Record, index_of

X, Y, Z, HOLDER, SENDING, RECEIVING, SOURCE, STRAIN = range(8)
NODE_COLUMNS = 8
DEMAND, BEST_RATE, EXTENT, BEAMWIDTH, INTERFERENCE, LENGTH, QUEUE, CLOCK = range(8)
FRAME_COLUMNS = 8
PIECE_PACKETS, SWITCH, LINK_BUDGET, INTERFERENCE_FACTOR = range(4)
SETUP_COLUMNS = 4

PACKET_DECADES = 3.0  # counts of packets and of slots appear as log10(1 + count) over this
GAIN_DECADES = 10.0  # gains appear in units of 100 dB
LEAST_GAIN = 1e-30
LEAST_EXTENT_M = 0.1


@inlined
def scaled_packets(count: int) -> float:
    return math.log10(1.0 + count) / PACKET_DECADES


@inlined
def scaled_gain(gain: float) -> float:
    return math.log10(min(max(gain, LEAST_GAIN), 1 / LEAST_GAIN)) / GAIN_DECADES


@inlined
def show_links(env: EnvState) -> None:
    links = env.state.links
    seen = env.seen
    best_rate = 0.0
    for tx in range(len(links)):
        best_of_row = 0.0
        for rx in range(len(links)):
            link = links[index_of(tx), index_of(rx)]
            best_of_row = max(best_of_row, link.rate)
            seen.strain[index_of(tx), index_of(rx)] = link.strain
        best_rate = max(best_rate, best_of_row)
    best_rate = best_rate if best_rate > 0.0 else 1.0
    per_rate = 1.0 / best_rate
    for tx in range(len(links)):
        for rx in range(len(links)):
            seen.rates[index_of(tx), index_of(rx)] = links[index_of(tx), index_of(rx)].rate * per_rate
    seen.frame[BEST_RATE] = math.log10(best_rate)


@inlined
def show_cell(env: EnvState, positions: Array, radio: Record) -> None:
    seen = env.seen
    extent_m = LEAST_EXTENT_M
    show_links(env)
    for node in range(len(positions)):
        for axis in range(3):
            extent_m = max(extent_m, abs(positions[node, axis] - positions[0, axis]))
    per_metre = 1.0 / extent_m
    for node in range(len(positions)):
        for axis in range(3):
            seen.nodes[node, X + axis] = (positions[node, axis] - positions[0, axis]) * per_metre
    seen.frame[EXTENT] = math.log10(extent_m)
    seen.frame[BEAMWIDTH] = radio.beamwidth_deg / 180.0
    seen.frame[INTERFERENCE] = env.state.frame.interference


@inlined
def show_new_frame(env: EnvState) -> None:
    nodes = env.seen.nodes
    for node in range(len(nodes)):
        nodes[node, HOLDER] = env.state.nodes[node].held / env.state.frame.pieces
        for column in range(SENDING, NODE_COLUMNS):
            nodes[node, column] = 0.0
    env.seen.frame[DEMAND] = scaled_packets(env.state.frame.demand)
    env.seen.frame[LENGTH] = 0.0


@inlined
def show_open_pairing(env: EnvState) -> None:
    frame = env.state.frame
    nodes = env.seen.nodes
    for index in range(frame.closed_hops, frame.hops):
        hop = env.state.hops[index_of(index)]
        nodes[hop.tx, SENDING] = nodes[hop.rx, RECEIVING] = 1.0
        nodes[hop.rx, SOURCE] = (hop.tx + 1.0) / len(nodes)
        nodes[hop.rx, STRAIN] = env.state.links[hop.tx, hop.rx].strain * (1.0 + hop.heard)
    env.seen.frame[LENGTH] = frame.length / frame.demand


@inlined
def show_pairing_closed(env: EnvState, first_hop: int) -> None:
    state = env.state
    nodes = env.seen.nodes
    for index in range(first_hop, state.frame.hops):
        hop = state.hops[index_of(index)]
        nodes[hop.rx, HOLDER] = state.nodes[hop.rx].held / state.frame.pieces
        nodes[hop.tx, SENDING] = nodes[hop.rx, RECEIVING] = 0.0
        nodes[hop.rx, SOURCE] = nodes[hop.rx, STRAIN] = 0.0
    env.seen.frame[LENGTH] = 0.0


@inlined
def _show_path(state: FrameState, seen: DeliveryObservation, tx: int, rx: int) -> None:
    seen.path_gain[tx, rx] = scaled_gain(state.links[tx, rx].gain * (tx != rx))
    seen.measured[tx, rx] = not state.frame.hidden or state.truth[tx, rx].measured


@inlined
def show_new_delivery(state: FrameState, seen: DeliveryObservation, radio: Record) -> None:
    size = len(state.nodes)
    for tx, node in enumerate(state.nodes):
        seen.audience[tx] = node.wants
        for piece in range(state.frame.pieces):
            seen.held[tx, piece] = node.holds & PIECE_BITS[piece] != 0
            seen.incoming[tx, piece] = 0
        for rx in range(size):
            link = state.links[tx, rx]
            direction = seen.directions[tx * size + rx]
            direction[0] = link.x
            direction[1] = link.y
            direction[2] = link.z
            _show_path(state, seen, tx, rx)
    seen.setup[PIECE_PACKETS] = scaled_packets(state.frame.piece_packets)
    seen.setup[SWITCH] = scaled_packets(state.frame.switch_slots)
    seen.setup[LINK_BUDGET] = scaled_gain(radio.snr_per_gain)
    seen.setup[INTERFERENCE_FACTOR] = scaled_gain(radio.interference_factor)


@inlined
def show_delivery_step(state: FrameState, seen: DeliveryObservation, first_hop: int) -> None:
    """After a step in the pairing that begins at `first_hop`."""
    pairing = state.hops[first_hop : state.frame.hops]
    closed = state.frame.length == 0
    for hop in pairing:
        if hop.piece == NO_PIECE:
            continue
        seen.incoming[hop.rx, hop.piece] = not closed
        seen.held[hop.rx, hop.piece] = state.nodes[hop.rx].holds & PIECE_BITS[hop.piece] != 0
        for other in pairing if closed and state.frame.hidden else pairing[:0]:
            _show_path(state, seen, other.tx, hop.rx)
            _show_path(state, seen, hop.rx, other.tx)
