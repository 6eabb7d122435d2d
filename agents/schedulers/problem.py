"""A frame as the compiled solvers see it."""

from typing import NamedTuple

import numpy as np

from mmwave_gym.core.tables import Array

from .draft import Draft

NEVER = 2**60  # the weight of a missing link; a few may be added without overflow


class Problem(NamedTuple):
    links: Array  # LINK (n, n)
    antenna: Array  # ANTENNA (1,)
    weights: Array  # int64 (n, n)
    sources: Array  # int64 (n, n): for each receiver, all nodes, the strongest sender first
    wanting: Array  # bool (n,): reachable, and in no link of the start
    start: Array  # HOP: the schedule so far
    closed: int  # how many of those hops are in closed pairings
    pairings: int  # closed so far
    open_slots: int


def problem_of(draft: Draft) -> Problem:
    cell, start = draft.cell, draft.hops[: draft.count]
    links, opened = cell.link_table, start[draft.closed :]
    wanting = np.ones(cell.num_nodes, bool)
    wanting[[0, *cell.unreachable, *start["rx"]]] = False
    return Problem(
        links,
        cell.radio.pattern.table,
        np.where(draft.weights > 0, draft.weights, NEVER),
        np.ascontiguousarray(np.lexsort((links["strain"].T, -cell.rates.T))),
        wanting,
        start,
        draft.closed,
        draft.pairings,
        int(draft.weights[opened["tx"], opened["rx"]].max(initial=0)),
    )
