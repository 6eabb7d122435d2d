"""Finds the highest load at which a policy loses no more than some share, over a set of cells."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array

from ...evaluation.intervals import standard_errors
from .ladders import Ladder

MOST_MISSED_SHARE = 0.01  # of the pairs
MOST_UNSATISFIED_SHARE = 0.1  # of the UEs, as in 3GPP TR 38.838
SKEWNESS = 6.0  # of what a cell loses near such a limit, where most cells lose next to nothing
LEAST_CELLS_TO_GIVE_UP = 3


class Losses(NamedTuple):
    """Pairs or UEs at one load, by cell and group. Each group must keep to the limit: one flow, or all of them."""

    lost: Array
    judged: Array

    def share(self) -> float:
        """That of the worst group."""
        return self._worst(self._shares())

    def most_share(self) -> float:
        """The upper end of its interval, which is long since a few more cells could hold a very hard one."""
        return self._worst(self._shares() + standard_errors(len(self.lost), SKEWNESS) * self._standard_errors())

    def least_share(self) -> float:
        return self._worst(self._shares() - standard_errors(len(self.lost), 0.0) * self._standard_errors())

    def _shares(self) -> Array:
        return self.lost.sum(axis=0) / np.maximum(self.judged.sum(axis=0), 1)

    def _standard_errors(self) -> Array:
        """Of a ratio of two sums."""
        residuals = self.lost - self._shares() * self.judged
        return residuals.std(axis=0, ddof=1) * np.sqrt(len(residuals)) / np.maximum(self.judged.sum(axis=0), 1)

    def _worst(self, shares: Array) -> float:
        """A load at which nothing arrived is not shown to be carried."""
        return float(np.clip(shares.max(), 0, 1)) if self.judged.any() else 1.0


Curve = Callable[[Losses], float]
Play = Callable[[float], Iterator[Losses]]  # from a load, to the losses of one cell after another


def stacked(cells: list[Losses]) -> Losses:
    return Losses(*(np.array(parts, float) for parts in zip(*cells, strict=True)))


class LoadSearch:
    """It comes down the ladder. So it finds the highest load also for a policy that misses more at a light one, as
    max-weight does, and no load that a user gave has a say in it.

    Attributes:
        measured: The losses at each load that was played in all the cells.
        too_high: The loads that lost so much in the first cells that the others were not played.
    """

    def __init__(self, play: Play, cells: int, ladder: Ladder, limit: float = MOST_MISSED_SHARE) -> None:
        self._play = play
        self._cells = cells
        self._ladder = ladder
        self._load = ladder.load
        self._limit = limit
        self._capacity_rung: int | None = None  # the highest that is carried
        self.measured: dict[float, Losses] = {}
        self.too_high: set[float] = set()

    @property
    def reached_the_top(self) -> bool:
        """Whether the capacity may be higher than the ladder goes."""
        return self._capacity_rung == self._ladder.top

    def capacity(self) -> float:
        """It is 0 if the policy loses too much at every load."""
        ladder = self._ladder
        low = high = ladder.start
        while not self._is_carried(low):
            lower = ladder.below(low, ladder.coarse_stride)
            if lower is None:
                return 0.0
            low, high = lower, low
        while self._is_carried(high) and low < ladder.top:
            low, high = high, min(high + ladder.coarse_stride, ladder.top)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._is_carried(middle) else (low, middle)
        self._capacity_rung = low
        return self._crossing(Losses.share, low, high)

    def interval(self) -> tuple[float, float] | None:
        """The loads at which the limit lies in the share's 95% interval. It needs a capacity, and two cells."""
        if self._capacity_rung is None or self._cells < 2 or self.reached_the_top:
            return None
        return self._lowest_end(self._capacity_rung + 1), self._highest_end(self._capacity_rung)

    def _stride_after(self, low: int, high: int) -> int:
        return self._ladder.fine_stride * (1 + (high - low) // 2)

    def _lowest_end(self, high: int) -> float:
        low = high - 1
        while self._losses(low).most_share() > self._limit:
            lower = self._ladder.below(low, self._stride_after(low, high))
            if lower is None:
                return 0.0
            low, high = lower, low
        return self._crossing(Losses.most_share, low, high)

    def _highest_end(self, low: int) -> float:
        high = low + 1
        while high < self._ladder.top and self._losses(high).least_share() <= self._limit:
            low, high = high, min(high + self._stride_after(low, high), self._ladder.top)
        return self._crossing(Losses.least_share, low, high)

    def _crossing(self, curve: Curve, low: int, high: int) -> float:
        """Where a straight line between two rungs passes the limit."""
        shares = [curve(self._losses(low)), curve(self._losses(high))]
        return float(np.interp(self._limit, shares, [self._load(low), self._load(high)]))

    def _losses(self, rung: int) -> Losses:
        load = self._load(rung)
        if load not in self.measured:
            self.measured[load] = stacked(list(self._play(load)))
        return self.measured[load]

    def _is_carried(self, rung: int) -> bool:
        load = self._load(rung)
        if load not in self.measured and load not in self.too_high:
            self._measure_unless_hopeless(load)
        return load in self.measured and self.measured[load].share() <= self._limit

    def _measure_unless_hopeless(self, load: float) -> None:
        """It gives up once the first cells have lost twice what all of them may."""
        cells: list[Losses] = []
        lost = judged = np.zeros(1)
        for cell in self._play(load):
            cells.append(cell)
            lost = lost + cell.lost
            judged = judged + cell.judged
            allowed = self._limit * judged * self._cells / len(cells)
            if LEAST_CELLS_TO_GIVE_UP <= len(cells) < self._cells and (lost > 2 * np.abs(allowed)).any():
                self.too_high.add(load)
                return
        self.measured[load] = stacked(cells)
