"""One frame, link by link, with the mask updated from the link just added.

`world.order` lists the nodes: first the free holders, last the waiting UEs, and between them the busy ones.
Loops over two of these groups are written as one, since in a small cell a mispredicted loop end costs more than a link.
"""

import numpy as np

from .jit import inlined
from .observation import show_new_frame, show_open_pairing, show_pairing_closed
from .rules import beam_gain, exposure, interference, join, tolerates, weight
from .tables import Array, World, index_of

CLOSE = 0


@inlined
def _free(world: World, place: int) -> int:
    return world.order[index_of(place)].node


@inlined
def _waiting(world: World, place: int) -> int:
    return world.order[index_of(len(world.order) - 1 - place)].node


@inlined
def _next_pair(outer: int, inner: int, inner_count: int) -> tuple[int, int]:
    wraps = inner + 1 == inner_count
    return outer + wraps, inner + 1 - wraps * inner_count


@inlined
def _move(order: Array, node: int, place: int) -> None:
    left, displaced = order[node].place, order[index_of(place)].node
    order[left].node, order[displaced].place = displaced, left
    order[index_of(place)].node, order[node].place = node, place


@inlined
def _open_pairing(world: World) -> None:
    """Offer every link from a holder to a waiting UE; the frame is done when there is none."""
    frame, mask, rates = world.frame, world.seen.action_mask, world.seen.rates
    frame.length = 0
    frame.closed_hops = frame.hops
    frame.senders = frame.hops + 1
    senders, waiting = frame.senders, frame.waiting
    any_legal, outer, inner = False, 0, 0
    for _ in range(senders * waiting):
        tx, rx = _free(world, outer), _waiting(world, inner)
        mask[tx, rx] = exists = rates[tx, rx] > 0
        any_legal |= exists
        outer, inner = _next_pair(outer, inner, waiting)
    frame.done = not any_legal
    mask[0, CLOSE] = frame.done


@inlined
def begin_frame(world: World, demand: int) -> None:
    frame = world.frame
    size = len(world.links)
    frame.demand = demand
    frame.total_slots = frame.pairings = frame.hops = 0
    frame.serial += 1
    frame.waiting = size - 1
    for node in range(size):
        world.order[node].node = world.order[node].place = node
    world.seen.action_mask[:] = 0
    show_new_frame(world)
    _open_pairing(world)


@inlined
def _rule_out_aggressors(world: World) -> None:
    """Rule 3 for the open links: drop the links that would drown one."""
    links, antenna, frame, mask = world.links, world.antenna, world.frame, world.seen.action_mask
    first, opened, waiting = frame.closed_hops, frame.hops - frame.closed_hops, frame.waiting
    outer, inner = 0, 0
    for _ in range(frame.senders * opened):
        sender, hop = _free(world, outer), world.hops[index_of(first + inner)]
        exposed, victim = exposure(links, antenna, sender, hop.tx, hop.rx), links[hop.tx, hop.rx]
        # Most senders are harmless wherever they aim, which keeps a step near n², not n³.
        if not tolerates(victim, hop.heard + exposed * antenna.peak):
            for place in range(waiting):
                target = _waiting(world, place)
                toward_victim = beam_gain(antenna, links[sender, target], links[sender, hop.rx])
                mask[sender, target] &= tolerates(victim, hop.heard + exposed * toward_victim)
        outer, inner = _next_pair(outer, inner, opened)


@inlined
def _rule_out_victims(world: World, tx: int, rx: int) -> bool:
    """Rule 3 for the links on offer: drop those that the new one would drown, and say whether any is left."""
    links, frame, mask = world.links, world.frame, world.seen.action_mask
    waiting, kept = frame.waiting, 1.0 * (frame.hops > frame.closed_hops + 1)  # the first link starts the sums anew
    any_legal, outer, inner = False, 0, 0
    for _ in range(frame.senders * waiting):
        sender, target = _free(world, outer), _waiting(world, inner)
        link = links[sender, target]
        link.heard = kept * link.heard + interference(links, world.antenna, tx, rx, sender, target)
        mask[sender, target] = legal = (mask[sender, target] != 0) & tolerates(link, link.heard)
        any_legal |= legal
        outer, inner = _next_pair(outer, inner, waiting)
    return any_legal


@inlined
def _any_offer(world: World) -> bool:
    for outer in range(world.frame.senders):
        for inner in range(world.frame.waiting):
            if world.seen.action_mask[_free(world, outer), _waiting(world, inner)]:
                return True
    return False


@inlined
def _add_link(world: World, tx: int, rx: int) -> bool:
    """Add a legal link, and say whether another could follow."""
    frame, mask = world.frame, world.seen.action_mask
    join(world.links, world.antenna, world.hops, frame.closed_hops, frame.hops, tx, rx)
    world.hops[index_of(frame.hops)].pairing = frame.pairings
    frame.hops += 1
    length = max(frame.length, weight(frame.demand, world.links[tx, rx].rate))
    frame.total_slots += length - frame.length
    frame.length = length

    for node in range(len(mask)):
        mask[tx, node] = mask[node, rx] = 0
    _move(world.order, tx, frame.senders - 1)
    _move(world.order, rx, len(mask) - frame.waiting)
    frame.senders -= 1
    frame.waiting -= 1
    if frame.senders * frame.waiting == 0 or not frame.interference:
        return _any_offer(world)
    _rule_out_aggressors(world)
    return _rule_out_victims(world, tx, rx)


@inlined
def _lowest_legal(mask: Array) -> int:
    for tx in range(len(mask)):
        for rx in range(len(mask)):
            if mask[tx, rx]:
                return tx * len(mask) + rx
    return CLOSE


@inlined
def link_of(action: int, size: int) -> tuple[int, int]:
    tx = index_of(np.uint32(action) // np.uint32(size))
    return tx, index_of(action - np.int64(tx) * size)


@inlined
def act(world: World, action: int) -> tuple[float, bool]:
    """Take an action of the space. Gives the reward, and whether the action had to be replaced."""
    frame, mask = world.frame, world.seen.action_mask
    tx, rx = link_of(action, len(mask))
    invalid = mask[tx, rx] == 0
    if frame.done:
        return 0.0, invalid
    if invalid:
        tx, rx = link_of(_lowest_legal(mask), len(mask))
    slots_before = frame.total_slots
    if rx != CLOSE and _add_link(world, tx, rx):
        mask[0, CLOSE] = 1
        show_open_pairing(world)
    else:
        frame.pairings += 1
        show_pairing_closed(world)
        _open_pairing(world)
    return (slots_before - frame.total_slots) / frame.demand, invalid
