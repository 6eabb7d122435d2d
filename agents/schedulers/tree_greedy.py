"""A strong heuristic: fill each pairing greedily at every length, and keep the one that serves most UEs a slot."""

from typing import NamedTuple

import numpy as np

from mmwave_gym import Cell, Schedule
from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.content import Demand
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pairing.rules import Beams, fits, join
from mmwave_gym.core.pieces.state import HOP
from mmwave_gym.core.randomness import uniform
from mmwave_gym.core.records import Record, record

from ..seeds import checked_seed
from .draft import Draft, follow
from .limits import Limits, checked_samples, in_portions
from .problem import NEVER, Problem, problem_of, with_needed_relays

LIMITS = Limits("tree-greedy", one_piece_only=True)
MOST_LENGTHS = 24  # measured rates can all differ
EARLY_SHARE = 0.4
NEIGHBOURS_PER_HOLDER = 6  # this and the noise were tuned on validation cells
MOST_PROMISE_NOISE = 12.0

_RUN = record(
    stream="u8",
    promise_noise="f8",
    length_noise="f8",
    best_slots="i8",
    best_hops="i8",
    hops="i8",
    holders="i8",
    fixed="i8",  # links that the next pairing starts with
    pairings="i8",
    waiting="i8",
)


class Greedy(NamedTuple):
    """The working arrays of one run after another."""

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


def tree_greedy(cell: Cell, demand: Demand, samples: int = 1, seed: int = 0, start: Schedule | None = None) -> Schedule:
    """A strong heuristic for whole frames, in which any holder may send any number of times.

    Args:
        cell: The cell.
        demand: A number of packets, or a `Content` of one piece.
        samples: It keeps the best of this many tries, all but the first with noise.
        seed: Picks the noise.
        start: A schedule so far, to go on from.

    Returns:
        The schedule.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> tree_greedy(square, 12, samples=16).total_slots
        8
    """
    LIMITS.require(cell.num_ues, demand)
    draft = Draft(cell, demand, start)
    problem = with_needed_relays(problem_of(draft))
    greedy = greedy_for(problem, checked_seed(seed))
    for first, end in in_portions(checked_samples(samples)):
        _run_samples(problem, greedy, first, end)
    return best_schedule(draft, problem, greedy)


def best_schedule(draft: Draft, problem: Problem, greedy: Greedy) -> Schedule:
    follow(draft.state, greedy.best[len(problem.opened) : greedy.run["best_hops"].item()])
    return draft.schedule()


def lengths_to_try(weights: Array, most: int) -> Array:
    lengths = np.unique(weights[(weights > 0) & (weights < NEVER)])
    return lengths[np.linspace(0, len(lengths) - 1, most).round().astype(int)] if len(lengths) > most else lengths


