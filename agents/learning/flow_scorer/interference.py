"""The cell that an observation of flows shows, in the form that rules 2 and 3 read."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import inlined
from mmwave_gym.core.observation import FLOW_SETUP, GAIN_DECADES
from mmwave_gym.core.records import Record, index_of

from ..input_parts import float32
from .layout import FlowObs

_LINK_BUDGET = FLOW_SETUP.index("link_budget")
_INTERFERENCE_FACTOR = FLOW_SETUP.index("interference_factor")
_INTERFERENCE = FLOW_SETUP.index("interference")
_PER_SCALED_GAIN = GAIN_DECADES * math.log(10.0)
_MOST_DECADES = 25.0  # so that no product overflows 32 bits


@inlined
def read_links(obs: FlowObs, antenna: Record, links: Array) -> None:
    size = len(links)
    decades = min((obs.setup[_LINK_BUDGET] + obs.setup[_INTERFERENCE_FACTOR]) * GAIN_DECADES, _MOST_DECADES)
    leak_per_gain = obs.setup[_INTERFERENCE] * 10.0**decades / (antenna.lobe[0] * antenna.lobe[0])
    for one in range(size):
        for other in range(size):
            pair = (index_of(one), index_of(other))
            link = links[pair]
            direction = obs.directions[index_of(one * size + other)]
            link.x = direction[0]
            link.y = direction[1]
            link.z = direction[2]
            link.norm = min(abs(link.x) + abs(link.y) + abs(link.z), 1.0)
            link.leak = leak_per_gain * np.exp(obs.path_gain[pair] * float32(_PER_SCALED_GAIN))
            link.rate = obs.link_rates[pair]
            link.strain = min(obs.strain[pair], 1.0)
