"""Rule 1, the piece that a link carries, and the slots that it takes."""

import math

from ...basics.kinds import Array
from ...basics.validation import MOST_ROUNDING_SLOTS, ROUNDING
from ..jit import compiled, inlined
from ..records import Record, index_of
from .state import NO_PIECE, PIECE_BITS

MORE_THAN_ANY_COPIES = 2**14


@inlined
def weight(demand: int, rate: float) -> int:
    """Slots that a link needs to carry `demand` packets at `rate` packets a slot."""
    exact = demand / rate
    return math.ceil(exact - min(exact * ROUNDING, MOST_ROUNDING_SLOTS))  # 21 / 0.7 is 30.000000000000004


@compiled
def fill_weights(links: Array, demand: int, weights: Array) -> None:
    """The weight of every link; 0 where there is none."""
    for tx in range(len(links)):
        for rx in range(len(links)):
            rate = links[tx, rx].rate
            weights[tx, rx] = weight(demand, rate) if rate > 0.0 else 0


@inlined
def news(sender: Record, receiver: Record) -> int:
    """Rule 1: the pieces that a link could bring. A link needs at least one."""
    return sender.holds & ~receiver.holds


@inlined
def count_pieces(pieces: int) -> int:
    count = 0
    while pieces:  # the compiler makes this one instruction
        pieces = pieces & (pieces - 1)
        count += 1
    return count


@inlined
def rarest_piece(copies: Array, count: int, pieces: int) -> tuple[int, int]:
    """The piece of a set with fewest copies, and then the lowest; and its copies. The content has `count` pieces."""
    rarest = NO_PIECE
    fewest = MORE_THAN_ANY_COPIES
    for piece in range(count):
        in_set = pieces & PIECE_BITS[index_of(piece)]
        held_by = copies[index_of(piece)] if in_set else MORE_THAN_ANY_COPIES
        if held_by < fewest:
            rarest = piece
            fewest = held_by
    return rarest, fewest
