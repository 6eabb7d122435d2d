"""Recorded poses of people, and how a headset replays one."""

import functools
import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..basics.validation import Floats
from ..cells.room import Floor
from ..core.many_paths.screens import HALF_WIDTH_M
from ..core.many_paths.state import HEADING, Z


class Track(NamedTuple):
    """One person's."""

    name: str
    times_s: Floats  # rising from 0
    poses: Floats  # (times, 4). The heading does not wrap round; it and z are NaN if they were not recorded

    def at(self, times_s: Floats) -> Floats:
        """Past its end it plays backward, and then forward again."""
        length_s = self.times_s[-1]
        within_s = length_s - np.abs(times_s % (2 * length_s) - length_s)
        return np.column_stack([np.interp(within_s, self.times_s, column) for column in self.poses.T])


@dataclass(frozen=True, eq=False)
class Tracks:
    people: tuple[Track, ...]

    @property
    def has_headings(self) -> bool:
        return not np.isnan(self.people[0].poses[0, HEADING])

    @functools.cached_property
    def fingerprint(self) -> str:
        numbers = np.vstack([np.column_stack([track.times_s, track.poses]) for track in self.people])
        return hashlib.sha256((np.nan_to_num(numbers).round(4) + 0.0).tobytes()).hexdigest()[:12]

    def replay(self, first_pose: Floats, times_s: Floats, walls: Floor, rng: np.random.Generator) -> Floats:
        """A random person from a random time, turned and shifted to begin with this place and heading."""
        track = self.people[rng.integers(len(self.people))]
        recorded = track.at(rng.uniform(0, track.times_s[-1]) + times_s)
        turn_deg = first_pose[HEADING] - np.nan_to_num(recorded[0, HEADING])
        cosine, sine = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
        walked_m = (recorded[:, :2] - recorded[0, :2]) @ np.array([[cosine, sine], [-sine, cosine]])

        low = np.minimum(walls.low + HALF_WIDTH_M, first_pose[:2])
        high = np.maximum(walls.high - HALF_WIDTH_M, first_pose[:2])
        poses = np.tile(first_pose, (len(times_s), 1))
        poses[:, :2] = np.clip(first_pose[:2] + walked_m, low, high)
        poses[:, Z] = np.nan_to_num(recorded[:, Z], nan=first_pose[Z])
        if self.has_headings:
            poses[:, HEADING] = (recorded[:, HEADING] + turn_deg) % 360
        return poses
