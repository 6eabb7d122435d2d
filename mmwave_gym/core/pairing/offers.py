"""The links that may join the open pairing, updated from the link just added.

Whatever the pairing carries begins it: it lists the nodes that could send or receive, and marks the links that have
something to bring. From then on, rules 2 and 3 only take offers away.

Each pass over the free senders and receivers is one flat loop: in a small cell, a mispredicted loop end costs more
than a link.
"""

from ...basics.kinds import Array
from ..actions import CLOSE, lowest_link
from ..jit import inlined
from ..records import Record, index_of
from .rules import Beams, beam_gain, exposure, tolerates
from .state import OfferTables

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
def _rule_out_aggressors(beams: Beams, pairing: Array, counters: Record, offers: OfferTables) -> None:
    """Rule 3 for the open links: drop the offers that would drown one."""
    links, antenna = beams
    sender_place = hop_place = 0
    for _ in range(counters.senders * len(pairing)):
        sender = offers.free[SENDERS, index_of(sender_place)]
        hop = pairing[index_of(hop_place)]
        exposed = exposure(links, antenna, sender, hop.tx, hop.rx)
        # Most senders are harmless wherever they aim, which keeps a step near n², not n³.
        if not tolerates(hop, hop.heard + exposed * antenna.peak):
            for place in range(counters.receivers):
                target = offers.free[RECEIVERS, index_of(place)]
                toward_victim = beam_gain(antenna, links[sender, target], links[sender, hop.rx])
                offers.mask[sender, target] &= tolerates(hop, hop.heard + exposed * toward_victim)
        sender_place, hop_place = next_pair(sender_place, hop_place, len(pairing))


@inlined
def _rule_out_victims(beams: Beams, added: Record, counters: Record, offers: OfferTables) -> bool:
    """Rule 3 for the offers: drop those that the new link would drown, and say whether any is left."""
    tx = added.tx
    rx = added.rx
    receivers = counters.receivers
    kept = 1.0 * (counters.hops > counters.closed_hops + 1)  # the first link starts the sums anew
    any_left = False
    sender_place = receiver_place = 0
    for _ in range(counters.senders * receivers):
        sender, target = free_pair(offers, sender_place, receiver_place)
        heard = kept * offers.heard[sender, target] + beams.interference(tx, rx, sender, target)
        stays = (offers.mask[sender, target] != 0) & tolerates(beams.links[sender, target], heard)
        offers.heard[sender, target] = heard
        offers.mask[sender, target] = stays
        any_left |= stays
        sender_place, receiver_place = next_pair(sender_place, receiver_place, receivers)
    return any_left


@inlined
def narrow_offers(beams: Beams, hops: Array, counters: Record, offers: OfferTables) -> bool:
    """Drop the offers that the link just added rules out, and say whether any is left."""
    added = hops[index_of(counters.hops - 1)]
    _rule_out_busy(counters, offers, added)
    if counters.senders * counters.receivers == 0:
        return False
    if not counters.interference:
        return lowest_link(offers.mask, offers.mask.size) != CLOSE
    _rule_out_aggressors(beams, hops[index_of(counters.closed_hops) : index_of(counters.hops)], counters, offers)
    return _rule_out_victims(beams, added, counters, offers)
