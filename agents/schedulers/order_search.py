"""`local-search` for one piece: a hill-climb on each pairing's order of UEs, and on its limit.

It allows one slot less than the best schedule so far takes, and counts the UEs that are then left unserved. That count
falls in small steps, where the length would stay the same until a whole pairing goes.
"""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pieces.state import HOP
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import record

from .problem import NEVER, Problem
from .tree_greedy import Greedy, begin_run, choose_limit, fill, judge_promise, keep_if_best, rank_waiting, send

# Tuned on validation cells.
FRESH_RUNS = 16  # at the start of each climb
PATIENCE_A_UE = 4  # steps without a gain, after which the climb starts again
# Shares of the steps.
REDRAW_SHARE = 0.4
LIMIT_SHARE = 0.03
RESCUE_SHARE = 0.3
URGENT = 1e6  # the promise of a UE that an earlier pairing used to serve

_CLIMB = record(left="i8", hops="i8", pairings="i8", idle="i8", fresh_runs="i8")


class Genes(NamedTuple):
    """What decides a schedule, with one row a pairing."""

    promise: Array  # (n, n)
    limit: Array  # (n,)


class Search(NamedTuple):
    climb: Array  # _CLIMB (1,): the schedule that the climb stands on
    hops: Array  # HOP (n,): its links
    slots: Array  # (n,): the slots of its pairings
    genes: Genes
    tried: Genes
    tried_slots: Array
    left: Array  # the UEs that the climb's schedule leaves unserved


def search_for(problem: Problem) -> Search:
    size = len(problem.weights)
    climb = np.zeros(1, _CLIMB)
    climb["left"] = NEVER
    genes, tried = (Genes(np.zeros((size + 1, size)), np.zeros(size + 1, np.int64)) for _ in range(2))
    slots, tried_slots = np.zeros((2, size + 1), np.int64)
    return Search(climb, np.zeros(size, HOP), slots, genes, tried, tried_slots, np.zeros(size, np.int64))


@inlined
def _copy_genes(source: Genes, target: Genes, first: int, end: int) -> None:
    for pairing in range(first, end):
        target.limit[pairing] = source.limit[pairing]
        for ue in range(source.promise.shape[1]):
            target.promise[pairing, ue] = source.promise[pairing, ue]


@inlined
def _keep_first(greedy: Greedy, search: Search, pairings: int) -> int:
    """Send the first pairings of the climb's schedule again, and give their slots."""
    first = total = 0
    for pairing in range(pairings):
        end = first
        while search.hops[end].pairing == pairing:
            end += 1
        send(greedy, search.hops[first:end])
        first = end
        total += search.slots[pairing]
    return total


@inlined
def _mutate(greedy: Greedy, search: Search, pairing: int) -> None:
    run = greedy.run[0]
    genes = search.tried
    promise = search.tried.promise[pairing]
    if uniform(run) < LIMIT_SHARE:
        genes.limit[pairing] = greedy.lengths[int(uniform(run) * len(greedy.lengths))]
        return
    rank_waiting(greedy, promise)
    for _ in range(1 + int(3 * uniform(run) ** 2) if run.waiting else 0):
        ue = greedy.order[int(uniform(run) * run.waiting)]
        if uniform(run) < RESCUE_SHARE and search.climb[0].left < NEVER:
            ue = search.left[int(uniform(run) * search.climb[0].left)]
        beside = greedy.order[int(uniform(run) ** 2 * min(run.waiting, run.holders + 1))]
        promise[ue] = promise[beside] + 0.01 * (uniform(run) - 0.3)


@compiled
def _finish(problem: Problem, greedy: Greedy, search: Search, total: int, known: int) -> int:
    """Go on by the tried genes up to pairing `known`, and greedily after it, while time is left. Gives the slots."""
    run = greedy.run[0]
    genes = search.tried
    while run.waiting + run.fixed:
        pairing = run.pairings
        promise = genes.promise[run.pairings]
        allowed = run.best_slots - 1 - total
        more = allowed // greedy.lengths[0]  # pairings
        if more == 0 or (run.fixed and allowed < problem.open_slots):
            break
        if more < 20 and run.waiting - run.holders * (2**more - 1) > search.climb[0].left:  # even doubling is too slow
            break
        if pairing >= known:
            judge_promise(greedy)
            for ue in range(len(promise)):
                promise[ue] = greedy.promise[ue] if greedy.waits[ue] else URGENT * (1 + uniform(run))
        rank_waiting(greedy, promise)
        count = 0
        slots = 0
        if pairing < known or more == 1:
            genes.limit[pairing] = allowed if more == 1 else min(genes.limit[pairing], allowed)
            count, slots = fill(problem, greedy, genes.limit[pairing])
        if count == 0:
            genes.limit[pairing] = min(choose_limit(problem, greedy), allowed)
            count, slots = fill(problem, greedy, genes.limit[pairing])
        if count == 0:
            break
        send(greedy, greedy.trial[:count])
        search.tried_slots[pairing] = slots
        total += slots
    return total


@inlined
def _stand_on(greedy: Greedy, search: Search, changed: int) -> None:
    run = greedy.run[0]
    climb = search.climb[0]
    left = 0
    climb.left = run.waiting + run.fixed or NEVER
    climb.pairings = run.pairings
    climb.hops = run.hops
    _copy_genes(search.tried, search.genes, changed, run.pairings)
    for pairing in range(changed, run.pairings):
        search.slots[pairing] = search.tried_slots[pairing]
    for index in range(run.hops):
        search.hops[index] = greedy.hops[index]
    for ue in range(len(greedy.waits)):
        search.left[left] = ue
        left += greedy.waits[ue]


@compiled
def climb_steps(problem: Problem, greedy: Greedy, search: Search, first: int, end: int) -> None:
    run = greedy.run[0]
    climb = search.climb[0]
    for step in range(first, end):
        if climb.idle > PATIENCE_A_UE * len(problem.weights):
            climb.left = NEVER
            climb.idle = 0
            climb.fresh_runs = 0
        begin_run(problem, greedy, step > 0)
        changed = known = total = 0
        if climb.fresh_runs < FRESH_RUNS or not climb.pairings:
            climb.fresh_runs += 1
        else:
            by_links = uniform(run) < 0.5  # the later pairings have more to choose
            changed = (
                search.hops[int(uniform(run) * climb.hops)].pairing if by_links else int(uniform(run) * climb.pairings)
            )
            total = _keep_first(greedy, search, changed)
            if uniform(run) > REDRAW_SHARE:
                known = climb.pairings
                _copy_genes(search.genes, search.tried, changed, known)
                _mutate(greedy, search, changed)
        total = _finish(problem, greedy, search, total, known)
        left = run.waiting + run.fixed
        climb.idle = 0 if left < climb.left else climb.idle + 1
        if left <= climb.left:
            _stand_on(greedy, search, changed)
        if left == 0:
            keep_if_best(greedy, run, total)
