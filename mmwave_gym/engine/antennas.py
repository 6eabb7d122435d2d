"""The antennas of a batch. A record is large, so cells with equal antennas share one."""

import numpy as np

from ..basics.kinds import Array
from ..core.records import ANTENNA
from ..radio.antennas import Pattern


class AntennaPool:
    def __init__(self, first: Pattern) -> None:
        self.records = np.zeros(1, ANTENNA)  # replaced by a larger array when it is full
        self.records[:] = first.table
        self._places = {first: 0}

    def place_of(self, pattern: Pattern, in_use: Array) -> int:
        """Its index in `records`. A new one may take the place of any that is not `in_use`, except for the first."""
        if pattern not in self._places:
            if len(self._places) == len(self.records):
                self._make_room({0, *in_use.tolist()})
            place = min(set(range(len(self.records))) - set(self._places.values()))
            self.records[place] = pattern.table[0]
            self._places[pattern] = place
        return self._places[pattern]

    def _make_room(self, kept: set[int]) -> None:
        self._places = {pattern: place for pattern, place in self._places.items() if place in kept}
        if 2 * len(kept) > len(self.records):
            self.records = np.concatenate([self.records, np.zeros(len(self.records), ANTENNA)], dtype=ANTENNA)
