"""The loads that a search for a capacity may try. Each has a whole number, its rung."""

from typing import Protocol

RUNGS_AN_OCTAVE = 32
LEAST_MBPS = 10.0  # with less, an episode has hardly a burst
LEAST_OCTAVES = 6  # below the start, that the search goes down in any case
MOST_OCTAVES = 6  # above the start
FEW_UES = 8


class Ladder(Protocol):
    start: int
    top: int
    coarse_stride: int  # a longer one could step over all the loads that a policy carries
    fine_stride: int

    def load(self, rung: int) -> float: ...

    def below(self, rung: int, stride: int) -> int | None:
        """None past the lowest."""


class RateLadder:
    """Mbit/s of the heaviest flow. It starts at more than the cells can carry."""

    start = 0
    top = MOST_OCTAVES * RUNGS_AN_OCTAVE
    coarse_stride = 16
    fine_stride = 4

    def __init__(self, start_mbps: float) -> None:
        self._start_mbps = start_mbps
        self._least_mbps = min(LEAST_MBPS, start_mbps / 2**LEAST_OCTAVES)

    def load(self, rung: int) -> float:
        return self._start_mbps * 2 ** (rung / RUNGS_AN_OCTAVE)

    def below(self, rung: int, stride: int) -> int | None:
        return None if self.load(rung - stride) < self._least_mbps else rung - stride


class HeadcountLadder:
    """The number of UEs."""

    coarse_stride = 4
    fine_stride = 1

    def __init__(self, least: int, most: int) -> None:
        self._least = least
        self.top = most
        self.start = min(24, most)

    def load(self, rung: int) -> float:
        return rung

    def below(self, rung: int, stride: int) -> int | None:
        """Among few, each count is tried: three UEs may be served by relaying, where one or four are not."""
        if rung <= self._least:
            return None
        return rung - 1 if rung <= FEW_UES else max(rung - stride, FEW_UES)
