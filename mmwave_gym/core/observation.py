"""The columns and the scales of the observations. They are part of the environments' contract."""

import math

from ..basics.kinds import Array
from .jit import formula, inlined
from .records import index_of

X, Y, Z, HOLDER, SENDING, RECEIVING, SOURCE, STRAIN = range(8)
NODE_COLUMNS = 8
DEMAND, BEST_RATE, EXTENT, BEAMWIDTH, INTERFERENCE, LENGTH, QUEUE, CLOCK = range(8)
FRAME_COLUMNS = 8
PIECE_PACKETS, SWITCH, LINK_BUDGET, INTERFERENCE_FACTOR = range(4)
SETUP_COLUMNS = 4

# The `setup` of MmWaveFlows-v0.
FLOW_SETUP = (
    *("link_budget", "interference_factor", "switch_share", "miss_cost", "fading_db"),
    *("margin_db", "beamwidth", "interference", "pairing_slots"),
)

PACKET_DECADES = 3.0  # counts of packets and of slots appear as log10(1 + count) over this
GAIN_DECADES = 10.0  # gains appear in units of 100 dB
LEAST_GAIN = 1e-30
MOST_SCALED_GAIN = -math.log10(LEAST_GAIN) / GAIN_DECADES
LEAST_EXTENT_M = 0.1


@formula
def scaled_packets(count: int) -> float:
    return math.log10(1.0 + count) / PACKET_DECADES


@formula
def scaled_gain(gain: float) -> float:
    return math.log10(min(max(gain, LEAST_GAIN), 1 / LEAST_GAIN)) / GAIN_DECADES


@inlined
def show_rates(links: Array, rates: Array, strain: Array) -> float:
    """Fill an observation's `rates` and `strain`. Gives the rate that a 1 stands for."""
    best_rate = 0.0
    for tx in range(len(links)):
        best_of_row = 0.0
        for rx in range(len(links)):
            link = links[index_of(tx), index_of(rx)]
            best_of_row = max(best_of_row, link.rate)
            strain[index_of(tx), index_of(rx)] = link.strain
        best_rate = max(best_rate, best_of_row)
    best_rate = best_rate if best_rate > 0.0 else 1.0
    per_rate = 1.0 / best_rate
    for tx in range(len(links)):
        for rx in range(len(links)):
            rates[index_of(tx), index_of(rx)] = links[index_of(tx), index_of(rx)].rate * per_rate
    return best_rate
