"""How much each candidate would disturb each other, as far as an observation tells.

It shows the antenna's beamwidth and not its pattern, so this assumes that of 802.15.3c. The mask has the last word.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.observation import FLOW_SETUP, GAIN_DECADES
from mmwave_gym.core.pairing.rules import beam_gain
from mmwave_gym.core.records import Array, index_of, record
from mmwave_gym.radio.antennas import named_pattern

from ..input_parts import float32
from .layout import FlowObs

_LINK_BUDGET = FLOW_SETUP.index("link_budget")
_INTERFERENCE_FACTOR = FLOW_SETUP.index("interference_factor")
_BEAMWIDTH = FLOW_SETUP.index("beamwidth")
_INTERFERENCE = FLOW_SETUP.index("interference")
_PER_SCALED_GAIN = GAIN_DECADES * math.log(10.0)
_MOST_DECADES = 25.0  # so that no product overflows 32 bits

PATH = record(x="f4", y="f4", z="f4", norm="f4", gain="f4")


class Couplings(NamedTuple):
    """One link adds `spill[it, rx] * pickup[the other, tx]` to the γ / SINR of another."""

    paths: Array  # PATH (n, n)
    spill: Array  # (candidates, n): what a candidate's sender puts on each node
    pickup: Array  # (candidates, n): what a unit from each node does to the candidate


def blank_couplings(size: int, most_candidates: int) -> Couplings:
    shape = (most_candidates, size)
    return Couplings(np.empty((size, size), PATH), np.empty(shape, np.float32), np.empty(shape, np.float32))


def antennas_of(obs: FlowObs) -> tuple[Array, Array]:
    """ANTENNA records, and the one that each row has."""
    return _typical_antennas(obs.setup[:, _BEAMWIDTH].tobytes())


@functools.lru_cache(maxsize=16)
def _typical_antennas(shown_beamwidths: bytes) -> tuple[Array, Array]:
    shown, place_of_row = np.unique(np.frombuffer(shown_beamwidths, np.float32), return_inverse=True)
    degrees = np.nan_to_num(180.0 * shown).clip(0.1).round(3).tolist()
    patterns = [named_pattern("omni" if width > 180 else "802.15.3c", width, 1.0) for width in degrees]
    return np.concatenate([pattern.table for pattern in patterns]), place_of_row


@inlined
def _read_paths(obs: FlowObs, paths: Array) -> None:
    size = len(paths)
    for one in range(size):
        for other in range(size):
            path = paths[index_of(one), index_of(other)]
            direction = obs.directions[index_of(one * size + other)]
            path.x = direction[0]
            path.y = direction[1]
            path.z = direction[2]
            path.norm = min(abs(path.x) + abs(path.y) + abs(path.z), 1.0)
            path.gain = np.exp(obs.path_gain[index_of(one), index_of(other)] * float32(_PER_SCALED_GAIN))


@compiled
def fill_couplings(obs: FlowObs, antennas: Array, place: int, candidates: Array, out: Couplings) -> None:
    antenna = antennas[place]
    paths = out.paths
    decades = min((obs.setup[_LINK_BUDGET] + obs.setup[_INTERFERENCE_FACTOR]) * GAIN_DECADES, _MOST_DECADES)
    per_gain = obs.setup[_INTERFERENCE] * 10.0**decades / antenna.peak**2
    _read_paths(obs, paths)
    for number, link in enumerate(candidates):
        sent = paths[link.tx]
        heard = paths[link.rx]
        frailty = obs.strain[link.tx, link.rx] * per_gain
        for node in range(len(paths)):
            other = index_of(node)
            out.spill[number, other] = sent[other].gain * beam_gain(antenna, sent[link.rx], sent[other])
            out.pickup[number, other] = frailty * beam_gain(antenna, heard[link.tx], heard[other])
