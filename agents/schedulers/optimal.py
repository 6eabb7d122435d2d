"""The joint optimum over sources and pairings: a shortest path over the sets of holders."""

import time

import numpy as np

from mmwave_gym import Cell, Schedule

from . import search
from .draft import Draft
from .limits import checked_time_limit, require_small
from .problem import Problem, problem_of
from .tree_greedy import tree_greedy

FIRST_GUESSES = 64
WORK_A_CALL = 200_000  # some milliseconds, after which the clock and Ctrl-C are heard


def optimal(cell: Cell, demand: int, time_limit_s: float = 60.0, start: Schedule | None = None) -> Schedule:
    """The shortest schedule that goes on from `start`. If time runs out, the best found, with `proven` false."""
    require_small("optimal", cell.num_ues)
    deadline = time.monotonic() + checked_time_limit(time_limit_s)
    known = tree_greedy(cell, demand, FIRST_GUESSES, start=start)
    draft = Draft(cell, demand, start)
    problem = problem_of(draft)
    slots_left = sum(pairing.slots for pairing in known.pairings[draft.pairings :])
    state = search.begin(problem, slots_left)
    while not (proven := search.advance(problem, state, WORK_A_CALL)) and time.monotonic() < deadline:
        pass
    if state.cost[state.progress[0]["goal"]] >= slots_left:
        return Schedule(known.pairings, cell.names, proven=proven)
    _retrace(problem, state, draft)
    return draft.schedule(proven=proven)


def _retrace(problem: Problem, state: search.State, draft: Draft) -> None:
    """Add the pairings of the best path to the draft. The search kept only their sets of holders."""
    path = [int(state.progress[0]["goal"])]
    while path[-1] != state.progress[0]["origin"]:
        path.append(int(state.parent[path[-1]]))
    for holders, after in zip(path[:0:-1], path[-2::-1], strict=True):
        slots = int(state.cost[after] - state.cost[holders])
        search.find_pairing(problem, state, holders, after & ~holders, slots)
        count = int(np.bitwise_count(after & ~holders))
        for hop in state.trials[count, draft.count - draft.closed : count]:
            draft.add(int(hop["tx"]), int(hop["rx"]))
        draft.close()
