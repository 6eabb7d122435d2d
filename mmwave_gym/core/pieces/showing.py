"""Keeps the observation of a frame up to date. No rule reads it."""

import math

from ...basics.kinds import Array
from .. import observation as column
from ..jit import inlined
from ..observation import LEAST_EXTENT_M, scaled_gain, scaled_packets, show_rates
from ..pairing.rules import strain_under
from ..records import Record, index_of
from .state import NO_PIECE, PIECE_BITS, EnvState, FrameState, PieceObservation


@inlined
def show_links(env: EnvState) -> None:
    env.obs.frame[column.BEST_RATE] = math.log10(show_rates(env.state.links, env.obs.rates, env.obs.strain))


@inlined
def show_cell(env: EnvState, positions: Array, radio: Record) -> None:
    obs = env.obs
    extent_m = LEAST_EXTENT_M
    show_links(env)
    for node in range(len(positions)):
        for axis in range(3):
            extent_m = max(extent_m, abs(positions[node, axis] - positions[0, axis]))
    per_metre = 1.0 / extent_m
    for node in range(len(positions)):
        for axis in range(3):
            obs.nodes[node, column.X + axis] = (positions[node, axis] - positions[0, axis]) * per_metre
    obs.frame[column.EXTENT] = math.log10(extent_m)
    obs.frame[column.BEAMWIDTH] = radio.beamwidth_deg / 180.0
    obs.frame[column.INTERFERENCE] = env.state.frame.interference


@inlined
def show_new_frame(env: EnvState) -> None:
    nodes = env.obs.nodes
    for node in range(len(nodes)):
        nodes[node, column.HOLDER] = env.state.nodes[node].held / env.state.frame.pieces
        for place in range(column.SENDING, column.NODE_COLUMNS):
            nodes[node, place] = 0.0
    env.obs.frame[column.DEMAND] = scaled_packets(env.state.frame.demand)
    env.obs.frame[column.LENGTH] = 0.0


@inlined
def show_open_pairing(env: EnvState) -> None:
    frame = env.state.frame
    nodes = env.obs.nodes
    for index in range(frame.closed_hops, frame.hops):
        hop = env.state.hops[index_of(index)]
        nodes[hop.tx, column.SENDING] = nodes[hop.rx, column.RECEIVING] = 1.0
        nodes[hop.rx, column.SOURCE] = (hop.tx + 1.0) / len(nodes)
        nodes[hop.rx, column.STRAIN] = strain_under(hop, hop.heard)
    env.obs.frame[column.LENGTH] = frame.length / frame.demand


@inlined
def show_pairing_closed(env: EnvState, first_hop: int) -> None:
    state = env.state
    nodes = env.obs.nodes
    for index in range(first_hop, state.frame.hops):
        hop = state.hops[index_of(index)]
        nodes[hop.rx, column.HOLDER] = state.nodes[hop.rx].held / state.frame.pieces
        nodes[hop.tx, column.SENDING] = nodes[hop.rx, column.RECEIVING] = 0.0
        nodes[hop.rx, column.SOURCE] = nodes[hop.rx, column.STRAIN] = 0.0
    env.obs.frame[column.LENGTH] = 0.0


@inlined
def _show_path(state: FrameState, obs: PieceObservation, tx: int, rx: int) -> None:
    obs.path_gain[tx, rx] = scaled_gain(state.links[tx, rx].gain * (tx != rx))
    obs.measured[tx, rx] = not state.frame.hidden or state.truth[tx, rx].measured


@inlined
def show_new_pieces(state: FrameState, obs: PieceObservation, radio: Record) -> None:
    size = len(state.nodes)
    for tx, node in enumerate(state.nodes):
        obs.audience[tx] = node.wants
        for piece in range(state.frame.pieces):
            obs.held[tx, piece] = node.holds & PIECE_BITS[piece] != 0
            obs.incoming[tx, piece] = 0
        for rx in range(size):
            link = state.links[tx, rx]
            direction = obs.directions[tx * size + rx]
            direction[0] = link.x
            direction[1] = link.y
            direction[2] = link.z
            _show_path(state, obs, tx, rx)
    obs.setup[column.PIECE_PACKETS] = scaled_packets(state.frame.piece_packets)
    obs.setup[column.SWITCH] = scaled_packets(state.frame.switch_slots)
    obs.setup[column.LINK_BUDGET] = scaled_gain(radio.snr_per_gain)
    obs.setup[column.INTERFERENCE_FACTOR] = scaled_gain(radio.interference_factor)


@inlined
def show_pieces_moved(state: FrameState, obs: PieceObservation, first_hop: int) -> None:
    """After a step in the pairing that begins at `first_hop`."""
    pairing = state.hops[first_hop : state.frame.hops]
    closed = state.frame.length == 0
    for hop in pairing:
        if hop.piece != NO_PIECE:
            obs.incoming[hop.rx, hop.piece] = not closed
            obs.held[hop.rx, hop.piece] = state.nodes[hop.rx].holds & PIECE_BITS[hop.piece] != 0
        if closed and state.frame.hidden and not hop.collided:
            for other in pairing:
                _show_path(state, obs, other.tx, hop.rx)
                _show_path(state, obs, hop.rx, other.tx)
