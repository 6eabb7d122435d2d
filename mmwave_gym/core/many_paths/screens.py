"""What a person takes from a path: the knife edges of a screen, which is blockage model B of 3GPP TR 38.901."""

import math

from ..jit import inlined
from ..link_model import PERSON_HEIGHT_M

HALF_WIDTH_M = 0.15
REACH_M = 1.0  # a person who stands further to the side takes nothing


@inlined
def _edge(before_m: float, after_m: float, offset_m: float, wavelength_m: float) -> float:
    square_m2 = offset_m * offset_m
    detour_m = math.sqrt(before_m * before_m + square_m2) - before_m
    detour_m += math.sqrt(after_m * after_m + square_m2) - after_m
    return math.atan(math.pi / 2 * math.sqrt(math.pi / wavelength_m * max(detour_m, 0.0))) / math.pi


@inlined
def _between_edges(before_m: float, after_m: float, one_m: float, other_m: float, wavelength_m: float) -> float:
    one = _edge(before_m, after_m, one_m, wavelength_m)
    other = _edge(before_m, after_m, other_m, wavelength_m)
    return one + other if one_m * other_m < 0 else abs(one - other)


@inlined
def screen_gain(before_m: float, after_m: float, across_m: float, height_m: float, wavelength_m: float) -> float:
    """The share of the power that passes a person.

    On the floor plan, the path runs `before_m` up to them and `after_m` beyond, and they stand `across_m` to its side.
    There the path is `height_m` above the floor.
    """
    sides = _between_edges(before_m, after_m, across_m - HALF_WIDTH_M, across_m + HALF_WIDTH_M, wavelength_m)
    ends = _between_edges(before_m, after_m, -height_m, PERSON_HEIGHT_M - height_m, wavelength_m)
    return (1.0 - sides * ends) ** 2
