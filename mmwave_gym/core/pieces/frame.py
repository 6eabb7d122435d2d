"""One frame: pairings carry pieces until the audience has all that it can get. Schedulers plan with this too."""

from ...basics.kinds import Array
from ..jit import inlined
from ..pairing.rules import Beams
from ..pairing.sending import add_hop, count_as_closed, has_room_for, mark_failures, measure_what_was_heard
from ..records import Record, index_of
from .rules import count_pieces, news, rarest_piece, weight
from .state import NO_PIECE, PIECE_BITS, FrameState, beams_of


@inlined
def every_piece(state: FrameState) -> int:
    last = PIECE_BITS[index_of(state.frame.pieces - 1)]
    return last | (last - 1)


@inlined
def find_routes(state: FrameState) -> None:
    """Work out the pieces that each node can still get."""
    nodes = state.nodes
    everything = every_piece(state)
    growing = True
    for node in nodes:
        node.can_get = node.holds
    while growing:
        growing = False
        for rx, receiver in enumerate(nodes):
            for tx, sender in enumerate(nodes):
                if receiver.can_get == everything:
                    break
                if sender.can_get & ~receiver.can_get and state.links[tx, rx].rate > 0.0:
                    receiver.can_get |= sender.can_get
                    growing = True
    state.frame.missing = 0
    for node in nodes:
        state.frame.missing += node.wants * count_pieces(node.can_get & ~node.holds)


@inlined
def left_short(nodes: Array, pieces: int) -> int:
    """The UEs of the audience that lack a piece."""
    count = 0
    for node in nodes:
        count += node.wants & (node.held < pieces)
    return count


@inlined
def begin_frame(state: FrameState, roles: Array, demand: int) -> None:
    """`frame.pieces` and `frame.switch_slots` are set already."""
    frame = state.frame
    everything = every_piece(state)
    frame.demand = demand
    frame.piece_packets = (demand + frame.pieces - 1) // frame.pieces
    frame.total_slots = frame.length = frame.pairings = frame.hops = frame.closed_hops = 0
    frame.failed_links = frame.revision = 0
    frame.serial += 1
    for index, node in enumerate(state.nodes):
        node.holds = roles[index].holds & everything
        node.wants = roles[index].wants
        node.held = count_pieces(node.holds)
    for piece in range(frame.pieces):
        copies = 0
        for node in state.nodes:
            copies += node.holds & PIECE_BITS[index_of(piece)] != 0
        frame.copies[piece] = copies
    find_routes(state)
    frame.done = frame.missing == 0


@inlined
def admits(state: FrameState, tx: int, rx: int) -> bool:
    """Whether a link may join the open pairing, by all three rules."""
    brings_news = news(state.nodes[tx], state.nodes[rx]) != 0
    return brings_news and has_room_for(beams_of(state), state.hops, state.frame, tx, rx)


@inlined
def add_carrying(state: FrameState, tx: int, rx: int, piece: int, collides: bool = False) -> None:
    """Add a link that carries this piece; or `NO_PIECE`, if it collides or has nothing to bring."""
    frame = state.frame
    add_hop(beams_of(state), state.hops, frame, tx, rx, collides)
    hop = state.hops[index_of(frame.hops - 1)]
    length = max(frame.length, frame.switch_slots + weight(frame.piece_packets, hop.rate))
    hop.slots = length
    hop.piece = piece
    if piece != NO_PIECE:
        frame.copies[index_of(piece)] += 1
    frame.total_slots += length - frame.length
    frame.length = length


@inlined
def add_link(state: FrameState, tx: int, rx: int) -> None:
    """Add a link with the piece that the rule picks."""
    piece, _ = rarest_piece(state.frame.copies, state.frame.pieces, news(state.nodes[tx], state.nodes[rx]))
    add_carrying(state, tx, rx, piece)


@inlined
def _hand_over(state: FrameState, hop: Record) -> None:
    frame = state.frame
    receiver = state.nodes[hop.rx]
    if hop.piece == NO_PIECE:
        return
    if not hop.failed:
        receiver.holds |= PIECE_BITS[index_of(hop.piece)]
        receiver.held += 1
        frame.missing -= receiver.wants
    else:
        frame.copies[index_of(hop.piece)] -= 1


@inlined
def close_pairing(state: FrameState) -> None:
    """Send the open pairing. Each link that does not fail delivers its piece."""
    frame = state.frame
    pairing = state.hops[frame.closed_hops : frame.hops]
    cell_changed = False
    if frame.hidden:
        mark_failures(state.links, Beams(state.truth, state.antennas[frame.antenna]), pairing, frame.margin_excess)
        cell_changed = measure_what_was_heard(state.links, state.truth, pairing)
    frame.revision += cell_changed
    count_as_closed(frame, pairing)
    for hop in pairing:
        _hand_over(state, hop)
    frame.length = 0
    if cell_changed:
        find_routes(state)
    frame.done = frame.missing == 0
