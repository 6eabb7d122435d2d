"""Sorting for compiled code, which cannot allocate."""

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled

_GAPS = (20011, 8929, 3937, 1750, 701, 301, 132, 57, 23, 10, 4, 1)


@compiled
def sort_falling(order: Array, keys: Array) -> None:
    """Shell's sort of indices into `keys`. Of equal keys, the lowest index comes first."""
    for gap in _GAPS:
        for place in range(gap, len(order)):
            index = order[place]
            key = keys[order[place]]
            while place >= gap and (keys[order[place - gap]], index) < (key, order[place - gap]):
                order[place] = order[place - gap]
                place -= gap
            order[place] = index
