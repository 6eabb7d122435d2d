"""SplitMix64 (Steele, Lea and Flood, 2014): one word of state, so each cell and each search has its own stream."""

import numpy as np

from .jit import inlined
from .records import Record

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


@inlined
def uniform(owner: Record) -> float:
    """The next number in [0, 1) of any record that has a `stream`."""
    owner.stream += _STRIDE
    bits = owner.stream
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
