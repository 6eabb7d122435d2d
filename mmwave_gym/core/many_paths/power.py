"""From paths and beams to what links put into each other, and to the rate that a link gets among others."""

from typing import NamedTuple

from ...basics.kinds import Array
from ..jit import inlined, with_methods
from ..pairing.rules import SLACK
from ..records import Record, index_of
from .state import PATHS


@with_methods
class Paths(NamedTuple):
    """The paths of a room, as they are or as somebody believes, with the beams as they were last chosen."""

    pairs: Array  # (n, n), records with the PATH_FIELDS
    beams: Array  # (n, n)
    codebook: Array  # (beams, bearings), linear

    def gain(self, source: int, target: int, tx: int, rx: int) -> float:
        """From the sender of link (source, target) to the receiver of link (tx, rx), over all paths."""
        forth = self.pairs[index_of(source), index_of(rx)]
        back = self.pairs[index_of(rx), index_of(source)]
        sending = self.codebook[index_of(self.beams[index_of(source), index_of(target)])]
        listening = self.codebook[index_of(self.beams[index_of(rx), index_of(tx)])]
        total = 0.0
        for path in range(PATHS):
            total += forth.gain[path] * sending[index_of(forth.bearing[path])] * listening[index_of(back.bearing[path])]
        return total


@inlined
def strongest_path(forth: Record, back: Record, best_gains: Array) -> tuple[int, float]:
    """With the best beam at each end; and its gain with those. A tie goes to the first."""
    strongest = 0
    most = 0.0
    for path in range(PATHS):
        gain = forth.gain[path] * best_gains[index_of(forth.bearing[path])] * best_gains[index_of(back.bearing[path])]
        if gain > most * SLACK:
            strongest = path
            most = gain
    return strongest, most


@inlined
def rung_at(room: Record, rungs: Array, sinr: float) -> int:
    """The fastest rate whose γ, with the margin, this SINR meets; 0 if there is none."""
    usable = sinr * SLACK / room.margin
    rung = len(rungs) - 1
    while rung and usable < rungs[index_of(rung)].threshold:
        rung -= 1
    return rung


@inlined
def give_rate(room: Record, rungs: Array, link: Record, snr: float, heard: float) -> None:
    """To a link or a hop, from its believed SNR and interference."""
    rung = rungs[rung_at(room, rungs, snr / (1.0 + heard))]
    link.rate = rung.rate
    link.strain = rung.threshold * room.margin / snr if rung.rate else 0.0


@inlined
def has_a_rate(room: Record, snr: float, heard: float) -> bool:
    return snr * SLACK >= room.least_sinr * (1.0 + heard)
