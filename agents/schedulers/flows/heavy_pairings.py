"""Finds the pairings that keep rules 2 and 3 and whose links weigh most, by branch and bound."""

from typing import NamedTuple

import numpy as np

from mmwave_gym import Cell
from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.pairing.rules import SLACK, Air, strain_under

Pairing = tuple[int, ...]  # the places of its links

MOST_FOUND = 40


class Heaviest(NamedTuple):
    pairings: list[Pairing]
    most_weight: float  # that any pairing could have


class Conflicts:
    """Which of these links may share a pairing.

    `loads[a, b]` is how much link a takes of the interference that link b can bear, and infinite if they share a
    node. So a pairing is legal if the loads on each of its links add up to at most 1.
    """

    def __init__(self, cell: Cell, tx: Array, rx: Array) -> None:
        self._size = cell.num_nodes
        self._ends = np.column_stack([tx, rx])
        self._loads = np.zeros((len(tx), len(tx)))
        _fill_loads(cell.beams, tx, rx, self._loads)
        nodes = np.arange(self._size)[:, None]
        uses = (tx == nodes) | (rx == nodes)  # (nodes, links)
        self._loads[uses[tx] | uses[rx]] = np.inf

    def heavier_than(self, least_weight: float, weights: Array, most_steps: int) -> Heaviest:
        """The heaviest such pairings that it meets in so many steps."""
        links = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)]
        search = _new_search(weights[links], self._ends[links], self._loads[np.ix_(links, links)], self._size)
        search.found_weights[:] = least_weight
        unsearched = _search(search, most_steps)
        found = search.found[search.found_weights > least_weight]
        pairings = [tuple(links[places[places >= 0]].tolist()) for places in found]
        return Heaviest(pairings, max(unsearched, search.found_weights.max()))


@compiled
def _fill_loads(air: Air, tx: Array, rx: Array, loads: Array) -> None:
    for victim in range(len(tx)):
        link = air.links[tx[victim], rx[victim]]
        alone = strain_under(link, 0.0)
        room = max(SLACK - alone, 1e-12)
        for other in range(len(tx)):
            heard = air.interference(tx[other], rx[other], tx[victim], rx[victim])
            loads[other, victim] = (strain_under(link, heard) - alone) / room


class _Search(NamedTuple):
    """Its links are in order, the heaviest first. At depth d, the first d of `taken` are the open pairing."""

    weights: Array  # (links,)
    ends: Array  # (links, 2)
    loads: Array  # (links, links)
    taken: Array  # (depths,)
    weight_so_far: Array  # (depths,)
    borne: Array  # (depths, links): the load of the open pairing, on its own links and on the candidates
    candidates: Array  # (depths, links): the later links that could join it
    counts: Array  # (depths,): of those
    tried: Array  # (depths,): how many of those
    most_to_gain: Array  # (depths, links): from each candidate on
    node_prices: Array  # (nodes,)
    found: Array  # (MOST_FOUND, depths), filled up with −1
    found_weights: Array  # (MOST_FOUND,)


def _new_search(weights: Array, ends: Array, loads: Array, size: int) -> _Search:
    depths = size // 2 + 1
    return _Search(
        weights,
        ends,
        loads,
        taken=np.zeros(depths, np.int64),
        weight_so_far=np.zeros(depths),
        borne=np.zeros((depths, len(weights))),
        candidates=np.tile(np.arange(len(weights)), (depths, 1)),
        counts=np.full(depths, len(weights)),
        tried=np.zeros(depths, np.int64),
        most_to_gain=np.zeros((depths, len(weights))),
        node_prices=np.zeros(size),
        found=np.full((MOST_FOUND, depths), -1),
        found_weights=np.zeros(MOST_FOUND),
    )


@compiled
def _search(search: _Search, most_steps: int) -> float:
    """Gives the most that a pairing which it had no steps left for could weigh, and 0 if there is none."""
    _bound_the_gains(search, 0)
    to_beat = search.found_weights[0]
    depth = 0
    steps = 0
    while depth >= 0:
        place = search.tried[depth]
        if place == search.counts[depth] or search.weight_so_far[depth] + search.most_to_gain[depth, place] <= to_beat:
            depth -= 1
            continue
        if steps == most_steps:
            return search.most_to_gain[0, max(search.tried[0] - 1, 0)]
        steps += 1
        _take_the_next(search, depth)
        depth += 1
        _bound_the_gains(search, depth)
        if search.weight_so_far[depth] > to_beat:
            _keep(search, depth)
            to_beat = search.found_weights[_lightest_found(search)]
    return 0.0


@compiled
def _take_the_next(search: _Search, depth: int) -> None:
    """Adds that depth's next candidate to the open pairing, and lists those that could still join."""
    link = search.candidates[depth, search.tried[depth]]
    search.tried[depth] += 1
    search.taken[depth] = link
    deeper = depth + 1
    search.weight_so_far[deeper] = search.weight_so_far[depth] + search.weights[link]
    search.borne[deeper, link] = search.borne[depth, link]
    for other in search.taken[:depth]:
        search.borne[deeper, other] = search.borne[depth, other] + search.loads[link, other]

    count = 0
    for other in search.candidates[depth, search.tried[depth] : search.counts[depth]]:
        search.borne[deeper, other] = search.borne[depth, other] + search.loads[link, other]
        if search.borne[deeper, other] <= 1 and _harms_none(search, deeper, other):
            search.candidates[deeper, count] = other
            count += 1
    search.counts[deeper] = count
    search.tried[deeper] = 0


@inlined
def _harms_none(search: _Search, depth: int, link: int) -> bool:
    for place in range(depth):
        other = search.taken[place]
        if search.borne[depth, other] + search.loads[link, other] > 1:
            return False
    return True


@compiled
def _bound_the_gains(search: _Search, depth: int) -> None:
    """If the prices of each link's two nodes cover its weight, no pairing weighs more than all prices together."""
    prices = search.node_prices
    prices[:] = 0.0
    total = 0.0
    for place in range(search.counts[depth] - 1, -1, -1):
        link = search.candidates[depth, place]
        tx = search.ends[link, 0]
        rx = search.ends[link, 1]
        uncovered = max(search.weights[link] - prices[tx] - prices[rx], 0.0)
        prices[tx] += uncovered / 2
        prices[rx] += uncovered / 2
        total += uncovered
        search.most_to_gain[depth, place] = total


@compiled
def _keep(search: _Search, depth: int) -> None:
    """The open pairing takes the place of the lightest that was found."""
    lightest = _lightest_found(search)
    search.found_weights[lightest] = search.weight_so_far[depth]
    for place in range(search.found.shape[1]):
        search.found[lightest, place] = search.taken[place] if place < depth else -1


@compiled
def _lightest_found(search: _Search) -> int:
    lightest = 0
    for place in range(MOST_FOUND):
        if search.found_weights[place] < search.found_weights[lightest]:
            lightest = place
    return lightest
