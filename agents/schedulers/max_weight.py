"""The textbook rule: take links greedily, by rate × the pieces that they could bring."""

import numpy as np

from mmwave_gym import Cell, Schedule
from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.content import Demand
from mmwave_gym.core.actions import link_action, link_of
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.pieces.frame import admits
from mmwave_gym.core.pieces.rules import count_pieces, news, weight
from mmwave_gym.core.pieces.state import FrameState

from .draft import Draft, add_link, close_pairing
from .sorting import sort_falling


def max_weight(cell: Cell, demand: Demand, start: Schedule | None = None, most_pairings: int | None = None) -> Schedule:
    """The textbook rule: fill each pairing with the legal links of greatest rate × pieces to bring.

    A UE outside the audience comes last, and is served only where that does not lengthen a pairing.

    Args:
        cell: The cell.
        demand: A number of packets, or a `Content`.
        start: A schedule so far, to go on from.
        most_pairings: It stops after this many more.

    Returns:
        The schedule.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> max_weight(square, 12, most_pairings=1).total_slots  # along a side, at the top rate
        4
    """
    draft = Draft(cell, demand, start)
    scores = np.zeros(cell.num_nodes**2)
    order = np.zeros(cell.num_nodes**2, np.int64)
    return draft.extended(lambda: _send_pairing(draft.state, scores, order), most_pairings)


@compiled
def _send_pairing(state: FrameState, scores: Array, order: Array) -> None:
    frame = state.frame
    size = len(state.nodes)
    count = 0
    for tx, sender in enumerate(state.nodes):
        for rx, receiver in enumerate(state.nodes):
            score = state.links[tx, rx].rate * count_pieces(news(sender, receiver))
            action = link_action(size, 0, tx, rx)
            if score > 0:
                scores[action] = score if receiver.wants else -1 / score
                order[count] = action
                count += 1
    sort_falling(order[:count], scores)
    for action in order[:count]:
        _, tx, rx = link_of(action, size)
        lengthens = 0 < frame.length < frame.switch_slots + weight(frame.piece_packets, state.links[tx, rx].rate)
        if (state.nodes[rx].wants or not lengthens) and admits(state, tx, rx):
            add_link(state, tx, rx)
    close_pairing(state)
