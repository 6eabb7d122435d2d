"""`local-search`: the strongest unlearned scheduler, given time."""

import math
import time

from numpy.typing import ArrayLike

from mmwave_gym import Cell, Schedule
from mmwave_gym.cells.content import Demand

from ..seeds import checked_seed
from .bound import counting_bound
from .draft import Draft
from .limits import checked_iterations, checked_time_limit, in_portions
from .order_search import climb_steps, search_for
from .problem import problem_of, with_needed_relays
from .rarest_first import best_of_runs
from .tree_greedy import best_schedule, greedy_for

DEFAULT_ITERATIONS = 256


def local_search(
    cell: Cell,
    demand: Demand,
    iterations: int | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    start: Schedule | None = None,
    measured: ArrayLike | None = None,
) -> Schedule:
    """Improve a greedy schedule step by step.

    With one piece in a known cell, it climbs on each pairing's order of UEs, starting from `tree_greedy`. Otherwise it
    keeps a random beginning of its best schedule, and finishes that with a noisy `rarest_first`.

    Args:
        cell: The cell.
        demand: A number of packets, or a `Content`.
        iterations: The steps to try, 256 by default. A count gives the same schedule every time.
        time_limit_s: It stops after this long, if that comes first.
        seed: Picks the noise.
        start: A schedule so far, to go on from.
        measured: An n × n table of the paths that have been measured. It is wary of the others.

    Returns:
        The schedule.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> local_search(square, 12, iterations=32).total_slots
        8
    """
    deadline = time.monotonic() + (math.inf if time_limit_s is None else checked_time_limit(time_limit_s))
    count: float = DEFAULT_ITERATIONS if deadline == math.inf else math.inf
    if iterations is not None:
        count = checked_iterations(iterations)
    draft = Draft(cell, demand, start, measured)
    if draft.content.pieces > 1 or draft.measured is not None:
        return best_of_runs(draft, count, checked_seed(seed), search=True, deadline=deadline)
    problem = with_needed_relays(problem_of(draft))
    greedy = greedy_for(problem, checked_seed(seed))
    search = search_for(problem)
    least = counting_bound(draft)
    for first, end in in_portions(count, deadline):
        climb_steps(problem, greedy, search, first, end)
        if greedy.run["best_slots"].item() <= least:
            break
    return best_schedule(draft, problem, greedy)
