"""Links join a pairing. When it closes, each delivers or fails in the true cell, and its receiver measures."""

from ..jit import inlined
from ..records import Array, index_of
from .rules import delivers, fits, interference, join
from .state import PairingState


@inlined
def has_room_for(state: PairingState, tx: int, rx: int) -> bool:
    """Whether a link exists, and keeps the open pairing within rules 2 and 3."""
    opened = state.hops[state.counters.closed_hops : state.counters.hops]
    return fits(state.links, state.antenna, opened, tx, rx, 1.0)


@inlined
def add_hop(state: PairingState, tx: int, rx: int, collided: bool) -> None:
    """Add a link to the open pairing, as the last of `hops`."""
    counters = state.counters
    join(state.links, state.antenna, state.hops, counters.closed_hops, counters.hops, tx, rx)
    hop = state.hops[index_of(counters.hops)]
    hop.pairing = counters.pairings
    hop.collided = collided
    hop.failed = collided
    counters.hops += 1


@inlined
def measure_path(state: PairingState, tx: int, rx: int) -> bool:
    """Believe the truth about one path, and say whether that changed anything."""
    believed = state.links[tx, rx]
    true = state.truth[tx, rx]
    changed = (believed.gain, believed.rate, believed.strain) != (true.gain, true.rate, true.strain)
    believed.gain = true.gain
    believed.leak = true.leak
    believed.rate = true.rate
    believed.strain = true.strain
    true.measured = True
    return changed


@inlined
def _mark_failures(state: PairingState, pairing: Array) -> None:
    for place, hop in enumerate(pairing):
        heard = 0.0
        for other_place, other in enumerate(pairing):
            if other_place != place:
                heard += interference(state.truth, state.antenna, other.tx, other.rx, hop.tx, hop.rx)
        believed = state.links[hop.tx, hop.rx]
        hop.failed |= not delivers(believed, state.truth[hop.tx, hop.rx], heard, state.counters.margin_excess)


@inlined
def _measure_what_was_heard(state: PairingState, pairing: Array) -> bool:
    """Each receiver measures its paths to all the senders, both ways. Says whether the believed cell changed."""
    changed = False
    for hop in pairing:
        if hop.collided:
            continue
        for other in pairing:
            changed |= measure_path(state, other.tx, hop.rx)
            changed |= measure_path(state, hop.rx, other.tx)
    return changed


@inlined
def transmit(state: PairingState) -> bool:
    """Close the open pairing, with each link's `failed` set. Says whether measuring changed the believed cell."""
    counters = state.counters
    pairing = state.hops[counters.closed_hops : counters.hops]
    changed = False
    if counters.hidden:
        _mark_failures(state, pairing)
        changed = _measure_what_was_heard(state, pairing)
    for hop in pairing:
        counters.failed_links += hop.failed
    counters.revision += changed
    counters.pairings += 1
    counters.closed_hops = counters.hops
    return changed
