"""One step a pairing: from a score for each action, to the next action."""

import math

from ..jit import inlined
from ..records import Array, index_of


@inlined
def best_scored(mask: Array, scores: Array) -> tuple[int, bool]:
    """The legal action with the highest score, or the lowest of several; and whether any scores above −∞."""
    best = 0
    highest = -math.inf
    for action in range(len(scores)):
        score = scores[index_of(action)] if mask.flat[index_of(action)] else -math.inf
        if score > highest:
            best = action
            highest = score
    return best, highest > -math.inf
