"""The compiled search behind `optimal`. A set of UEs is a number, in which UE u is bit u − 1.

Holders only grow, so visiting the sets in rising order settles each one's cost before it is expanded.
"""

from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pairing.rules import Beams, fits, join
from mmwave_gym.core.pieces.state import HOP
from mmwave_gym.core.records import record

from .problem import NEVER, Problem

# `best` is the set at the end of the best schedule found, or −1 while none beats the first guess.
_PROGRESS = record(origin="i8", opened="i8", reachable="i8", wanted="i8", best="i8", next="i8", to_beat="i8", work="i8")


class State(NamedTuple):
    progress: Array  # _PROGRESS (1,)
    cost: Array  # by set of holders: the fewest slots found to get there
    parent: Array  # by set of holders: the set one pairing earlier
    remaining: Array  # by set of holders: a bound on the slots still needed; −1 until asked for
    floor: Array  # by set of receivers: a bound on their pairing, from the holders being expanded
    trials: Array  # HOP (n, n): row k is a pairing of k links
    receivers: Array  # (n,)
    tried: Array  # (n,): how many sources each receiver has tried
    distance: Array  # (n,)


def _set_of(ues: Array) -> int:
    return sum(1 << (ue - 1) for ue in ues.tolist())


def begin(problem: Problem, to_beat: int) -> State:
    size = len(problem.weights)
    origin = _set_of(np.flatnonzero(problem.holds)[1:])
    opened = _set_of(problem.opened["rx"])
    reachable = origin | opened | _set_of(np.flatnonzero(problem.waiting))
    wanted = opened | _set_of(np.flatnonzero(problem.waiting & problem.wants))
    progress = np.array([(origin, opened, reachable, wanted, -1, origin, to_beat, 0)], _PROGRESS)
    cost, parent, remaining, floor = np.full((4, reachable + 1), np.array([[NEVER], [0], [-1], [0]]))
    cost[origin] = 0
    receivers, tried, distance = np.zeros((3, size), np.int64)
    return State(progress, cost, parent, remaining, floor, np.zeros((size, size), HOP), receivers, tried, distance)


@inlined
def _has(ues: int, ue: int) -> bool:
    return (ues << 1) >> ue & 1 == 1


@inlined
def _holds(holders: int, node: int) -> bool:
    return node == 0 or _has(holders, node)


@inlined
def _count(ues: int) -> int:
    count = 0
    while ues:
        ues = ues & (ues - 1)
        count += 1
    return count


@compiled
def _bound(problem: Problem, state: State, holders: int) -> int:
    """The larger of two bounds: the doublings still needed, and the longest of the shortest routes."""
    weights = problem.weights
    distance = state.distance
    size = len(problem.weights)
    reachable = state.progress[0].reachable
    waiting = state.progress[0].wanted & ~holders
    lightest = NEVER
    hardest = 0
    for rx in range(size):
        distance[rx] = 0 if _holds(holders, rx) else NEVER
        if _has(reachable & ~holders, rx):
            easiest = weights[problem.sources[rx, 0], rx]
            lightest = min(lightest, easiest)
            hardest = max(hardest, easiest * _has(waiting, rx))
    by_doubling = hardest
    reach = 2 * (_count(holders) + 1)
    while reach <= _count(holders | waiting):
        by_doubling += lightest
        reach = 2 * reach
    by_route = 0
    unsettled = (reachable << 1) | 1
    while unsettled:
        nearest = -1
        for node in range(size):
            if unsettled >> node & 1 and (nearest < 0 or distance[node] < distance[nearest]):
                nearest = node
        unsettled ^= 1 << nearest
        by_route = max(by_route, distance[nearest] * _has(waiting, nearest))
        for rx in range(size):
            distance[rx] = min(distance[rx], distance[nearest] + weights[nearest, rx])
    return max(by_doubling, by_route)


@inlined
def _remaining(problem: Problem, state: State, holders: int) -> int:
    if state.remaining[holders] < 0:
        state.remaining[holders] = _bound(problem, state, holders)
    return state.remaining[holders]


@compiled
def find_pairing(problem: Problem, state: State, holders: int, receivers: int, limit: int) -> int:
    """The slots of some legal pairing to these receivers within `limit`, or NEVER. It is left in `trials`."""
    progress = state.progress[0]
    trials = state.trials
    beams = Beams(problem.links, problem.antenna[0])
    size = len(problem.weights)
    fixed = len(problem.opened) if holders == progress.origin else 0
    for index in range(fixed):
        trials[fixed, index] = problem.opened[index]
    depth = count = fixed
    for rx in range(size):
        if _has(receivers & ~progress.opened, rx):
            state.receivers[count] = rx
            count += 1
    state.tried[depth] = 0
    while fixed <= depth < count:
        rx = state.receivers[depth]
        tx = problem.sources[rx, state.tried[depth]]  # the receiver itself, of weight NEVER, ends the list
        state.tried[depth] += 1
        progress.work += 1
        if problem.weights[tx, rx] > limit:
            depth -= 1
        elif _holds(holders, tx) and fits(beams, trials[depth, :depth], tx, rx, 1.0):
            for index in range(depth):
                trials[depth + 1, index] = trials[depth, index]
            join(beams, trials[depth + 1], 0, depth, tx, rx)
            depth += 1
            state.tried[depth] = 0
    if depth < count:
        return NEVER
    slots = 0
    for hop in trials[count, :count]:
        slots = max(slots, problem.weights[hop.tx, hop.rx])
    return slots


@inlined
def _expand(problem: Problem, state: State, holders: int) -> None:
    """Try every set of receivers, each after its subsets: what a subset needs, it needs too."""
    progress = state.progress[0]
    spent = state.cost[holders]
    opened = progress.opened if holders == progress.origin else 0
    waiting = progress.reachable & ~holders & ~opened
    senders = _count(holders) + 1
    added = 0
    while True:
        floor = problem.open_slots if opened else 0
        rest = added
        while rest:
            floor = max(floor, state.floor[added ^ (rest & -rest)])
            rest = rest & (rest - 1)
        receivers = added | opened
        if _count(receivers) > senders:
            floor = NEVER
        elif receivers and spent + floor < progress.to_beat:
            after = holders | receivers
            limit = min(state.cost[after], progress.to_beat - _remaining(problem, state, after)) - spent - 1
            while floor <= limit:
                slots = find_pairing(problem, state, holders, receivers, limit)
                if slots == NEVER:
                    floor = limit + 1
                else:
                    state.cost[after] = spent + slots
                    state.parent[after] = holders
                    limit = slots - 1
                    if not progress.wanted & ~after:
                        progress.best = after
                        progress.to_beat = spent + slots
        state.floor[added] = floor
        progress.work += 1
        if added == waiting:
            return
        added = (added - waiting) & waiting


@inlined
def _outdone(state: State, holders: int) -> bool:
    """Whether one more holder can be had for no more slots."""
    rest = state.progress[0].reachable & ~holders
    while rest and state.cost[holders | (rest & -rest)] > state.cost[holders]:
        rest &= rest - 1
    return rest != 0


@compiled
def advance(problem: Problem, state: State, work: int) -> bool:
    """Search on for about this much work, and say whether the search is complete."""
    progress = state.progress[0]
    progress.work = 0
    while progress.next < progress.reachable and progress.work < work:
        holders = progress.next
        spent = state.cost[progress.next]
        progress.next += 1
        promising = spent < NEVER and spent + _remaining(problem, state, holders) < progress.to_beat
        if promising and not _outdone(state, holders):
            _expand(problem, state, holders)
    return progress.next >= progress.reachable
