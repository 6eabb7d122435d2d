"""One pairing with no central scheduler: links collide where the rules would have refused them."""

from ...basics.kinds import Array
from ..jit import compiled, inlined
from ..pairing.offers import clear_mask
from ..tables import at
from .frame import add_carrying, add_link
from .rules import news, rarest_piece
from .showing import show_pieces_moved
from .state import NO_PIECE, EnvState, PieceObservation
from .step import close


@inlined
def _is_heard(links: Array, targets: Array, tx: int, rx: int) -> bool:
    """A node that listens aims at the strongest of those that address it, and then at the lowest."""
    if targets[rx] != rx:
        return False
    for rival, its_target in enumerate(targets):
        addresses_it = its_target == rx and rival != rx
        if addresses_it and (links[rival, rx].gain, tx) > (links[tx, rx].gain, rival):
            return False
    return True


@compiled
def contend(batch: EnvState, piece_obs: PieceObservation, targets: Array, known_copies: Array | None) -> None:
    """Each node sends to its target, or listens if that is itself. Only this pairing's links stay in `hops`.

    With `known_copies`, (n, pieces), each sender picks the piece that is rarest as far as it knows.
    """
    env = at(batch, 0)
    env.state.frame.hops = env.state.frame.closed_hops = 0
    for tx, rx in enumerate(targets):
        if rx == tx:
            continue
        if not _is_heard(env.state.links, targets, tx, rx):
            add_carrying(env.state, tx, rx, NO_PIECE, True)
        elif known_copies is None:
            add_link(env.state, tx, rx)
        else:
            wanted = news(env.state.nodes[tx], env.state.nodes[rx])
            piece, _ = rarest_piece(known_copies[tx], env.state.frame.pieces, wanted)
            add_carrying(env.state, tx, rx, piece)
    clear_mask(env.offers)
    close(env)
    show_pieces_moved(env.state, at(piece_obs, 0), 0)
