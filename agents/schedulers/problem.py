"""A frame of one piece, as its compiled solvers see it."""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array

from .draft import Draft

NEVER = 2**60  # the weight of a missing link; a few may be added without overflow


class Problem(NamedTuple):
    links: Array  # LINK (n, n)
    antenna: Array  # ANTENNA (1,)
    weights: Array  # int64 (n, n), the time to turn the beams included
    sources: Array  # int64 (n, n): for each receiver, all nodes, the strongest sender first
    holds: Array  # bool (n,)
    waiting: Array  # bool (n,): reachable, no holder, and not in the open pairing
    wants: Array  # bool (n,)
    opened: Array  # HOP: the links of the open pairing
    open_slots: int


def problem_of(draft: Draft) -> Problem:
    cell = draft.cell
    nodes = draft.state.nodes
    opened = draft.hops.copy()
    holds = nodes["holds"] != 0
    waiting = (nodes["can_get"] != 0) & ~holds
    waiting[opened["rx"]] = False
    return Problem(
        cell.link_table,
        cell.radio.pattern.table,
        np.where(draft.weights > 0, draft.weights, NEVER),
        np.ascontiguousarray(np.lexsort((cell.link_table["strain"].T, -cell.link_table["rate"].T))),
        holds,
        waiting,
        nodes["wants"].copy(),
        opened,
        int(draft.state.frame["length"]),
    )


def with_needed_relays(problem: Problem) -> Problem:
    """The problem in which only the audience waits, and the relays on its shortest routes."""
    if not (problem.waiting & ~problem.wants).any():
        return problem
    from scipy.sparse.csgraph import dijkstra

    served = np.flatnonzero(problem.holds).tolist() + problem.opened["rx"].tolist()
    costs = np.where(problem.weights < NEVER, problem.weights, 0).astype(float)
    _, parents, _ = dijkstra(costs, indices=served, return_predecessors=True, min_only=True)
    needed = np.zeros_like(problem.waiting)
    for node in np.flatnonzero(problem.waiting & problem.wants).tolist():
        while problem.waiting[node] and not needed[node]:
            needed[node] = True
            node = parents[node]
    return problem._replace(waiting=needed)
