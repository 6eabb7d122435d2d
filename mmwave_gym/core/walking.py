"""Walking by random waypoints, in steps, and clear of some positions."""

import math

from ..basics.kinds import Array
from .jit import inlined
from .link_model import CLEARANCE_M
from .randomness import uniform
from .records import Record, record

WALKER = record(stream="u8", goal_x="f8", goal_y="f8")
STEP_SLOTS = 1000


@inlined
def pick_goal(floor: Array, walker: Record) -> None:
    """`floor` has its low corner, and then its high one."""
    low = floor[0]
    high = floor[1]
    walker.goal_x = low[0] + uniform(walker) * (high[0] - low[0])
    walker.goal_y = low[1] + uniform(walker) * (high[1] - low[1])


@inlined
def _comes_too_near(positions: Array, place: Array, x: float, y: float) -> bool:
    """One whom a file placed near a node may still walk away from it."""
    for node in positions:
        after_m2 = (x - node[0]) ** 2 + (y - node[1]) ** 2
        if after_m2 < CLEARANCE_M**2 and after_m2 < (place[0] - node[0]) ** 2 + (place[1] - node[1]) ** 2:
            return True
    return False


@inlined
def take_a_step(floor: Array, step_m: float, positions: Array, place: Array, walker: Record) -> None:
    """Straight toward the goal, and from there at once toward the next."""
    x = place[0]
    y = place[1]
    left_m = step_m
    to_goal_m = math.hypot(walker.goal_x - x, walker.goal_y - y)
    while to_goal_m <= left_m:
        left_m -= to_goal_m
        x = walker.goal_x
        y = walker.goal_y
        pick_goal(floor, walker)
        to_goal_m = math.hypot(walker.goal_x - x, walker.goal_y - y)
    x += (walker.goal_x - x) * left_m / to_goal_m
    y += (walker.goal_y - y) * left_m / to_goal_m
    if _comes_too_near(positions, place, x, y):
        pick_goal(floor, walker)
    else:
        place[0] = x
        place[1] = y
