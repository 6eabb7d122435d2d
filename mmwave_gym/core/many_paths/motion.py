"""Draws how people walk and turn their heads, for a whole episode at once."""

import math

from ...basics.kinds import Array
from ..jit import compiled
from ..randomness import normal
from ..timing import SLOT_S
from ..walking import STEP_SLOTS, pick_goal, take_a_step
from .state import HEADING, X, Y

STEP_S = STEP_SLOTS * SLOT_S
TURN_MEMORY_S = 0.5  # the time constant of a head's rate of turning


@compiled
def walk(poses: Array, bodies: Array, steps_m: Array, walkers: Array, floor: Array) -> None:
    """Fill the x and y of these bodies, on from their first. They keep clear of each other, and of all the rest."""
    for walker in walkers:
        pick_goal(floor, walker)
    for step in range(1, len(poses)):
        for body in bodies:
            poses[step, body, X] = poses[step - 1, body, X]
            poses[step, body, Y] = poses[step - 1, body, Y]
        for place, body in enumerate(bodies):
            if steps_m[place] > 0:
                take_a_step(floor, steps_m[place], poses[step], poses[step, body], walkers[place])


@compiled
def turn(poses: Array, bodies: Array, sigma_dps: float, heads: Array) -> None:
    """Fill the headings of these bodies, on from their first. A rate of turning is an Ornstein–Uhlenbeck process."""
    kept = math.exp(-STEP_S / TURN_MEMORY_S)
    renewed = math.sqrt(1 - kept * kept)
    for place, body in enumerate(bodies):
        rate_dps = sigma_dps * normal(heads[place])
        for step in range(1, len(poses)):
            poses[step, body, HEADING] = (poses[step - 1, body, HEADING] + rate_dps * STEP_S) % 360
            rate_dps = kept * rate_dps + renewed * sigma_dps * normal(heads[place])
