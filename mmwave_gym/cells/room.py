"""The floor that cells are drawn on: where UEs stand, who is in the way, and how they walk."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..basics.validation import (
    MAX_METRES,
    MAX_UES,
    STORED_ONLY_IF_SET,
    Floats,
    RemembersWhatWasGiven,
    choice,
    number,
    numbers,
    whole,
)
from ..core.link_model import CLEARANCE_M
from .site import MAX_BLOCKERS

MAX_SPEED_MPS = 100.0
MAX_TURN_DPS = 10_000.0
TRIES_TO_KEEP_CLEAR = 100


class Floor(NamedTuple):
    """A rectangle, by its two corners (x, y)."""

    low: Floats
    high: Floats

    @classmethod
    def of_area(cls, area_m: object) -> "Floor":
        """From the side of a square, or from (width, depth)."""
        sides = area_m if isinstance(area_m, tuple | list | np.ndarray) else (area_m, area_m)
        return cls(np.zeros(2), np.array(numbers("area_m", sides, range(2, 3), 1e-3, MAX_METRES)))

    @classmethod
    def around(cls, positions: Floats) -> "Floor":
        """The smallest that holds these nodes, and is at least a metre each way."""
        low = positions[:, :2].min(axis=0)
        high = positions[:, :2].max(axis=0)
        margin = np.maximum(1 - (high - low), 0) / 2
        return cls(low - margin, high + margin)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.draw_each(count, [rng])[0]

    def draw_clear_of(self, nodes: Floats, count: int, rng: np.random.Generator) -> Floats:
        """People, each drawn again while too near a node. One who finds no place is left out."""
        people = np.zeros((count, 2))
        unplaced = np.ones(count, bool)
        for _ in range(TRIES_TO_KEEP_CLEAR):
            if not unplaced.any():
                break
            people[unplaced] = self.draw(int(unplaced.sum()), rng)
            nearest_m = np.linalg.norm(people[unplaced, None] - nodes[:, :2], axis=-1).min(axis=1)
            unplaced[unplaced] = nearest_m < CLEARANCE_M
        return people[~unplaced]

    def draw_each(self, count: int, rngs: Sequence[np.random.Generator]) -> Floats:
        return self.low + (self.high - self.low) * np.array([rng.random((count, 2)) for rng in rngs])


@dataclass(frozen=True)
class Room(RemembersWhatWasGiven):
    """Where nodes and people stand in a drawn cell, and how they move.

    A scenario places its own nodes, and takes only the people and the movement.

    Args:
        layout: "uniform", or "clustered" for UEs in groups.
        clusters: The number of those groups.
        cluster_radius_m: The radius of each.
        ap_position_m: The AP's (x, y). None is the centre.
        ap_height_m: The AP's height.
        ue_height_m: Every UE's height.
        blockers: The number of people.
        blocker_speed_mps: How fast they walk, under traffic, flows and XR.
        ue_speed_mps: How fast the UEs walk, under traffic and XR.
        ue_turn_dps: The σ of the rate at which they turn their heads, in degrees a second, under XR.

    Example:
        >>> env = gymnasium.make("MmWaveCell-v0", room=Room(blockers=5, ap_position_m=(0, 0)))
        >>> obs, info = env.reset(seed=0)
        >>> len(env.unwrapped.cell.blockers), env.unwrapped.cell.positions[0].tolist()
        (5, [0.0, 0.0])
    """

    layout: str = "uniform"
    clusters: int = 3
    cluster_radius_m: float = 1.5
    ap_position_m: tuple[float, ...] | None = None
    ap_height_m: float = 0.0
    ue_height_m: float = 0.0
    blockers: int = 0
    blocker_speed_mps: float = 1.0
    ue_speed_mps: float = 0.0
    ue_turn_dps: float = field(default=0.0, metadata=STORED_ONLY_IF_SET)

    def __post_init__(self) -> None:
        choice("layout", self.layout, ("uniform", "clustered"))
        whole("clusters", self.clusters, 1, MAX_UES)
        whole("blockers", self.blockers, 0, MAX_BLOCKERS)
        for name in ("cluster_radius_m", "ap_height_m", "ue_height_m"):
            number(name, getattr(self, name), 0, MAX_METRES)
        for name in ("blocker_speed_mps", "ue_speed_mps"):
            number(name, getattr(self, name), 0, MAX_SPEED_MPS)
        number("ue_turn_dps", self.ue_turn_dps, 0, MAX_TURN_DPS)
        if self.ap_position_m is not None:
            place = numbers("ap_position_m", self.ap_position_m, range(2, 3), -MAX_METRES, MAX_METRES)
            object.__setattr__(self, "ap_position_m", place)

    @property
    def dimensions(self) -> int:
        """3 if any node has a height, and else 2."""
        return 3 if self.ap_height_m or self.ue_height_m else 2

    def ap(self, floor: Floor) -> Floats:
        """The AP's (x, y, z)."""
        return np.append(self.ap_position_m or (floor.low + floor.high) / 2, self.ap_height_m)

    def draw_positions(self, floor: Floor, num_ues: int, rng: np.random.Generator) -> Floats:
        return self.draw_layouts(floor, num_ues, [rng])[0, :, : self.dimensions]

    def draw_layouts(self, floor: Floor, num_ues: int, rngs: Sequence[np.random.Generator]) -> Floats:
        """The (x, y, z) of all nodes, in one cell for each generator."""
        positions = np.full((len(rngs), num_ues + 1, 3), float(self.ue_height_m))
        positions[:, 0] = self.ap(floor)
        uniform = self.layout == "uniform"
        positions[:, 1:, :2] = floor.draw_each(num_ues, rngs) if uniform else self._clustered(floor, num_ues, rngs)
        return positions

    def _clustered(self, floor: Floor, num_ues: int, rngs: Sequence[np.random.Generator]) -> Floats:
        """Each UE is uniform in the disc around one of the centres; the walls mirror it back inside."""
        centres = floor.draw_each(self.clusters, rngs)
        chosen = np.array([rng.integers(self.clusters, size=num_ues) for rng in rngs])
        shares, turns = np.array([rng.random((2, num_ues)) for rng in rngs]).swapaxes(0, 1)
        radii = self.cluster_radius_m * np.sqrt(shares)
        angles = 2 * np.pi * turns
        offsets = radii[..., None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        points = centres[np.arange(len(rngs))[:, None], chosen] + offsets
        sides = floor.high - floor.low
        return floor.high - np.abs((points - floor.low) % (2 * sides) - sides)
