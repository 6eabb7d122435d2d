"""The joint optimum over sources and pairings: a shortest path over the sets of holders."""

import dataclasses
import time

import numpy as np

from mmwave_gym import Cell, Schedule
from mmwave_gym.cells.content import Demand

from . import search
from .draft import Draft
from .limits import Limits, checked_time_limit
from .problem import Problem, problem_of
from .tree_greedy import tree_greedy

LIMITS = Limits("optimal", most_ues=16, one_piece_only=True)  # its time grows as 3ⁿ
FIRST_GUESSES = 64
WORK_A_CALL = 200_000  # some milliseconds, after which the clock and Ctrl-C are heard


def optimal(cell: Cell, demand: Demand, time_limit_s: float = 60.0, start: Schedule | None = None) -> Schedule:
    """Find the shortest of all schedules.

    Args:
        cell: The cell, of up to 16 UEs.
        demand: A number of packets, or a `Content` of one piece.
        time_limit_s: After this long, it gives the best that it has found.
        start: A schedule so far, to go on from.

    Returns:
        The schedule, whose `proven` says whether the search finished.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> optimal(square, 12).total_slots
        8
    """
    LIMITS.require(cell.num_ues, demand)
    deadline = time.monotonic() + checked_time_limit(time_limit_s)
    known = tree_greedy(cell, demand, FIRST_GUESSES, start=start)
    draft = Draft(cell, demand, start)
    problem = problem_of(draft)
    state = search.begin(problem, sum(pairing.slots for pairing in known.pairings[len(draft.before) :]))
    while not (proven := search.advance(problem, state, WORK_A_CALL)) and time.monotonic() < deadline:
        pass
    if state.progress[0]["best"] < 0:
        return dataclasses.replace(known, proven=proven)
    _retrace(problem, state, draft)
    return draft.schedule(proven=proven)


def _retrace(problem: Problem, state: search.State, draft: Draft) -> None:
    """Add the pairings of the best path to the draft. The search kept only their sets of holders."""
    path = [int(state.progress[0]["best"])]
    fixed = len(problem.opened)
    while path[-1] != state.progress[0]["origin"]:
        path.append(int(state.parent[path[-1]]))
    for holders, after in zip(path[:0:-1], path[-2::-1], strict=True):
        slots = int(state.cost[after] - state.cost[holders])
        search.find_pairing(problem, state, holders, after & ~holders, slots)
        count = int(np.bitwise_count(after & ~holders))
        for hop in state.trials[count, fixed:count]:
            draft.add(int(hop["tx"]), int(hop["rx"]))
        draft.close()
        fixed = 0
