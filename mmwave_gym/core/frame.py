"""One frame: links join a pairing, and a pairing closes, delivers and measures. Schedulers plan with this too."""

from .jit import inlined
from .rules import count_pieces, delivers, fits, interference, join, news, rarest_piece, weight
from .tables import NO_PIECE, PIECE_BITS, Array, FrameState, index_of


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
def left_short(state: FrameState) -> int:
    count = 0
    for node in state.nodes:
        count += node.wants & (node.held < state.frame.pieces)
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
    opened = state.hops[state.frame.closed_hops : state.frame.hops]
    return news(state.nodes[tx], state.nodes[rx]) != 0 and fits(state.links, state.antenna, opened, tx, rx, 1.0)


@inlined
def add_hop(state: FrameState, tx: int, rx: int, piece: int) -> None:
    """Add a link that carries this piece, or `NO_PIECE` if it only interferes."""
    frame = state.frame
    join(state.links, state.antenna, state.hops, frame.closed_hops, frame.hops, tx, rx)
    length = max(frame.length, frame.switch_slots + weight(frame.piece_packets, state.links[tx, rx].rate))
    hop = state.hops[index_of(frame.hops)]
    hop.pairing = frame.pairings
    hop.slots = length
    hop.piece = piece
    hop.failed = piece == NO_PIECE
    if piece != NO_PIECE:
        frame.copies[index_of(piece)] += 1
    frame.hops += 1
    frame.total_slots += length - frame.length
    frame.length = length


@inlined
def add_link(state: FrameState, tx: int, rx: int) -> None:
    """Add a link with the piece that the rule picks."""
    add_hop(state, tx, rx, rarest_piece(state.frame, news(state.nodes[tx], state.nodes[rx])))


@inlined
def _measure_path(state: FrameState, tx: int, rx: int) -> bool:
    """Believe the truth about one path, and say whether that changed anything."""
    believed = state.links[tx, rx]
    true = state.truth[tx, rx]
    changed = (believed.gain, believed.rate, believed.strain) != (true.gain, true.rate, true.strain)
    believed.gain = true.gain
    believed.leak = true.leak
    believed.rate = true.rate
    believed.strain = true.strain
    true.measured = True
    return changed


@inlined
def _meet_the_truth(state: FrameState, pairing: Array) -> bool:
    """Fail the links that the true cell does not carry, and measure. Says whether the believed cell changed."""
    for place, hop in enumerate(pairing):
        heard = 0.0
        for other_place, other in enumerate(pairing):
            if other_place != place:
                heard += interference(state.truth, state.antenna, other.tx, other.rx, hop.tx, hop.rx)
        hop.failed |= not delivers(state.links[hop.tx, hop.rx], state.truth[hop.tx, hop.rx], heard)
    changed = False
    for hop in pairing:
        for other in pairing if hop.piece != NO_PIECE else pairing[:0]:
            changed |= _measure_path(state, other.tx, hop.rx) | _measure_path(state, hop.rx, other.tx)
    return changed


@inlined
def hand_over(state: FrameState) -> None:
    """End the open pairing: each link that has not failed delivers its piece."""
    frame = state.frame
    for index in range(frame.closed_hops, frame.hops):
        hop = state.hops[index_of(index)]
        if not hop.failed:
            state.nodes[hop.rx].holds |= PIECE_BITS[index_of(hop.piece)]
            state.nodes[hop.rx].held += 1
            frame.missing -= state.nodes[hop.rx].wants
            continue
        frame.failed_links += 1
        if hop.piece != NO_PIECE:
            frame.copies[index_of(hop.piece)] -= 1
    frame.pairings += 1
    frame.closed_hops = frame.hops
    frame.length = 0


@inlined
def close_pairing(state: FrameState) -> None:
    frame = state.frame
    changed = frame.hidden and _meet_the_truth(state, state.hops[frame.closed_hops : frame.hops])
    hand_over(state)
    if changed:
        frame.revision += 1
        find_routes(state)
    frame.done = frame.missing == 0
