"""One frame, link by link, with the mask updated from the link just added."""

from .jit import inlined
from .observation import show_new_frame, show_open_pairing, show_pairing_closed
from .rules import beam_gain, exposure, interference, join, tolerates, weight
from .tables import Array, World

CLOSE = 0


@inlined
def _open_pairing(world: World) -> None:
    """Offer every link from a holder to a waiting UE; the frame is done when there is none."""
    frame, mask = world.frame, world.seen.action_mask
    frame.length = 0
    frame.closed_hops = frame.hops
    frame.senders = frame.hops + 1
    world.senders[0] = 0
    for index in range(frame.hops):
        world.senders[index + 1] = world.hops[index].rx
    any_legal = False
    for tx in world.senders[: frame.senders]:
        for rx in world.waiting[: frame.waiting]:
            link = world.links[tx, rx]
            link.heard = 0.0
            mask[tx, rx] = link.rate > 0.0
            any_legal |= link.rate > 0.0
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
    for rx in range(1, size):
        world.waiting[rx - 1] = rx
    world.seen.action_mask[:] = 0
    show_new_frame(world)
    _open_pairing(world)


@inlined
def _remove(nodes: Array, count: int, node: int) -> int:
    last = nodes[count - 1]
    for index in range(count):
        nodes[index] = last if nodes[index] == node else nodes[index]
    return count - 1


@inlined
def _rule_out_interferers(world: World, tx: int, rx: int) -> None:
    """Rule 3: drop the links that the new one would drown, and those that would drown an open one."""
    links, antenna, frame, mask = world.links, world.antenna, world.frame, world.seen.action_mask
    waiting = world.waiting[: frame.waiting]
    for sender in world.senders[: frame.senders]:
        for target in waiting:
            if mask[sender, target]:
                link = links[sender, target]
                link.heard += interference(links, antenna, tx, rx, sender, target)
                mask[sender, target] = tolerates(link, link.heard)
        for hop in world.hops[frame.closed_hops : frame.hops]:
            exposed = exposure(links, antenna, sender, hop.tx, hop.rx)
            victim = links[hop.tx, hop.rx]
            # Most senders are harmless wherever they aim, which keeps a step near n², not n³.
            if not tolerates(victim, hop.heard + exposed * antenna.peak):
                for target in waiting:
                    toward_victim = beam_gain(antenna, links[sender, target], links[sender, hop.rx])
                    mask[sender, target] &= tolerates(victim, hop.heard + exposed * toward_victim)


@inlined
def _add_link(world: World, tx: int, rx: int) -> bool:
    """Add a legal link, and say whether another could follow."""
    frame, mask = world.frame, world.seen.action_mask
    join(world.links, world.antenna, world.hops, frame.closed_hops, frame.hops, tx, rx)
    world.hops[frame.hops].pairing = frame.pairings
    frame.hops += 1
    length = max(frame.length, weight(frame.demand, world.links[tx, rx].rate))
    frame.total_slots += length - frame.length
    frame.length = length

    for node in range(len(mask)):
        mask[tx, node] = mask[node, rx] = 0
    frame.senders = _remove(world.senders, frame.senders, tx)
    frame.waiting = _remove(world.waiting, frame.waiting, rx)
    if frame.interference:
        _rule_out_interferers(world, tx, rx)
    for sender in world.senders[: frame.senders]:
        for target in world.waiting[: frame.waiting]:
            if mask[sender, target]:
                return True
    return False


@inlined
def _lowest_legal(mask: Array) -> tuple[int, int]:
    for tx in range(len(mask)):
        for rx in range(len(mask)):
            if mask[tx, rx]:
                return tx, rx
    return 0, CLOSE


@inlined
def act(world: World, action: int) -> tuple[float, bool]:
    """Take an action of the space. Gives the reward, and whether the action had to be replaced."""
    frame, mask = world.frame, world.seen.action_mask
    tx, rx = divmod(action, len(mask))
    invalid = mask[tx, rx] == 0
    if frame.done:
        return 0.0, invalid
    if invalid:
        tx, rx = _lowest_legal(mask)
    slots_before = frame.total_slots
    if rx != CLOSE and _add_link(world, tx, rx):
        mask[0, CLOSE] = 1
        show_open_pairing(world)
    else:
        frame.pairings += 1
        show_pairing_closed(world)
        _open_pairing(world)
    return (slots_before - frame.total_slots) / frame.demand, invalid
