"""The records and arrays that compiled code works on. Powers are in units of the noise."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..validation import MAX_PIECES
from .jit import INTERPRETED

Array = NDArray[Any]
Record = Any  # one element of a structured array

index_of: Any = int if INTERPRETED else np.uint32  # unsigned, so that numba adds no code for negative indices

LOBE_STEPS = 4096
NO_PIECE = -1
PIECE_BITS = np.int64(1) << np.arange(MAX_PIECES, dtype=np.int64)  # a set of pieces is one 64-bit number


def record(**fields: Any) -> np.dtype[np.void]:
    layout = np.dtype(list(fields.items()), align=True)
    return np.dtype((np.record, layout)) if INTERPRETED else layout  # in Python, only these have fields as attributes


_LINK_FIELDS = {
    "rate": "f8",  # packets a slot; 0 is no link
    "strain": "f8",  # γ / SNR
    "gain": "f8",  # of the path
    "leak": "f8",  # interference that tx puts into rx between 0 dBi antennas; 0 without rule 3
    "x": "f8",  # the unit vector in which tx sees rx
    "y": "f8",
    "z": "f8",
    "norm": "f8",  # 1, or 0 where there is no direction
}
LINK = record(**_LINK_FIELDS)
TRUE_LINK = record(measured="?", **_LINK_FIELDS)  # first, or numba would take this for a kind of LINK

ANTENNA = record(
    edge="f8",  # 1 − cos of the angle at which the sampled lobe ends
    scale="f8",  # samples for each unit of √(1 − cos)
    peak="f8",  # the largest gain at any angle
    lobe=("f8", LOBE_STEPS + 3),  # linear gains; the last two are the gain beyond the edge
)

# A link of a schedule.
HOP = record(
    tx="u2",
    rx="u2",
    pairing="i4",
    heard="f8",  # what the pairing's other links put into it
    slots="i8",  # of the pairing, once this link had joined it
    piece="i1",
    failed="?",
)

ROLE = record(holds="i8", wants="?")  # at the start; −1 holds every piece

NODE = record(
    holds="i8",  # a set of pieces
    can_get="i8",  # those that it holds, or that have a route to it
    held="i2",  # how many it holds
    wants="?",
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
    pairings="i4",  # closed so far
    closed_hops="i4",
    hops="i4",
    senders="i4",  # free, and with a piece
    receivers="i4",  # free, and without one
    missing="i4",  # pieces that the audience lacks and can still get
    failed_links="i4",
    revision="i4",  # counts the pairings that changed the believed cell
    antenna="i4",  # an index into the batch's antennas
    interference="?",
    hidden="?",  # whether `truth` is filled
    done="?",
    copies=("i2", MAX_PIECES),  # of each piece, held or under way
)


class Observation(NamedTuple):
    """What an agent sees in every environment, beside the mask. A batch has one more dimension in front."""

    rates: Array  # float32 (n, n)
    strain: Array  # float32 (n, n)
    nodes: Array  # float32 (n, NODE_COLUMNS)
    frame: Array  # float32 (FRAME_COLUMNS,)


class DeliveryObservation(NamedTuple):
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


class EnvState(NamedTuple):
    """A frame, with what an agent needs to play it. A batch has one more dimension in front."""

    state: FrameState
    mask: Array  # int8 (n, n): the links that may join the open pairing; [0, 0] is whether it may close
    heard: Array  # (n, n): what the open pairing would put into each of them
    free: Array  # uint16 (4, n): the lists of free senders and receivers, and each node's place in them
    seen: Observation


class Outcome(NamedTuple):
    """What one step of a batch gives, each of shape (batch,)."""

    reward: Array
    terminated: Array
    invalid_action: Array
    total_slots: Array
    failed_links: Array
    unreachable: Array
