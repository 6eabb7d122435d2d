"""Where a room's walls and APs stand, and where its UEs begin."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..basics.names import default_names
from ..basics.validation import Floats
from ..cells.room import Floor, Room
from ..core.link_model import CLEARANCE_M
from ..core.many_paths.state import HEADING, Z

# As shares of the room's width and depth: the middles of the walls, and then the corners.
AP_PLACES = np.array([(0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5), (0, 0), (1, 1), (1, 0), (0, 1)])
FLOOR_A_UE_M2 = 0.5  # people who take random places find no more once each has about 0.36 m²
PLACES_TRIED = 200  # for each UE
LAYOUTS_TRIED = 20


@dataclass(frozen=True, eq=False)
class Layout:
    """The nodes are an AP, the UEs, and then the other APs."""

    names: tuple[str, ...]
    poses: Floats  # (nodes, 4), with NaN for what each episode draws
    num_aps: int
    walls: Floor
    blockers: Floats | None = None  # (people, 2)
    shadowing: Floats | None = None  # (nodes, nodes), in standard deviations

    @property
    def num_ues(self) -> int:
        return len(self.names) - self.num_aps

    @property
    def ues(self) -> slice:
        return slice(1, self.num_ues + 1)

    @property
    def aps(self) -> list[int]:
        return [0, *range(self.num_ues + 1, len(self.names))]

    @property
    def walkable(self) -> Floor:
        """The floor that keeps clear of the walls."""
        inset = np.minimum((self.walls.high - self.walls.low) / 2, CLEARANCE_M)
        return Floor(self.walls.low + inset, self.walls.high - inset)

    @property
    def most_ues(self) -> int:
        """That find random places there."""
        sides_m = self.walls.high - self.walls.low
        if sides_m.min() < 2 * CLEARANCE_M:
            return 0
        return max(math.floor(np.prod(sides_m - CLEARANCE_M) / FLOOR_A_UE_M2), 1)

    def with_ues(self, count: int, height_m: float) -> "Layout":
        """It keeps its first UEs, and any further ones begin at random places."""
        kept = min(count, self.num_ues)
        if count > max(kept, self.most_ues):
            width_m, depth_m = self.walls.high - self.walls.low
            raise ValueError(
                f"{count} UEs do not fit {CLEARANCE_M:g} m from each other and from the walls of {width_m:g} × "
                f"{depth_m:g} m; the limit is {self.most_ues}, so lower num_ues or raise area_m"
            )
        further = np.tile([np.nan, np.nan, height_m, np.nan], (count - kept, 1))
        poses = np.vstack([self.poses[: kept + 1], further, self.poses[self.aps[1:]]])
        further_names = (self._unused_name(f"UE{ue}") for ue in range(kept + 1, count + 1))
        names = (*self.names[: kept + 1], *further_names, *self.names[self.num_ues + 1 :])
        shadowing = self.shadowing if count == self.num_ues else None
        return dataclasses.replace(self, names=names, poses=poses, shadowing=shadowing)

    def with_another_ap(self) -> "Layout":
        """At that one of the usual places which is furthest from any AP so far, and as high as the first."""
        places = self.walls.low + AP_PLACES * (self.walls.high - self.walls.low)
        gaps_m = np.linalg.norm(places[:, None] - self.poses[self.aps, :2], axis=-1).min(axis=1)
        pose = [*places[gaps_m.round(9).argmax()], self.poses[0, Z], np.nan]
        names = (*self.names, self._unused_name(f"AP{self.num_aps + 1}"))
        poses = np.vstack([self.poses, pose])
        return dataclasses.replace(self, names=names, poses=poses, num_aps=self.num_aps + 1, shadowing=None)

    def _unused_name(self, name: str) -> str:
        while name in self.names:
            name += "+"
        return name

    def draw_poses(self, room: Room, rng: np.random.Generator) -> Floats:
        """All that is left open: an AP faces the centre, and a UE stands and faces anywhere."""
        poses = self.poses.copy()
        to_the_centre = (self.walls.low + self.walls.high) / 2 - poses[:, :2]
        usual_headings = np.degrees(np.arctan2(to_the_centre[:, 1], to_the_centre[:, 0]))
        usual_headings[self.ues] = rng.uniform(0, 360, self.num_ues)
        poses[:, HEADING] = np.where(np.isnan(poses[:, HEADING]), usual_headings, poses[:, HEADING]) % 360
        poses[self.ues, :2] = self._draw_places(room, rng)
        return poses

    def _draw_places(self, room: Room, rng: np.random.Generator) -> Floats:
        for _ in range(LAYOUTS_TRIED):
            places = self.poses[self.ues, :2].copy()
            unplaced = np.flatnonzero(np.isnan(places[:, 0])).tolist()
            for place in room.draw_positions(self.walkable, PLACES_TRIED * len(unplaced), rng)[1:, :2]:
                if not unplaced:
                    break
                if not (np.hypot(*(places - place).T) < CLEARANCE_M).any():
                    places[unplaced.pop(0)] = place
            if not unplaced:
                return places
        remedy = "raise cluster_radius_m" if room.layout == "clustered" else "raise area_m"
        raise ValueError(f"{self.num_ues} UEs do not fit {CLEARANCE_M:g} m apart; lower num_ues or {remedy}")


def drawn_layout(walls: Floor, num_aps: int, room: Room) -> Layout:
    """The APs of a drawn room, and no UEs yet."""
    poses = np.full((num_aps, 4), np.nan)
    poses[:, :2] = AP_PLACES[:num_aps] * walls.high
    poses[:, Z] = room.ap_height_m
    if room.ap_position_m is not None:
        poses[0, :2] = room.ap_position_m
    return require_inside(Layout(default_names(num_aps, num_aps), poses, num_aps, walls))


def walls_around(places: Floats, is_ue: np.ndarray) -> Floor:
    """The least rectangle that holds the APs, and the UEs with room to spare."""
    spare_m = CLEARANCE_M * is_ue[:, None]
    return Floor((places - spare_m).min(axis=0), (places + spare_m).max(axis=0))


def is_inside(walls: Floor, poses: Floats) -> np.ndarray:
    """For each pose. One with NaN for its place is not."""
    places = poses[..., :2]
    return np.asarray(((places >= walls.low) & (places <= walls.high)).all(axis=-1))


def describe_walls(walls: Floor) -> str:
    return "the room, which reaches from ({:g}, {:g}) to ({:g}, {:g}) m".format(*walls.low, *walls.high)


def require_inside(layout: Layout) -> Layout:
    for node in np.flatnonzero(~is_inside(layout.walls, layout.poses)):
        x, y = layout.poses[node, :2]
        raise ValueError(f"{layout.names[node]} stands at ({x:g}, {y:g}), outside {describe_walls(layout.walls)}")
    return layout
