"""The records that all compiled code works on: a link and an antenna. Powers are in units of the noise."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..basics.kinds import Arguments, Array
from .jit import INTERPRETED

Record = Any  # one element of a structured array
Numbers = TypeVar("Numbers", int, Array)

index_of: Any = int if INTERPRETED else np.uint32  # unsigned, so that numba adds no code for negative indices
int64: Any = np.int64  # so that compiled code calls one version of a function; to the type checker, a plain number

LOBE_STEPS = 4096


def record(**fields: object) -> np.dtype[np.void]:
    layout = np.dtype(list(fields.items()), align=True)
    return np.dtype((np.record, layout)) if INTERPRETED else layout  # in Python, only these have fields as attributes


_LINK_FIELDS = {
    "rate": "f8",  # packets a slot; 0 is no link
    "strain": "f8",  # γ / SNR, with the radio's margin in γ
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


class Orders(NamedTuple):
    """What one step of a batch is told."""

    actions: Array
    ended: Array  # these cells ignore their action
    draw: bool  # whether they are drawn anew


def record_of(layout: np.dtype[np.void], fields: Arguments) -> tuple[object, ...]:
    """The values of one record, to assign to an array's element. A field that is not given is 0."""
    return tuple(fields.get(name, 0) for name in layout.names or ())
