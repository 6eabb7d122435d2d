"""The best few of many nodes, kept in order as they are offered one by one."""

from ..basics.kinds import Array
from .jit import inlined


@inlined
def keep_if_among_the_best(kept: Array, merits: Array, count: int, node: int, merit: float) -> int:
    """Gives the list's new length. The last place of both arrays is spare, and takes the node that falls off."""
    place = count
    while place and merits[place - 1] < merit:
        merits[place] = merits[place - 1]
        kept[place] = kept[place - 1]
        place -= 1
    merits[place] = merit
    kept[place] = node
    return min(count + 1, len(kept) - 1)
