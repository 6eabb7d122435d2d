"""Rules 2 and 3, which every environment and scheduler calls."""

import math

from ...basics.validation import SLACK_DB
from ..jit import compiled, inlined
from ..records import LOBE_STEPS, Array, Record, index_of

SLACK = 10 ** (SLACK_DB / 10)


@inlined
def is_in(link: Record, node: int) -> bool:
    """Rule 2: a node that is in one link, to send or to receive, can be in no other."""
    return (link.tx == node) | (link.rx == node)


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


@inlined
def interference(links: Array, antenna: Record, source: int, target: int, tx: int, rx: int) -> float:
    """What link (source, target) puts into link (tx, rx)."""
    toward_rx = beam_gain(antenna, links[source, target], links[source, rx])
    return exposure(links, antenna, source, tx, rx) * toward_rx


@inlined
def tolerates(link: Record, heard: float) -> bool:
    """Rule 3 for one link: its SINR is at least its γ."""
    return link.strain * (1.0 + heard) <= SLACK


@inlined
def delivers(believed: Record, true: Record, heard: float, margin_excess: float) -> bool:
    """Whether a link's true SINR meets the plain γ of its believed rate."""
    shortfall = 1.0 if true.gain == believed.gain else believed.gain / true.gain
    return believed.strain * shortfall * (1.0 + heard) <= SLACK * (1.0 + margin_excess)


@compiled
def fits(links: Array, antenna: Record, pairing: Array, tx: int, rx: int, caution: float) -> bool:
    """Whether a link exists and keeps a pairing within rules 2 and 3, with its interference taken `caution` times."""
    if links[tx, rx].rate == 0.0:
        return False
    heard = 0.0
    for hop in pairing:
        if is_in(hop, tx) | is_in(hop, rx):
            return False
        added = interference(links, antenna, tx, rx, hop.tx, hop.rx)
        if not tolerates(links[hop.tx, hop.rx], caution * (hop.heard + added)):
            return False
        heard += interference(links, antenna, hop.tx, hop.rx, tx, rx)
    return tolerates(links[tx, rx], caution * heard)


@inlined
def join(links: Array, antenna: Record, hops: Array, first: int, end: int, tx: int, rx: int) -> None:
    """Add a link, as hops[end], to the pairing hops[first:end]."""
    heard = 0.0
    for index in range(first, end):
        hop = hops[index_of(index)]
        hop.heard += interference(links, antenna, tx, rx, hop.tx, hop.rx)
        heard += interference(links, antenna, hop.tx, hop.rx, tx, rx)
    added = hops[index_of(end)]
    added.tx = tx
    added.rx = rx
    added.heard = heard
