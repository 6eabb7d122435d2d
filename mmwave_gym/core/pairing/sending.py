"""Links join a pairing. When it closes, each delivers or fails in the true cell, and its receiver measures."""

from ...basics.kinds import Array
from ..jit import inlined
from ..records import Record, index_of
from .rules import Air, Beams, delivers, fits, join


@inlined
def has_room_for(air: Air, hops: Array, counters: Record, tx: int, rx: int) -> bool:
    """Whether a link exists, and keeps the open pairing within rules 2 and 3."""
    return fits(air, hops[counters.closed_hops : counters.hops], tx, rx, 1.0)


@inlined
def add_hop(air: Air, hops: Array, counters: Record, tx: int, rx: int, collided: bool) -> None:
    """Add a link to the open pairing, as the last of `hops`."""
    join(air, hops, counters.closed_hops, counters.hops, tx, rx)
    hop = hops[index_of(counters.hops)]
    hop.pairing = counters.pairings
    hop.collided = collided
    hop.failed = collided
    counters.hops += 1


@inlined
def mark_failures(links: Array, truth: Beams, pairing: Array, margin_excess: float) -> None:
    for place, hop in enumerate(pairing):
        heard = 0.0
        for other_place, other in enumerate(pairing):
            if other_place != place:
                heard += truth.interference(other.tx, other.rx, hop.tx, hop.rx)
        believed_gain = links[hop.tx, hop.rx].gain
        true_gain = truth.links[hop.tx, hop.rx].gain
        shortfall = 1.0 if true_gain == believed_gain else believed_gain / true_gain
        hop.failed |= not delivers(hop, shortfall, heard, margin_excess)


@inlined
def measure_path(believed: Record, true: Record) -> bool:
    """Believe the truth about one path, and say whether that changed anything."""
    changed = (believed.gain != true.gain) | (believed.rate != true.rate) | (believed.strain != true.strain)
    believed.gain = true.gain
    believed.leak = true.leak
    believed.rate = true.rate
    believed.strain = true.strain
    true.measured = True
    return changed


@inlined
def measure_what_was_heard(links: Array, truth: Array, pairing: Array) -> bool:
    """Each receiver measures its paths to all the senders, both ways. Says whether the believed cell changed."""
    changed = False
    for hop in pairing:
        if hop.collided:
            continue
        for other in pairing:
            changed |= measure_path(links[other.tx, hop.rx], truth[other.tx, hop.rx])
            changed |= measure_path(links[hop.rx, other.tx], truth[hop.rx, other.tx])
    return changed


@inlined
def count_as_closed(counters: Record, pairing: Array) -> None:
    for hop in pairing:
        counters.failed_links += hop.failed
    counters.pairings += 1
    counters.closed_hops = counters.hops
