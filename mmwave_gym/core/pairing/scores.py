"""One step a pairing: from a score for each action, to the next action."""

import math

from ...basics.kinds import Array
from ..actions import CLOSE, is_legal, link_action, link_action_count
from ..jit import inlined
from ..records import Record, index_of
from .offers import free_pair, next_pair
from .state import OfferTables


@inlined
def best_scored(counters: Record, offers: OfferTables, blocks: int, mask: Array, scores: Array) -> tuple[int, bool]:
    """The legal action with the highest score, or the lowest of several; and whether any scores above −∞.

    A link has one action in each of `blocks` blocks.
    """
    size = len(offers.mask)
    best = CLOSE
    highest = scores[CLOSE] if is_legal(mask, CLOSE) else -math.inf
    sender_place = receiver_place = 0
    for _ in range(counters.senders * counters.receivers):  # only a link between free nodes can be legal
        sender, target = free_pair(offers, sender_place, receiver_place)
        for block in range(blocks):
            action = link_action(size, block, sender, target)
            score = scores[index_of(action)] if is_legal(mask, action) else -math.inf
            if score > highest or (score == highest and action < best):
                best = action
                highest = score
        sender_place, receiver_place = next_pair(sender_place, receiver_place, counters.receivers)
    for action in range(link_action_count(size, blocks), len(scores)):
        if is_legal(mask, action) and scores[action] > highest:
            best = action
            highest = scores[action]
    return best, highest > -math.inf
