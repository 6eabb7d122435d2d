"""The rules of a pairing, which every environment and solver calls."""

import math

from .jit import compiled, inlined
from .tables import LOBE_STEPS, Array, Record, index_of

ROUNDING = 1e-14


@inlined
def weight(demand: int, rate: float) -> int:
    """Slots that a link needs to carry `demand` packets at `rate` packets a slot."""
    return math.ceil(demand / rate * (1.0 - ROUNDING))  # 21 / 0.7 is 30.000000000000004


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
    return link.strain * (1.0 + heard) <= 1.0


@compiled
def admits(links: Array, antenna: Record, pairing: Array, tx: int, rx: int) -> bool:
    """Whether a link exists and keeps a pairing within rules 2 and 3."""
    if links[tx, rx].rate == 0.0:
        return False
    heard = 0.0
    for hop in pairing:
        if hop.tx == tx or hop.rx == rx:
            return False
        added = interference(links, antenna, tx, rx, hop.tx, hop.rx)
        if not tolerates(links[hop.tx, hop.rx], hop.heard + added):
            return False
        heard += interference(links, antenna, hop.tx, hop.rx, tx, rx)
    return tolerates(links[tx, rx], heard)


@inlined
def join(links: Array, antenna: Record, hops: Array, first: int, end: int, tx: int, rx: int) -> None:
    """Add a link, as hops[end], to the pairing hops[first:end]."""
    heard = 0.0
    for index in range(first, end):
        hop = hops[index_of(index)]
        hop.heard += interference(links, antenna, tx, rx, hop.tx, hop.rx)
        heard += interference(links, antenna, hop.tx, hop.rx, tx, rx)
    added = hops[index_of(end)]
    added.tx, added.rx, added.heard = tx, rx, heard


@compiled
def fill_weights(links: Array, demand: int, weights: Array) -> None:
    """The weight of every link; 0 where there is none."""
    for tx in range(len(links)):
        for rx in range(len(links)):
            rate = links[tx, rx].rate
            weights[tx, rx] = weight(demand, rate) if rate > 0.0 else 0
