"""The links that may join the open pairing, updated from the link just added.

Whatever the pairing carries begins it: it lists the nodes that could send or receive, and marks the links that have
something to bring. From then on, rules 2 and 3 only take offers away.

Each pass over the free senders and receivers is one flat loop: in a small cell, a mispredicted loop end costs more
than a link.
"""

import numpy as np

from ..jit import inlined
from ..records import Array, Record, index_of
from .rules import beam_gain, exposure, interference, tolerates
from .state import CLOSE, OfferTables, PairingState

SENDERS, RECEIVERS, SENDER_PLACES, RECEIVER_PLACES = range(4)  # the rows of `OfferTables.free`


@inlined
def clear_mask(offers: OfferTables) -> None:
    flat = offers.mask.flat
    for index in range(offers.mask.size):
        flat[index_of(index)] = 0


@inlined
def clear_lists(counters: Record) -> None:
    counters.senders = 0
    counters.receivers = 0


@inlined
def list_node(counters: Record, offers: OfferTables, node: int, may_send: bool, may_receive: bool) -> None:
    """The node is written to both lists, and stays only where the count moves past it. That needs no branch."""
    senders = counters.senders
    receivers = counters.receivers
    offers.free[SENDERS, index_of(senders)] = node
    offers.free[SENDER_PLACES, index_of(node)] = senders
    offers.free[RECEIVERS, index_of(receivers)] = node
    offers.free[RECEIVER_PLACES, index_of(node)] = receivers
    counters.senders = senders + may_send
    counters.receivers = receivers + may_receive


@inlined
def next_pair(outer: int, inner: int, inner_count: int) -> tuple[int, int]:
    """The counters of two nested loops, one turn later."""
    wraps = inner + 1 == inner_count
    return outer + wraps, inner + 1 - wraps * inner_count


@inlined
def free_pair(offers: OfferTables, sender_place: int, receiver_place: int) -> tuple[int, int]:
    return offers.free[SENDERS, index_of(sender_place)], offers.free[RECEIVERS, index_of(receiver_place)]


@inlined
def _strike(listed: Array, places: Array, count: int, node: int) -> int:
    """Take a node out of a list if it is there, and give the list's new length."""
    place = places[node]
    if place >= count or listed[place] != node:
        return count
    last = listed[index_of(count - 1)]
    listed[place] = last
    places[last] = place
    return count - 1


@inlined
def _rule_out_busy(counters: Record, offers: OfferTables, added: Record) -> None:
    """Rule 2, as `rules.is_in` has it: neither end of the new link may send or receive in another."""
    mask = offers.mask
    free = offers.free
    for index in range(len(mask)):
        other = index_of(index)
        mask[added.tx, other] = mask[other, added.tx] = 0
        mask[added.rx, other] = mask[other, added.rx] = 0
    for node in (added.tx, added.rx):
        counters.senders = _strike(free[SENDERS], free[SENDER_PLACES], counters.senders, node)
        counters.receivers = _strike(free[RECEIVERS], free[RECEIVER_PLACES], counters.receivers, node)


@inlined
def _rule_out_aggressors(state: PairingState, offers: OfferTables) -> None:
    """Rule 3 for the open links: drop the offers that would drown one."""
    links = state.links
    antenna = state.antenna
    first = state.counters.closed_hops
    opened = state.counters.hops - first
    sender_place = hop_place = 0
    for _ in range(state.counters.senders * opened):
        sender = offers.free[SENDERS, index_of(sender_place)]
        hop = state.hops[index_of(first + hop_place)]
        exposed = exposure(links, antenna, sender, hop.tx, hop.rx)
        victim = links[hop.tx, hop.rx]
        # Most senders are harmless wherever they aim, which keeps a step near n², not n³.
        if not tolerates(victim, hop.heard + exposed * antenna.peak):
            for place in range(state.counters.receivers):
                target = offers.free[RECEIVERS, index_of(place)]
                toward_victim = beam_gain(antenna, links[sender, target], links[sender, hop.rx])
                offers.mask[sender, target] &= tolerates(victim, hop.heard + exposed * toward_victim)
        sender_place, hop_place = next_pair(sender_place, hop_place, opened)


@inlined
def _rule_out_victims(state: PairingState, offers: OfferTables, added: Record) -> bool:
    """Rule 3 for the offers: drop those that the new link would drown, and say whether any is left."""
    links = state.links
    counters = state.counters
    tx = added.tx
    rx = added.rx
    receivers = counters.receivers
    kept = 1.0 * (counters.hops > counters.closed_hops + 1)  # the first link starts the sums anew
    any_left = False
    sender_place = receiver_place = 0
    for _ in range(counters.senders * receivers):
        sender, target = free_pair(offers, sender_place, receiver_place)
        heard = kept * offers.heard[sender, target] + interference(links, state.antenna, tx, rx, sender, target)
        stays = (offers.mask[sender, target] != 0) & tolerates(links[sender, target], heard)
        offers.heard[sender, target] = heard
        offers.mask[sender, target] = stays
        any_left |= stays
        sender_place, receiver_place = next_pair(sender_place, receiver_place, receivers)
    return any_left


@inlined
def narrow_offers(state: PairingState, offers: OfferTables) -> bool:
    """Drop the offers that the link just added rules out, and say whether any is left."""
    counters = state.counters
    added = state.hops[index_of(counters.hops - 1)]
    _rule_out_busy(counters, offers, added)
    if counters.senders * counters.receivers == 0:
        return False
    if not counters.interference:
        return lowest_link(offers.mask) != CLOSE
    _rule_out_aggressors(state, offers)
    return _rule_out_victims(state, offers, added)


@inlined
def lowest_link(mask: Array) -> int:
    """The lowest action of a mask that names a link; `CLOSE` if there is none."""
    for action, offered in enumerate(mask.flat):
        if offered and action != CLOSE:
            return action
    return CLOSE


@inlined
def link_of(action: int, size: int) -> tuple[int, int]:
    """The ends of link number tx × size + rx."""
    tx = index_of(np.uint32(action) // np.uint32(size))
    return tx, index_of(action - np.int64(tx) * size)
