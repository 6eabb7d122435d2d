"""The poses of a whole episode: drawn, recorded, or given."""

import numpy as np

from ..basics.validation import MAX_METRES, Floats, float_array, require_all
from ..cells.room import Room
from ..core.many_paths.motion import STEP_S, turn, walk
from ..core.walking import WALKER
from .layout import Layout, describe_walls, is_inside
from .tracks import Tracks


def checked_poses(given: object, layout: Layout) -> Floats:
    poses = float_array("poses", given)
    if poses.ndim != 3 or poses.shape[1:] != (layout.num_ues, 4) or not len(poses):
        raise ValueError(
            f"poses must be steps × {layout.num_ues} UEs × 4, for x, y, z and the heading; got shape {poses.shape}"
        )
    require_all("poses", poses, np.abs(poses) <= MAX_METRES, f"a number within ±{MAX_METRES:g}")
    for step, ue in np.argwhere(~is_inside(layout.walls, poses) | (poses[..., 2] < 0)):
        place = "({:g}, {:g}, {:g})".format(*poses[step, ue])
        raise ValueError(f"poses[{step}, {ue}] is at {place}, outside {describe_walls(layout.walls)}")
    return poses


def _lasting(replayed: Floats, steps: int) -> Floats:
    """Its last row stays."""
    return replayed[np.minimum(np.arange(steps), len(replayed) - 1)]


def _streams(count: int, rng: np.random.Generator) -> np.ndarray:
    walkers = np.zeros(count, WALKER)
    walkers["stream"] = rng.integers(2**64, size=count, dtype=np.uint64)
    return walkers


def episode_poses(
    layout: Layout,
    room: Room,
    steps: int,
    ue_motion: Tracks | Floats | None,
    people_motion: Floats | None,
    rng: np.random.Generator,
) -> Floats:
    """(steps, bodies, 4), where the bodies are the nodes and then the people. A motion that is None is drawn."""
    nodes = layout.draw_poses(room, rng)
    if isinstance(ue_motion, np.ndarray):
        nodes[layout.ues] = ue_motion[0]
    people = _first_people(layout, room, nodes, rng) if people_motion is None else people_motion[0]
    poses = np.tile(np.vstack([nodes, np.pad(people, ((0, 0), (0, 2)))]), (steps, 1, 1))

    ues = np.arange(len(nodes))[layout.ues]
    speeds_mps = np.zeros(poses.shape[1])
    if ue_motion is None:
        speeds_mps[ues] = room.ue_speed_mps
    elif isinstance(ue_motion, Tracks):
        for ue in ues:
            poses[:, ue] = ue_motion.replay(nodes[ue], np.arange(steps, dtype=float) * STEP_S, layout.walls, rng)
    else:
        poses[:, ues] = _lasting(ue_motion, steps)
    if people_motion is None:
        speeds_mps[len(nodes) :] = room.blocker_speed_mps
    else:
        poses[:, len(nodes) :, :2] = _lasting(people_motion, steps)

    if ue_motion is None or (isinstance(ue_motion, Tracks) and not ue_motion.has_headings):
        turn(poses, ues, float(room.ue_turn_dps), _streams(len(ues), rng))
    floor = layout.walkable
    steps_m = np.minimum(speeds_mps * STEP_S, np.linalg.norm(floor.high - floor.low))  # or one would never end
    walkers = np.flatnonzero(steps_m)
    walk(poses, walkers, steps_m[walkers], _streams(len(walkers), rng), np.array(floor))
    return poses


def _first_people(layout: Layout, room: Room, nodes: Floats, rng: np.random.Generator) -> Floats:
    if room.blockers or layout.blockers is None:
        return layout.walkable.draw_clear_of(nodes, room.blockers, rng)
    return layout.blockers
