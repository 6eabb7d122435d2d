"""A strong heuristic: fill each pairing greedily at every length, and keep the one that serves most UEs a slot."""

from typing import NamedTuple

import numpy as np

from mmwave_gym import Cell, Schedule
from mmwave_gym.core.generation import uniform
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.rules import admits, join
from mmwave_gym.core.tables import HOP, Array, Record, record

from ..streams import checked_seed
from .draft import Draft
from .limits import checked_samples
from .problem import NEVER, Problem, problem_of

MOST_LENGTHS = 24  # measured rates can all differ
EARLY_SHARE = 0.4
NEIGHBOURS_PER_HOLDER = 6  # this and the noise were tuned on validation cells
MOST_PROMISE_NOISE = 12.0
RUNS_A_CALL = 16  # Ctrl-C is heard between calls

_RUN = record(
    stream="u8",
    promise_noise="f8",
    length_noise="f8",
    best_slots="i8",
    closed="i8",
    fixed="i8",
    pairings="i8",
    waiting="i8",
)


class _Scratch(NamedTuple):
    run: Array  # _RUN (1,)
    lengths: Array  # the weights to try, rising
    fast: Array  # bool (n, n): links at the top rate
    holds: Array  # bool (n,)
    waits: Array  # bool (n,)
    free: Array  # bool (n,)
    promise: Array  # (n,)
    order: Array  # the waiting UEs, most promising first
    hops: Array  # HOP (n,): this run
    trial: Array  # HOP (n,): one pairing
    best: Array  # HOP (n,): the best run


def tree_greedy(cell: Cell, demand: int, samples: int = 1, seed: int = 0, start: Schedule | None = None) -> Schedule:
    """The best of `samples` runs, all but the first with noise. It goes on from `start`, if that is given."""
    checked_samples(samples)
    problem = problem_of(Draft(cell, demand, start))
    scratch = _scratch(problem, checked_seed(seed))
    for first in range(0, samples, RUNS_A_CALL):
        _run_samples(problem, scratch, first, min(first + RUNS_A_CALL, samples))
    return Schedule.from_hops(cell, demand, scratch.best[: cell.num_ues - len(cell.unreachable)])


def _scratch(problem: Problem, seed: int) -> _Scratch:
    weights, size = problem.weights, len(problem.weights)
    lengths = np.unique(weights[weights < NEVER])
    if len(lengths) > MOST_LENGTHS:
        lengths = lengths[np.linspace(0, len(lengths) - 1, MOST_LENGTHS).round().astype(int)]
    # The top rate is that of the typical UE's best link: under 802.11ad the very best may be rare.
    rates = problem.links["rate"]
    best_rates = np.sort(rates[:, 1:].max(axis=0))
    fast = (rates >= best_rates[len(best_rates) // 2]) & (rates > 0)
    run = np.zeros(1, _RUN)
    run["stream"], run["best_slots"] = seed, NEVER
    holds, waits, free = np.zeros((3, size), bool)
    hops, trial, best = np.zeros((3, size), HOP)
    return _Scratch(run, lengths, fast, holds, waits, free, np.zeros(size), np.zeros(size, np.int64), hops, trial, best)


@inlined
def _rank_waiting(scratch: _Scratch, run: Record) -> None:
    """Early on, UEs with many waiting neighbours come first; later, those with few; always, those hard to reach."""
    size, ranked = len(scratch.waits), 0
    early = run.closed + 1 < EARLY_SHARE * size
    for ue in range(size):
        if not scratch.waits[ue]:
            continue
        neighbours = holders = 0
        for other in range(size):
            neighbours += scratch.fast[ue, other] & scratch.waits[other]
            holders += scratch.fast[other, ue] & scratch.holds[other]
        promise = (neighbours if early else -neighbours) - NEIGHBOURS_PER_HOLDER * holders
        scratch.promise[ue] = promise + run.promise_noise * (uniform(run) + uniform(run) - 1.0)
        place = ranked
        while place and scratch.promise[scratch.order[place - 1]] < scratch.promise[ue]:
            scratch.order[place] = scratch.order[place - 1]
            place -= 1
        scratch.order[place] = ue
        ranked += 1
    run.waiting = ranked


@compiled
def _fill(problem: Problem, scratch: _Scratch, limit: int) -> tuple[int, int]:
    """Fill the trial pairing with links no heavier than `limit`. Gives their number, and the pairing's slots."""
    run, trial, antenna = scratch.run[0], scratch.trial, problem.antenna[0]
    count, slots = run.fixed, problem.open_slots if run.fixed else 0
    for node in range(len(scratch.free)):
        scratch.free[node] = scratch.holds[node]
    for index in range(count):
        trial[index] = problem.start[problem.closed + index]
        scratch.free[trial[index].tx] = False
    for rx in scratch.order[: run.waiting]:
        if count > run.closed:  # every holder is busy
            break
        for tx in problem.sources[rx]:
            if problem.weights[tx, rx] > limit:
                break
            if scratch.free[tx] and admits(problem.links, antenna, trial[:count], tx, rx):
                join(problem.links, antenna, trial, 0, count, tx, rx)
                scratch.free[tx] = False
                count, slots = count + 1, max(slots, problem.weights[tx, rx])
                break
    return count, slots


@inlined
def _add_pairing(problem: Problem, scratch: _Scratch, run: Record) -> int:
    best_limit, best_merit = 0, (False, 0.0)
    eager = run.promise_noise == 0 or uniform(run) < 0.5  # two short pairings can beat one that finishes
    for limit in scratch.lengths:
        count, slots = _fill(problem, scratch, limit)
        finishes = eager and count == run.waiting + run.fixed
        luck = 1.0 if finishes else 1.0 + run.length_noise * uniform(run)
        merit = (finishes, luck * count / max(slots, 1))
        if merit >= best_merit:
            best_limit, best_merit = limit, merit
    count, slots = _fill(problem, scratch, best_limit)
    for hop in scratch.trial[:count]:
        hop.pairing = run.pairings
        scratch.hops[run.closed] = hop
        scratch.holds[hop.rx], scratch.waits[hop.rx] = True, False
        run.closed += 1
    run.pairings += 1
    run.fixed = 0
    return slots


@compiled
def _run_samples(problem: Problem, scratch: _Scratch, first: int, end: int) -> None:
    run = scratch.run[0]
    for sample in range(first, end):
        run.promise_noise = (1.0 + MOST_PROMISE_NOISE * uniform(run)) * (sample > 0)
        run.length_noise = uniform(run) * (sample > 0)
        run.closed, run.fixed, run.pairings = problem.closed, len(problem.start) - problem.closed, problem.pairings
        for node in range(len(scratch.holds)):
            scratch.holds[node], scratch.waits[node] = node == 0, problem.wanting[node]
        for index in range(problem.closed):
            scratch.hops[index] = problem.start[index]
            scratch.holds[problem.start[index].rx] = True
        slots = 0
        _rank_waiting(scratch, run)
        while run.waiting + run.fixed and slots < run.best_slots:
            slots += _add_pairing(problem, scratch, run)
            _rank_waiting(scratch, run)
        if slots < run.best_slots:
            run.best_slots = slots
            for index in range(run.closed):
                scratch.best[index] = scratch.hops[index]
