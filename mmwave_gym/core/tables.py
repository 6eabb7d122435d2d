"""The records and arrays that compiled code works on. Powers are in units of the noise."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one element of a structured array

index_of: Any = np.uint32  # unsigned, so that numba adds no code for negative indices

LOBE_STEPS = 4096


def record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


LINK = record(
    rate="f8",  # packets a slot; 0 is no link
    strain="f8",  # γ / SNR
    leak="f8",  # interference that tx puts into rx between 0 dBi antennas; 0 without rule 3
    x="f8",  # the unit vector in which tx sees rx
    y="f8",
    z="f8",
    norm="f8",  # 1, or 0 where there is no direction
    heard="f8",  # scratch: what the open pairing would put into this link
)

ANTENNA = record(
    edge="f8",  # 1 − cos of the angle at which the sampled lobe ends
    scale="f8",  # samples for each unit of √(1 − cos)
    peak="f8",  # the largest gain at any angle
    lobe=("f8", LOBE_STEPS + 3),  # linear gains; the last two are the gain beyond the edge
)

HOP = record(tx="u2", rx="u2", pairing="i4", heard="f8")

ORDER = record(node="u2", place="u2")  # entry i has the node at place i, and the place of node i

RUNG = record(rate="f8", threshold="f8", reach_m="f8")

FRAME = record(
    demand="i8",
    total_slots="i8",  # the open pairing included
    length="i8",  # of the open pairing
    pairings="i4",  # closed so far
    closed_hops="i4",
    hops="i4",
    senders="i4",  # holders that are free
    waiting="i4",
    antenna="i4",  # an index into `antennas`
    interference="?",
    done="?",
    serial="i8",  # counts the frames begun, so that a plan knows its own
    stream="u8",  # the state of the random numbers that draw cells
)


class Observation(NamedTuple):
    """What an agent sees. A batch has one more dimension in front."""

    action_mask: Array  # int8 (n, n)
    rates: Array  # float32 (n, n)
    strain: Array  # float32 (n, n)
    nodes: Array  # float32 (n, NODE_COLUMNS)
    frame: Array  # float32 (FRAME_COLUMNS,)


class World(NamedTuple):
    """A cell and the frame under way in it. A batch has one more dimension in front."""

    links: Array  # LINK (n, n)
    positions: Array  # float64 (n, 3)
    hops: Array  # HOP (n,), in the order added
    order: Array  # ORDER (n,)
    frame: Record  # FRAME
    antenna: Record  # ANTENNA; a batch has a pool of them
    seen: Observation


class Generator(NamedTuple):
    """How to draw a uniform cell with a power-law channel."""

    recipe: Array  # RECIPE (1,)
    rungs: Array  # RUNG: no link, and then the slowest first


RECIPE = record(
    width_m="f8",
    depth_m="f8",
    ap=("f8", 3),
    ue_height_m="f8",
    nearest_m="f8",
    exponent="f8",
    snr_at_1m="f8",
    leak_at_1m="f8",
    beamwidth_deg="f8",
    least_demand="i8",
    most_demand="i8",
    interference="?",
)


class Outcome(NamedTuple):
    """What one step of a batch gives, each of shape (batch,)."""

    reward: Array
    terminated: Array
    invalid_action: Array
    total_slots: Array
    unreachable: Array
