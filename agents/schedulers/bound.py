"""Lower bounds on the length of any schedule."""

import math

import numpy as np

from mmwave_gym import Cell
from mmwave_gym.content import Content, Demand
from mmwave_gym.core.records import Array

from .draft import Draft

MOST_UES_FOR_CUTS = 30  # beyond this the linear program takes seconds, and counting is mostly the stronger
FLOW_UNITS = 10**6  # scipy's maximum flow takes whole numbers
MOST_ROUNDS = 200


def lower_bound(cell: Cell, demand: Demand) -> int:
    """Slots that no schedule can do with less than.

    For a plain demand: holders can at most double in a pairing, and no pairing is shorter than the lightest link.
    For a `Content`, in a cell of up to 30 UEs, it is the larger of that count and a linear program. On a hidden
    channel, give it the true cell.
    """
    draft = Draft(cell, demand)
    counted = counting_bound(draft)
    if Content.stated_in(demand) is None or cell.num_ues > MOST_UES_FOR_CUTS or not counted:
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


def _time_sharing_bound(draft: Draft) -> int:
    """Share time among links so that no node is in two, at most n / 2 run, and every cut carries the content.

    It ignores interference and the start. The cuts are added as they are found violated.
    """
    import highspy

    holds = draft.state.nodes["held"] > 0
    size = draft.cell.num_nodes
    tx, rx = np.nonzero(draft.weights * ~holds)
    unit = int(draft.weights[tx, rx].min())
    speeds = unit / draft.weights[tx, rx]  # contents in the time that the lightest link needs for one
    solver = highspy.Highs()
    links = np.arange(len(tx))
    length = len(tx)  # the last variable is the frame's length
    solver.silent()
    solver.addVars(length + 1, np.zeros(length + 1), np.full(length + 1, np.inf))
    solver.changeColCost(length, 1)

    def share(sharing: Array, at_once: int) -> None:
        solver.addRow(
            -np.inf, 0, len(sharing) + 1, np.append(sharing, length), np.append(np.ones(len(sharing)), -at_once)
        )

    share(links, size // 2)
    for node in range(size):
        share(links[(tx == node) | (rx == node)], 1)
    waiting = np.flatnonzero(_is_waiting(draft.state.nodes))
    cuts = [np.arange(size) == ue for ue in waiting]
    least = 0.0
    for _ in range(MOST_ROUNDS):  # each round's optimum is a bound already
        for behind in cuts:
            crossing = links[behind[rx] & ~behind[tx]]
            solver.addRow(1, np.inf, len(crossing), crossing, speeds[crossing])
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        times = np.array(solver.getSolution().col_value)
        capacities = np.zeros((size, size), np.int32)
        capacities[tx, rx] = np.minimum(times[:-1] * speeds, 2) * FLOW_UNITS
        capacities[0, holds] = 2 * FLOW_UNITS
        least = times[-1]
        cuts = _violated_cuts(capacities, waiting)
        if not cuts:
            break
    return math.ceil(least * unit * draft.content.pieces * (1 - 1e-6))


def _violated_cuts(capacities: Array, waiting: Array) -> list[Array]:
    """Sets of nodes that less than the whole content can enter."""
    from scipy import sparse

    graph = sparse.csr_array(capacities)
    cuts = {}
    for ue in waiting.tolist():
        result = sparse.csgraph.maximum_flow(graph, 0, ue)
        if result.flow_value < FLOW_UNITS * (1 - 1e-3):
            spare = capacities > result.flow.toarray()
            for cut in (_reached(spare.T, ue), ~_reached(spare, 0)):
                cuts[cut.tobytes()] = cut
    return list(cuts.values())


def _reached(edges: Array, origin: int) -> Array:
    reached = np.arange(len(edges)) == origin
    while (joining := edges[reached].any(axis=0) & ~reached).any():
        reached |= joining
    return reached
