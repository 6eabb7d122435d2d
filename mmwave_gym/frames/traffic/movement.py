"""People and UEs who walk by random waypoints. Where they are depends on the seed and the time alone."""

import bisect
from typing import Any

import numpy as np

from ...basics.validation import Floats
from ...cells.cell import Cell
from ...cells.room import Floor, Room


class Walkers:
    """Each walks straight to a uniform point on the floor, and at once on to the next."""

    def __init__(self, places: Floats, floor: Floor, speed_mps: float, rng: np.random.Generator) -> None:
        self._floor = floor
        self._speed_mps = speed_mps
        self._rngs = rng.spawn(len(places))  # one each, or the order of turning would matter
        self._times_s = [[0.0] for _ in places]  # each walker's turns so far, kept so that time may run backwards
        self._turns = [[place] for place in places]
        self._origins, self._goals = np.array([places, places])
        self._left_s, self._due_s = np.zeros((2, len(places)))

    def at(self, seconds: float) -> Floats:
        """Everyone's (x, y)."""
        for walker in np.flatnonzero((self._due_s <= seconds) | (self._left_s > seconds)):
            times_s = self._times_s[walker]
            turns = self._turns[walker]
            while times_s[-1] <= seconds:
                turns.append(self._floor.draw(1, self._rngs[walker])[0])
                times_s.append(times_s[-1] + float(np.linalg.norm(turns[-1] - turns[-2])) / self._speed_mps)
            leg = bisect.bisect_right(times_s, seconds)
            self._origins[walker], self._goals[walker] = turns[leg - 1 : leg + 1]
            self._left_s[walker], self._due_s[walker] = times_s[leg - 1 : leg + 1]
        share = (seconds - self._left_s) / (self._due_s - self._left_s)
        return self._origins + share[:, None] * (self._goals - self._origins)


class MovingCell:
    """A cell over time."""

    def __init__(self, cell: Cell, room: Room, floor: Floor, rng: np.random.Generator) -> None:
        self.first = cell
        people_rng, ues_rng = rng.spawn(2)
        self._people = self._ues = None
        if cell.blockers is not None and room.blocker_speed_mps:
            self._people = Walkers(cell.blockers, floor, room.blocker_speed_mps, people_rng)
        if cell.positions is not None and room.ue_speed_mps:
            self._ues = Walkers(cell.positions[1:, :2], floor, room.ue_speed_mps, ues_rng)

    def at(self, seconds: float) -> Cell:
        moved: dict[str, Any] = {}
        if self._people is not None:
            moved["blockers"] = self._people.at(seconds)
        if self._ues is not None:
            moved["positions"] = np.array(self.first.positions)
            moved["positions"][1:, :2] = self._ues.at(seconds)
        return self.first.replace(**moved) if moved else self.first
