"""What a frame keeps: who holds which piece, the schedule so far, and what an agent sees of them."""

from typing import NamedTuple

import numpy as np

from ...basics.validation import MAX_PIECES
from ..jit import expanded
from ..pairing.state import COUNTER_FIELDS, HOP_FIELDS, OfferTables, PairingState
from ..records import Array, Record, record

NO_PIECE = -1
PIECE_BITS = np.int64(1) << np.arange(MAX_PIECES, dtype=np.int64)  # a set of pieces is one 64-bit number

# A link of a schedule.
HOP = record(
    **HOP_FIELDS,
    piece="i1",
    slots="i8",  # of the pairing, once this link had joined it
)

FRAME = record(
    demand="i8",
    piece_packets="i8",
    switch_slots="i8",
    total_slots="i8",  # the open pairing included
    length="i8",  # of the open pairing
    serial="i8",  # counts the frames begun, so that a plan knows its own
    stream="u8",  # the state of the random numbers that draw cells
    pieces="i4",
    missing="i4",  # pieces that the audience lacks and can still get
    **COUNTER_FIELDS,
    done="?",
    copies=("i2", MAX_PIECES),  # of each piece, held or under way
)

ROLE = record(holds="i8", wants="?")  # at the start; −1 holds every piece


NODE = record(
    holds="i8",  # a set of pieces
    can_get="i8",  # those that it holds, or that have a route to it
    held="i2",  # how many it holds
    wants="?",
)


class Observation(NamedTuple):
    """What an agent sees in every environment, beside the mask. A batch has one more dimension in front."""

    rates: Array  # float32 (n, n)
    strain: Array  # float32 (n, n)
    nodes: Array  # float32 (n, NODE_COLUMNS)
    frame: Array  # float32 (FRAME_COLUMNS,)


class PieceObservation(NamedTuple):
    """What MmWaveDelivery-v0 adds."""

    path_gain: Array  # float32 (n, n)
    directions: Array  # float32 (n², 3)
    measured: Array  # int8 (n, n)
    held: Array  # int8 (n, pieces)
    incoming: Array  # int8 (n, pieces)
    audience: Array  # int8 (n,)
    setup: Array  # float32 (SETUP_COLUMNS,)


class FrameState(NamedTuple):
    """A cell, who holds and wants what in it, and the schedule so far. A batch has one more dimension in front."""

    links: Array  # LINK (n, n), as believed
    truth: Array  # TRUE_LINK (n, n); empty where nothing can be hidden
    nodes: Array  # NODE (n,)
    hops: Array  # HOP, in the order added
    frame: Record  # FRAME
    antenna: Record  # ANTENNA; a batch has a pool of them


class Outcome(NamedTuple):
    """What one step of a batch gives, each of shape (batch,)."""

    reward: Array
    terminated: Array
    invalid_action: Array
    total_slots: Array
    failed_links: Array
    unreachable: Array


class EnvState(NamedTuple):
    """A frame, with what an agent needs to play it. A batch has one more dimension in front."""

    state: FrameState
    offers: OfferTables
    obs: Observation


@expanded
def pairing_of(state: FrameState) -> PairingState:
    """The part of a frame that knows nothing of pieces."""
    return PairingState(state.links, state.truth, state.hops, state.frame, state.antenna)
