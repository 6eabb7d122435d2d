"""From poses to the true paths between two nodes."""

import math
from typing import NamedTuple

from ...basics.kinds import Array
from ..jit import compiled, formula, inlined
from ..link_model import NEPERS_A_DB, mean_gain
from ..records import Record, index_of
from .screens import REACH_M, screen_gain
from .state import BEARINGS, HEADING, PATHS, STRAIGHT, X, Y, Z

# The self-blockage of 3GPP TR 38.901's model A is 120° wide.
FIRST_BEHIND = 121
LAST_BEHIND = 239
NEAR_A_WALL_M = 0.1 + 1e-12
HALF_UP = 0.5 + 1e-9  # a half that floats put a little low still goes up


class Surroundings(NamedTuple):
    """All that a path depends on, but for its pair's shadowing and fade."""

    room: Record  # ROOM
    radio: Record  # RADIO
    own_gains_db: Array  # a user's path loss, by the logarithm of the length; or empty
    poses: Array  # (bodies, 4)
    nodes: int


@formula
def is_behind_the_head(bearing: int) -> bool:
    return FIRST_BEHIND <= bearing <= LAST_BEHIND


@inlined
def is_ue(room: Record, node: int) -> bool:
    return 0 < node <= room.ues


@inlined
def wall_of(walls: Array, path: int) -> tuple[int, float]:
    """The axis that a reflected path's wall cuts, and where."""
    axis, side = divmod(path - 1, 2)
    return axis, walls[side, axis]


@inlined
def image_of(walls: Array, path: int, place: Array) -> tuple[float, float]:
    """A place as its mirror image in a path's wall. The straight path leaves it where it is."""
    if path == STRAIGHT:
        return place[X], place[Y]
    axis, wall_m = wall_of(walls, path)
    return (2 * wall_m - place[X], place[Y]) if axis == X else (place[X], 2 * wall_m - place[Y])


@inlined
def _exists(room: Record, path: int, one: Array, other: Array) -> bool:
    if path == STRAIGHT:
        return True
    axis, wall_m = wall_of(room.walls, path)
    return room.wall_gain > 0 and min(abs(one[axis] - wall_m), abs(other[axis] - wall_m)) > NEAR_A_WALL_M


@inlined
def _bearing(walls: Array, path: int, here: Array, there: Array) -> int:
    x, y = image_of(walls, path, there)
    degrees = math.degrees(math.atan2(y - here[Y], x - here[X])) - here[HEADING]
    return math.floor(degrees + HALF_UP) % BEARINGS


@inlined
def _gain_over(around: Surroundings, square_m2: float) -> float:
    table = around.own_gains_db
    if len(table) == 0:
        return mean_gain(around.radio, square_m2)
    log_m = math.log(max(square_m2, 1e-300)) / 2
    place = min(max((log_m - around.room.log_nearest_m) * around.room.per_log_m, 0.0), len(table) - 1.0)
    below = min(int(place), len(table) - 2)
    return math.exp(NEPERS_A_DB * (table[below] + (place - below) * (table[below + 1] - table[below])))


@inlined
def _gain_past_people(around: Surroundings, path: int, one: int, other: int) -> float:
    """Unfolded, a reflected path meets the people before the wall, and their mirror images behind it."""
    room = around.room
    start = around.poses[one]
    end_x, end_y = image_of(room.walls, path, around.poses[other])
    length_m = math.sqrt((end_x - start[X]) ** 2 + (end_y - start[Y]) ** 2)
    if length_m == 0:
        return 1.0
    ahead_x = (end_x - start[X]) / length_m
    ahead_y = (end_y - start[Y]) / length_m
    slope = (around.poses[other, Z] - start[Z]) / length_m
    gain = 1.0
    for body in range(room.bodies):
        is_a_person = is_ue(room, body) or body >= around.nodes
        if not is_a_person or body in (one, other):
            continue
        for mirrored in range(1 + (path != STRAIGHT)):
            x, y = image_of(room.walls, path * mirrored, around.poses[index_of(body)])
            along_m = (x - start[X]) * ahead_x + (y - start[Y]) * ahead_y
            across_m = (y - start[Y]) * ahead_x - (x - start[X]) * ahead_y
            if abs(across_m) < REACH_M and 0 < along_m < length_m:
                gain *= screen_gain(
                    along_m, length_m - along_m, across_m, start[Z] + slope * along_m, room.wavelength_m
                )
    return gain


@compiled
def trace_pair(around: Surroundings, one: int, other: int, shadowing: float, forth: Record, back: Record) -> None:
    """Fill the TRUE_PAIR records of both ends, but for the fade."""
    room = around.room
    here = around.poses[one]
    there = around.poses[other]
    for path in range(PATHS):
        if not _exists(room, path, here, there):
            forth.unfaded_gain[path] = back.unfaded_gain[path] = 0.0
            forth.bearing[path] = back.bearing[path] = 0
            continue
        x, y = image_of(room.walls, path, there)
        square_m2 = (x - here[X]) ** 2 + (y - here[Y]) ** 2 + (there[Z] - here[Z]) ** 2
        forth.rise[path] = (there[Z] - here[Z]) / max(math.sqrt(square_m2), 1e-300)
        back.rise[path] = -forth.rise[path]
        forth.bearing[path] = _bearing(room.walls, path, here, there)
        back.bearing[path] = _bearing(room.walls, path, there, here)

        gain = shadowing * _gain_over(around, square_m2) * _gain_past_people(around, path, one, other)
        if path != STRAIGHT:
            gain *= room.wall_gain
        if is_ue(room, one) and is_behind_the_head(forth.bearing[path]):
            gain *= room.head_gain
        if is_ue(room, other) and is_behind_the_head(back.bearing[path]):
            gain *= room.head_gain
        forth.unfaded_gain[path] = back.unfaded_gain[path] = gain
