"""What a frame keeps: who holds which piece, the schedule so far, and what an agent sees of them."""

from typing import NamedTuple

import numpy as np

from ...basics.kinds import Array
from ...basics.validation import MAX_PIECES
from .. import observation as column
from ..jit import expanded
from ..observation import MOST_SCALED_GAIN
from ..pairing.rules import Beams
from ..pairing.state import COUNTER_FIELDS, HOP_FIELDS, OfferTables
from ..records import ANTENNA, LINK, TRUE_LINK, Record, index_of, record
from ..tables import Role, shown, shown_flags, table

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
    """What an agent sees in every environment of frames, beside the mask."""

    rates: Array = shown(0, 1, "nodes", "nodes")
    strain: Array = shown(0, 1, "nodes", "nodes")
    nodes: Array = table(np.float32, "nodes", column.NODE_COLUMNS)  # each column has bounds of its own
    frame: Array = table(np.float32, column.FRAME_COLUMNS)


class PieceObservation(NamedTuple):
    """What MmWaveDelivery-v0 adds."""

    path_gain: Array = shown(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, "nodes", "nodes")
    directions: Array = shown(-1, 1, "node_pairs", 3)  # libraries take three axes for an image
    measured: Array = shown_flags("nodes", "nodes")
    held: Array = shown_flags("nodes", "pieces")
    incoming: Array = shown_flags("nodes", "pieces")
    audience: Array = shown_flags("nodes")
    setup: Array = shown(-MOST_SCALED_GAIN, 4, column.SETUP_COLUMNS)


class FrameState(NamedTuple):
    """A cell, who holds and wants what in it, and the schedule so far."""

    links: Array = table(LINK, "nodes", "nodes")  # as believed
    truth: Array = table(TRUE_LINK, "hidden_nodes", "hidden_nodes")  # empty where nothing can be hidden
    nodes: Array = table(NODE, "nodes")
    hops: Array = table(HOP, "hops")  # in the order added
    frame: Record = table(FRAME)
    antennas: Array = table(ANTENNA, 1, role=Role.SHARED)


class FrameOutcome(NamedTuple):
    """What one step of a batch gives, each of shape (batch,)."""

    reward: Array
    terminated: Array
    truncated: Array  # never
    invalid_action: Array
    total_slots: Array
    failed_links: Array
    unreachable: Array


class EnvState(NamedTuple):
    """A frame, with what an agent needs to play it."""

    state: FrameState
    offers: OfferTables
    obs: Observation


@expanded
def beams_of(state: FrameState) -> Beams:
    """As believed."""
    return Beams(state.links, state.antennas[index_of(state.frame.antenna)])
