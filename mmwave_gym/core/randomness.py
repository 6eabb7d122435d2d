"""SplitMix64 (Steele, Lea and Flood, 2014): one word of state, so each cell and each search has its own stream."""

import math
from typing import Any

import numpy as np

from .jit import inlined
from .records import Record

uint64: Any = np.uint64  # to the type checker, a plain number

_STRIDE = uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = uint64(0x94D049BB133111EB)


@inlined
def _mixed(bits: int) -> int:
    bits = (bits ^ (bits >> uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> uint64(27))) * _SECOND_MIX
    return bits ^ (bits >> uint64(31))


@inlined
def _as_share(bits: int) -> float:
    return int(np.int64(bits >> uint64(11))) * 2.0**-53


@inlined
def uniform(owner: Record) -> float:
    """The next number in [0, 1) of any record that has a `stream`."""
    owner.stream += _STRIDE
    return _as_share(_mixed(owner.stream))


@inlined
def substream(key: int, number: int) -> int:
    """The start of a stream of its own for each number, whatever has been drawn so far."""
    return _mixed(key + uint64(number + 1) * _STRIDE)


@inlined
def _box_muller(one: float, other: float) -> float:
    return math.sqrt(-2.0 * math.log(1.0 - one)) * math.cos(2.0 * math.pi * other)


@inlined
def normal(owner: Record) -> float:
    return _box_muller(uniform(owner), uniform(owner))


@inlined
def normal_of(key: int) -> float:
    """A standard normal number that depends on the key alone."""
    return _box_muller(_as_share(substream(key, 0)), _as_share(substream(key, 1)))
