"""One step a pairing: from a score for each action, to the next action."""

import math

from ..jit import inlined
from ..records import Array, Record, index_of
from .offers import free_pair, next_pair
from .state import CLOSE, OfferTables


@inlined
def best_scored(counters: Record, offers: OfferTables, mask: Array, scores: Array) -> tuple[int, bool]:
    """The legal action with the highest score, or the lowest of several; and whether any scores above −∞.

    Only a link between free nodes can be legal. It has one action in each block of n² actions.
    """
    best = CLOSE
    highest = scores[CLOSE] if mask.flat[CLOSE] else -math.inf
    sender_place = receiver_place = 0
    for _ in range(counters.senders * counters.receivers):
        sender, target = free_pair(offers, sender_place, receiver_place)
        action = sender * len(offers.mask) + target
        while action < len(scores):
            score = scores[index_of(action)] if mask.flat[index_of(action)] else -math.inf
            if score > highest or (score == highest and action < best):
                best = action
                highest = score
            action += offers.mask.size  # a range with a step would cost a division
        sender_place, receiver_place = next_pair(sender_place, receiver_place, counters.receivers)
    return best, highest > -math.inf
