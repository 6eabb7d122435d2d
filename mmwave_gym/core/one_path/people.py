"""People who walk by random waypoints, in steps, and keep clear of the nodes."""

import math

from ...basics.kinds import Array
from ..jit import inlined
from ..link_model import CLEARANCE_M
from ..randomness import substream, uniform
from ..records import Record, record

WALKER = record(stream="u8", goal_x="f8", goal_y="f8")
STEP_SLOTS = 1000


@inlined
def _pick_goal(weather: Record, walker: Record) -> None:
    low = weather.floor[0]
    high = weather.floor[1]
    walker.goal_x = low[0] + uniform(walker) * (high[0] - low[0])
    walker.goal_y = low[1] + uniform(walker) * (high[1] - low[1])


@inlined
def begin_walking(weather: Record, walkers: Array, key: int) -> None:
    for person in range(weather.people):
        walkers[person].stream = substream(key, person)
        _pick_goal(weather, walkers[person])


@inlined
def _comes_too_near(positions: Array, place: Array, x: float, y: float) -> bool:
    """One whom a file placed near a node may still walk away from it."""
    for node in positions:
        after_m2 = (x - node[0]) ** 2 + (y - node[1]) ** 2
        if after_m2 < CLEARANCE_M**2 and after_m2 < (place[0] - node[0]) ** 2 + (place[1] - node[1]) ** 2:
            return True
    return False


@inlined
def _take_a_step(weather: Record, positions: Array, place: Array, walker: Record) -> None:
    """Straight toward the goal, and from there at once toward the next."""
    x = place[0]
    y = place[1]
    left_m = weather.step_m
    to_goal_m = math.hypot(walker.goal_x - x, walker.goal_y - y)
    while to_goal_m <= left_m:
        left_m -= to_goal_m
        x = walker.goal_x
        y = walker.goal_y
        _pick_goal(weather, walker)
        to_goal_m = math.hypot(walker.goal_x - x, walker.goal_y - y)
    x += (walker.goal_x - x) * left_m / to_goal_m
    y += (walker.goal_y - y) * left_m / to_goal_m
    if _comes_too_near(positions, place, x, y):
        _pick_goal(weather, walker)
    else:
        place[0] = x
        place[1] = y


@inlined
def move_people(weather: Record, people: Array, walkers: Array, tracks: Array, positions: Array, slot: int) -> bool:
    """Bring everyone to where they are at this slot, and say whether anyone may have moved."""
    step = slot // STEP_SLOTS
    steps_due = step - weather.people_step
    weather.people_step = step
    if steps_due == 0 or weather.people == 0:
        return False
    for person, place in enumerate(people[: weather.people]):
        if weather.track_rows:
            replayed = tracks[min(step, weather.track_rows - 1), person]
            place[0] = replayed[0]
            place[1] = replayed[1]
        else:
            for _ in range(steps_due):
                _take_a_step(weather, positions, place, walkers[person])
    return True
