"""Rules 2 and 3, which every environment, scheduler and network calls."""

import math
from typing import NamedTuple, Protocol

from ...basics.kinds import Array
from ...basics.validation import SLACK_DB
from ..jit import compiled, inlined, with_methods
from ..records import LOBE_STEPS, Record, index_of

SLACK = 10 ** (SLACK_DB / 10)


class Air(Protocol):
    """What the rules must know of a cell."""

    @property
    def links(self) -> Array:
        """LINK (n, n)."""

    def interference(self, source: int, target: int, tx: int, rx: int) -> float:
        """What link (source, target) puts into link (tx, rx)."""


@inlined
def beam_gain(antenna: Record, aim: Record, other: Record) -> float:
    """The gain of a node that aims along one of its links, toward the far end of another."""
    versine = aim.norm * other.norm - (aim.x * other.x + aim.y * other.y + aim.z * other.z)
    place = math.sqrt(abs(versine)) * antenna.scale
    below = int(place)
    # Beyond the lobe, two equal samples. A branch here would be mispredicted too often.
    sample = index_of(min(below + 2 * (versine > antenna.edge), LOBE_STEPS + 1))
    return antenna.lobe[sample] + (place - below) * (antenna.lobe[index_of(sample + 1)] - antenna.lobe[sample])


@inlined
def exposure(links: Array, antenna: Record, source: int, tx: int, rx: int) -> float:
    """What `source` would put into link (tx, rx) through a 0 dBi antenna."""
    return links[source, rx].leak * beam_gain(antenna, links[rx, tx], links[rx, source])


@with_methods
class Beams(NamedTuple):
    """The `Air` of nodes that have one antenna, and aim it along their links."""

    links: Array
    antenna: Record  # ANTENNA

    def interference(self, source: int, target: int, tx: int, rx: int) -> float:
        toward_rx = beam_gain(self.antenna, self.links[source, target], self.links[source, rx])
        return exposure(self.links, self.antenna, source, tx, rx) * toward_rx


@inlined
def is_in(link: Record, node: int) -> bool:
    """Rule 2: a node that is in one link, to send or to receive, can be in no other."""
    return (link.tx == node) | (link.rx == node)


@inlined
def strain_under(link: Record, heard: float) -> float:
    """A link's or a hop's γ over its SINR."""
    return link.strain * (1.0 + heard)


@inlined
def tolerates(link: Record, heard: float) -> bool:
    """Rule 3 for one link or hop: its SINR is at least its γ."""
    return strain_under(link, heard) <= SLACK


@inlined
def delivers(hop: Record, shortfall: float, heard: float, margin_excess: float) -> bool:
    """Whether a hop's true SINR meets its plain γ. `shortfall` is its believed signal over its true one."""
    return hop.strain * shortfall * (1.0 + heard) <= SLACK * (1.0 + margin_excess)


@compiled
def fits(air: Air, pairing: Array, tx: int, rx: int, caution: float) -> bool:
    """Whether a link exists and keeps a pairing within rules 2 and 3, with its interference taken `caution` times."""
    if air.links[tx, rx].rate == 0.0:
        return False
    heard = 0.0
    for hop in pairing:
        if is_in(hop, tx) | is_in(hop, rx):
            return False
        if not tolerates(hop, caution * (hop.heard + air.interference(tx, rx, hop.tx, hop.rx))):
            return False
        heard += air.interference(hop.tx, hop.rx, tx, rx)
    return tolerates(air.links[tx, rx], caution * heard)


@inlined
def join(air: Air, hops: Array, first: int, end: int, tx: int, rx: int) -> None:
    """Add a link, as hops[end], to the pairing hops[first:end]. It takes the rate that it would have alone."""
    heard = 0.0
    for index in range(first, end):
        hop = hops[index_of(index)]
        hop.heard += air.interference(tx, rx, hop.tx, hop.rx)
        heard += air.interference(hop.tx, hop.rx, tx, rx)
    added = hops[index_of(end)]
    added.tx = tx
    added.rx = rx
    added.heard = heard
    added.rate = air.links[tx, rx].rate
    added.strain = air.links[tx, rx].strain
