"""Problem P1 of Niu et al.: the best schedule on the paths of Algorithm 1, as a mixed-integer linear program."""

import dataclasses
import math
import time

import numpy as np

from mmwave_gym import Cell, Schedule, select_paths
from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.cell import Link
from mmwave_gym.cells.content import Demand

from .draft import Draft
from .limits import Limits, checked_time_limit
from .linear_program import LinearProgram
from .paper import pcds

LIMITS = Limits("milp", most_ues=64, plain_demand_only=True)  # it has n³ / 2 variables
SCOPE = "on the paths of Algorithm 1"


def milp(cell: Cell, demand: Demand, max_hops: int | None = 4, time_limit_s: float = 10.0) -> Schedule:
    """Solve the paper's mixed-integer program, which finds the best schedule on the paths of PCDS.

    Args:
        cell: The cell, of up to 64 UEs.
        demand: A number of packets.
        max_hops: The most links in a path. None is no limit.
        time_limit_s: After this long, it gives the better of PCDS and the best that it has found.

    Returns:
        The schedule, whose `proven` says whether the solver finished.

    Example:
        >>> best = milp(paper_cell(), 6, max_hops=3)
        >>> best.total_slots, best.proven
        (8, True)
    """
    LIMITS.require(cell.num_ues, demand)
    deadline = time.monotonic() + checked_time_limit(time_limit_s)
    known = dataclasses.replace(pcds(cell, demand, max_hops), proof_scope=SCOPE)
    links = select_paths(cell, max_hops).links
    if not links:
        return dataclasses.replace(known, proven=True)
    weights = cell.weights(demand)[tuple(np.array(links).T)]
    unit = int(np.gcd.reduce(weights))
    program, active = _formulate(cell, links, weights // unit)
    result = program.solve(deadline)
    if result is None:
        return dataclasses.replace(known, proven=False)

    found = _read(Draft(cell, demand), links, result.values[active].argmax(axis=1))
    best = known if found is None or found.total_slots > known.total_slots else found
    # The solver works to a tolerance, so only its bound, held against the true length, is a proof.
    proven = result.least_cost is not None and best.total_slots <= math.ceil(result.least_cost - 1e-6) * unit
    return dataclasses.replace(best, proven=bool(proven), rescued=known.rescued, proof_scope=SCOPE)


def _formulate(cell: Cell, links: list[Link], weights: Array) -> tuple[LinearProgram, Array]:
    """The program, and its variables a[link, pairing]. There are as many pairings as links; some stay empty."""
    count = len(links)
    longest = float(weights.max())
    program = LinearProgram()
    length = program.variables(count, high=longest, integer=True, cost=1)  # δ
    active = program.variables((count, count), high=1, integer=True)  # a
    airtime = program.variables((count, count), high=longest)  # ξ = δ · a

    program.sums(active, 1, low=1, high=1)  # each link sends once
    program.sums(airtime, 1, low=weights)  # and for long enough
    program.rows([(1, length), (-1, airtime)], low=0)
    program.rows([(longest, active), (-1, airtime)], low=0)
    program.rows([(1, length), (longest, active), (-1, airtime)], high=longest)

    feeder = {rx: index for index, (_, rx) in enumerate(links)}
    so_far = np.tri(count)
    for index, (tx, _) in enumerate(links):
        if tx in feeder:  # a relay is served no later than it sends
            program.sums(np.append(active[feeder[tx]], active[index]), np.hstack([so_far, -so_far]), low=0)
    adjacent = np.array([[bool({*one} & {*other}) for other in links] for one in links])
    one, other = np.nonzero(np.triu(adjacent, 1))
    program.rows([(1, active[one]), (1, active[other])], high=1)
    if cell.interference:
        _add_rule_3(program, cell, links, active, adjacent)
    return program, active


def _add_rule_3(program: LinearProgram, cell: Cell, links: list[Link], active: Array, adjacent: Array) -> None:
    one, other = np.nonzero(np.triu(~adjacent))
    together = program.variables((len(one), len(links)), high=1)  # ω = a · a
    program.rows([(1, together), (-1, active[one])], high=0)
    program.rows([(1, together), (-1, active[other])], high=0)
    program.rows([(1, together), (-1, active[one]), (-1, active[other])], low=-1)
    table = cell.link_table
    for index, link in enumerate(links):
        pairs = np.flatnonzero((one == index) | (other == index))
        rivals: list[int] = ((one + other)[pairs] - index).tolist()
        heard = [cell.beams.interference(*links[rival], *link) for rival in rivals]
        # In units of the signal over γ. Any share above 1 forbids the pair, so a cap only helps the tolerances.
        strain = table[link]["strain"]
        shares = np.minimum(strain * np.array(heard), 2)
        program.sums(np.vstack([active[index], together[pairs]]).T, np.append(1 - strain, -shares), low=0)


def _read(draft: Draft, links: list[Link], pairing_of: Array) -> Schedule | None:
    """The solver's schedule, unless its tolerance let an illegal link through."""
    for pairing in np.unique(pairing_of):
        for index in np.flatnonzero(pairing_of == pairing):
            if not draft.admits(*links[index]):
                return None
            draft.add(*links[index])
        draft.close()
    return draft.schedule()
