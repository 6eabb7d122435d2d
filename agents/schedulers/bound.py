"""Lower bounds on the length of any schedule."""

import math

import numpy as np

from mmwave_gym import Cell
from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.content import Demand
from mmwave_gym.frames.hidden import usable_truth

from .draft import Draft
from .time_sharing import Shipment, least_time

MOST_UES_FOR_CUTS = 30  # beyond this the linear program takes seconds, and counting is mostly the stronger


def lower_bound(cell: Cell, demand: Demand, true_cell: Cell | None = None) -> int:
    """Give a number of slots that no schedule can go below.

    The holders can at most double in a pairing, and no pairing is shorter than the lightest link. In a cell of up to
    30 UEs, it is the larger of that count and a linear program.

    Args:
        cell: The cell. For a hidden episode, give `env.first_cell`.
        demand: A number of packets, or a `Content`.
        true_cell: For a hidden episode, `env.true_cell`. It alone gives no bound, since it may have links, and so
            UEs to serve, that the episode never has.

    Returns:
        The slots.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> lower_bound(square, 12)  # two pairings of at least 4 slots
        8
    """
    if true_cell is not None and true_cell is not cell:
        cell = usable_truth(cell, cell.checked_truth(true_cell))
    draft = Draft(cell, demand)
    counted = counting_bound(draft)
    if cell.num_ues > MOST_UES_FOR_CUTS or not counted or _time_of_a_tree(draft) <= counted:
        return counted
    return max(counted, _time_sharing_bound(draft))


def counting_bound(draft: Draft) -> int:
    """A pairing delivers at most one piece for each holder and for each two nodes, and holders at most double."""
    nodes = draft.state.nodes
    missing = int(draft.state.frame["missing"])
    pairings = 0
    holders = int((nodes["held"] > 0).sum())
    waiting = int(_is_waiting(nodes).sum())
    while missing > 0:
        missing = missing - min(holders, len(nodes) // 2, waiting)
        holders = 2 * holders
        pairings = pairings + 1
    return pairings * int(draft.weights[draft.weights > 0].min()) if pairings else 0


def _is_waiting(nodes: Array) -> Array:
    return nodes["wants"] & (nodes["can_get"] != nodes["holds"])


def _time_of_a_tree(draft: Draft) -> float:
    """One way to share the time, so the linear program can give no more. For one piece, this mostly spares it."""
    reached = draft.state.nodes["held"] > 0
    weights = np.where(draft.weights > 0, draft.weights, np.inf)
    busy = np.zeros(len(reached))
    while True:
        if_sent = np.where(reached[:, None] & ~reached, busy[:, None] + weights, np.inf)  # the sender's time
        tx, rx = np.unravel_index(if_sent.argmin(), if_sent.shape)
        if if_sent[tx, rx] == np.inf:
            return draft.content.pieces * max(busy.max(), busy.sum() / 2 / (len(busy) // 2))
        busy[[tx, rx]] += weights[tx, rx]
        reached[rx] = True


def _time_sharing_bound(draft: Draft) -> int:
    holds = draft.state.nodes["held"] > 0
    tx, rx = np.nonzero(draft.weights * ~holds)
    unit = int(draft.weights[tx, rx].min())
    speeds = unit / draft.weights[tx, rx]  # contents in the time that the lightest link needs for one
    shipment = Shipment(tx, rx, speeds, holds, np.flatnonzero(_is_waiting(draft.state.nodes)))
    least = least_time(draft.cell.num_nodes, [shipment]).time
    return math.ceil(least * unit * draft.content.pieces * (1 - 1e-6))