def greedy_for(problem: Problem, seed: int) -> Greedy:
    size = len(problem.weights)
    # The top rate is that of the typical UE's best link: under 802.11ad the very best may be rare.
    rates = problem.links["rate"]
    best_rates = np.sort(rates[:, 1:].max(axis=0))
    fast = (rates >= best_rates[len(best_rates) // 2]) & (rates > 0)
    run = np.zeros(1, _RUN)
    run["stream"] = seed
    run["best_slots"] = NEVER
    holds, waits, free = np.zeros((3, size), bool)
    hops, trial, best = np.zeros((3, size), HOP)
    lengths = lengths_to_try(problem.weights, MOST_LENGTHS)
    return Greedy(run, lengths, fast, holds, waits, free, np.zeros(size), np.zeros(size, np.int64), hops, trial, best)


@inlined
def begin_run(problem: Problem, greedy: Greedy, noisy: bool) -> None:
    run = greedy.run[0]
    run.promise_noise = (1.0 + MOST_PROMISE_NOISE * uniform(run)) * noisy
    run.length_noise = uniform(run) * noisy
    run.hops = run.pairings = run.holders = run.waiting = 0
    run.fixed = len(problem.opened)
    for node in range(len(greedy.holds)):
        greedy.holds[node] = problem.holds[node]
        greedy.waits[node] = problem.waiting[node]
        run.holders += problem.holds[node]
        run.waiting += problem.waiting[node]


@compiled
def judge_promise(greedy: Greedy) -> None:
    """Early on, UEs with many waiting neighbours come first; later, those with few; always, those hard to reach."""
    run = greedy.run[0]
    size = len(greedy.waits)
    early = run.holders < EARLY_SHARE * size
    for ue in range(size):
        if not greedy.waits[ue]:
            continue
        neighbours = holders = 0
        for other in range(size):
            neighbours += greedy.fast[ue, other] & greedy.waits[other]
            holders += greedy.fast[other, ue] & greedy.holds[other]
        promise = (neighbours if early else -neighbours) - NEIGHBOURS_PER_HOLDER * holders
        greedy.promise[ue] = promise + run.promise_noise * (uniform(run) + uniform(run) - 1.0)


@compiled
def rank_waiting(greedy: Greedy, promise: Array) -> None:
    ranked = 0
    for ue in range(len(greedy.waits)):
        if greedy.waits[ue]:
            place = ranked
            while place and promise[greedy.order[place - 1]] < promise[ue]:
                greedy.order[place] = greedy.order[place - 1]
                place -= 1
            greedy.order[place] = ue
            ranked += 1


@compiled
def fill(problem: Problem, greedy: Greedy, limit: int) -> tuple[int, int]:
    """Fill the trial pairing with links no heavier than `limit`. Gives their number, and the pairing's slots."""
    run = greedy.run[0]
    trial = greedy.trial
    beams = Beams(problem.links, problem.antenna[0])
    count = run.fixed
    slots = problem.open_slots if run.fixed else 0
    for node in range(len(greedy.free)):
        greedy.free[node] = greedy.holds[node]
    for index in range(count):
        trial[index] = problem.opened[index]
        greedy.free[trial[index].tx] = False
    for rx in greedy.order[: run.waiting]:
        if count == run.holders:
            break
        for tx in problem.sources[rx]:
            if problem.weights[tx, rx] > limit:
                break
            if greedy.free[tx] and fits(beams, trial[:count], tx, rx, 1.0):
                join(beams, trial, 0, count, tx, rx)
                greedy.free[tx] = False
                count += 1
                slots = max(slots, problem.weights[tx, rx])
                break
    return count, slots


@compiled
def choose_limit(problem: Problem, greedy: Greedy) -> int:
    run = greedy.run[0]
    best_limit = 0
    best_merit = (False, 0.0)
    eager = run.promise_noise == 0 or uniform(run) < 0.5  # two short pairings can beat one that finishes
    for limit in greedy.lengths:
        count, slots = fill(problem, greedy, limit)
        finishes = eager and count == run.waiting + run.fixed
        luck = 1.0 if finishes else 1.0 + run.length_noise * uniform(run)
        merit = (finishes, luck * count / max(slots, 1))
        if merit >= best_merit:
            best_limit = limit
            best_merit = merit
    return best_limit


@inlined
def send(greedy: Greedy, pairing: Array) -> None:
    run = greedy.run[0]
    for hop in pairing:
        greedy.hops[run.hops] = hop
        greedy.hops[run.hops].pairing = run.pairings
        run.hops += 1
        run.holders += 1
        run.waiting -= greedy.waits[hop.rx]
        greedy.holds[hop.rx] = True
        greedy.waits[hop.rx] = False
    run.pairings += 1
    run.fixed = 0


@inlined
def keep_if_best(greedy: Greedy, run: Record, slots: int) -> None:
    if slots < run.best_slots:
        run.best_slots = slots
        run.best_hops = run.hops
        for index in range(run.hops):
            greedy.best[index] = greedy.hops[index]


@compiled
def _run_samples(problem: Problem, greedy: Greedy, first: int, end: int) -> None:
    run = greedy.run[0]
    for sample in range(first, end):
        begin_run(problem, greedy, sample > 0)
        total = 0
        judge_promise(greedy)
        while run.waiting + run.fixed and total < run.best_slots:
            rank_waiting(greedy, greedy.promise)
            count, slots = fill(problem, greedy, choose_limit(problem, greedy))
            send(greedy, greedy.trial[:count])
            total += slots
            judge_promise(greedy)
        keep_if_best(greedy, run, total)
