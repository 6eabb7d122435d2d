"""The columns and the scales of the observations. They are part of the environments' contract."""

import math

from .jit import inlined

X, Y, Z, HOLDER, SENDING, RECEIVING, SOURCE, STRAIN = range(8)
NODE_COLUMNS = 8
DEMAND, BEST_RATE, EXTENT, BEAMWIDTH, INTERFERENCE, LENGTH, QUEUE, CLOCK = range(8)
FRAME_COLUMNS = 8
PIECE_PACKETS, SWITCH, LINK_BUDGET, INTERFERENCE_FACTOR = range(4)
SETUP_COLUMNS = 4

PACKET_DECADES = 3.0  # counts of packets and of slots appear as log10(1 + count) over this
GAIN_DECADES = 10.0  # gains appear in units of 100 dB
LEAST_GAIN = 1e-30
MOST_SCALED_GAIN = -math.log10(LEAST_GAIN) / GAIN_DECADES
LEAST_EXTENT_M = 0.1


@inlined
def scaled_packets(count: int) -> float:
    return math.log10(1.0 + count) / PACKET_DECADES


@inlined
def scaled_gain(gain: float) -> float:
    return math.log10(min(max(gain, LEAST_GAIN), 1 / LEAST_GAIN)) / GAIN_DECADES
