"""Finds the highest load at which a policy misses at most 1% of the pairs, over a set of cells."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mmwave_gym.core.records import Array

MOST_MISSED_SHARE = 0.01
PRECISION = 0.005  # of the capacity
NEARBY = (0.8, 0.9, 0.95, 1.05, 1.1, 1.25)  # times the capacity: further loads, for the interval and the picture
RESAMPLES = 2000
TAIL = 0.025  # of a 95% interval
LEAST_FACTOR = 1 / 64
LEAST_MBPS = 10.0  # with less, an episode has hardly a burst


class Misses(NamedTuple):
    """At one load, for each cell."""

    missed: Array  # pairs
    settled: Array  # those that no longer wait

    def share(self, weights: Array | None = None) -> Array:
        """Over all the cells, each counted as often as a row of `weights` says."""
        weights = np.ones(len(self.missed)) if weights is None else weights
        return (weights @ self.missed) / np.maximum(weights @ self.settled, 1)


class LoadSearch:
    """A load is a factor on the flows' rates. `measured` has every one that was played."""

    def __init__(self, measure: Callable[[float], Misses], heaviest_mbps: float) -> None:
        self._measure = measure
        self._least = min(LEAST_FACTOR, LEAST_MBPS / heaviest_mbps)
        self.measured: dict[float, Misses] = {}

    def _is_carried(self, load: float) -> bool:
        if load not in self.measured:
            self.measured[load] = self._measure(load)
        return bool(self.measured[load].share() <= MOST_MISSED_SHARE)

    def capacity(self) -> float:
        """By bisection. It is 0 if the policy misses too much at any load."""
        low = 1.0
        while not self._is_carried(low):
            low /= 2
            if low < self._least:
                return 0.0
        while self._is_carried(2 * low):
            low *= 2
        high = 2 * low
        while high > low * (1 + PRECISION):
            middle = math.sqrt(low * high)
            if self._is_carried(middle):
                low = middle
            else:
                high = middle
        return low

    def interval(self, capacity: float) -> tuple[float, float] | None:
        """The 95% interval from resampling the cells, of which it needs two."""
        for factor in NEARBY if capacity else ():
            self._is_carried(capacity * factor)
        cells = len(self.measured[1.0].missed)
        if cells < 2:
            return None
        weights = np.random.default_rng(0).multinomial(cells, np.full(cells, 1 / cells), RESAMPLES)
        while True:
            capacities = self._capacities_of(weights)
            lowest = min(self.measured)
            highest = max(self.measured)
            if np.mean(capacities == 0) > TAIL and lowest / 2 >= self._least:
                self._is_carried(lowest / 2)
            elif np.mean(capacities == highest) > TAIL:
                self._is_carried(highest * 1.5)
            else:
                low, high = np.quantile(capacities, (TAIL, 1 - TAIL)).tolist()
                return min(low, capacity), max(high, capacity)

    def _capacities_of(self, weights: Array) -> Array:
        """For each resample: where the missed share, in straight lines between the loads, last rises past the limit."""
        loads = sorted(self.measured)
        shares = [self.measured[load].share(weights) for load in loads]
        capacities = np.zeros(len(weights))
        for (load, share), (next_load, next_share) in pairwise(zip(loads, shares, strict=True)):
            crosses = (share <= MOST_MISSED_SHARE) & (next_share > MOST_MISSED_SHARE)
            along = (MOST_MISSED_SHARE - share[crosses]) / (next_share - share)[crosses]
            capacities[crosses] = load + along * (next_load - load)
        capacities[shares[-1] <= MOST_MISSED_SHARE] = loads[-1]
        return capacities
