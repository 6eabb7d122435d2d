"""What holds for a whole observation of flows: its unit, its flows, and the ways between its nodes."""

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.observation import FLOW_SETUP
from mmwave_gym.core.records import Record, index_of

from ..input_parts import float32
from .layout import FlowObs, Workspace

NO_WAY = 1e6
LONGEST_WAY = 12.0
FAST_SPEED = 0.8
MOST_LOG_WEIGHT = 2.5

_SWITCH_SHARE = FLOW_SETUP.index("switch_share")
_FADING_DB = FLOW_SETUP.index("fading_db")
_RATE, _LIFE, _MOVES = range(3)  # the columns of obs["flows"]


@inlined
def saturated(hauls: float) -> float:
    return hauls / (hauls + float32(1))


@inlined
def log_hauls(hauls: float) -> float:
    """It tells a tenth of a haul from none, and ten hauls from five."""
    return float32(0.4) * np.log(float32(1) + float32(8) * hauls)


@inlined
def hop_length(speed: float) -> float:
    return min(float32(1) / speed, float32(NO_WAY))


@inlined
def stands_aside(flow: Record, node: int) -> bool:
    """Whether it is an AP whose queue only repeats that of the flow's home."""
    return (node == 0 or node >= flow.first_further_ap) and node != flow.home_ap


@inlined
def held_by(obs: FlowObs, flow: Record, node: int) -> float:
    """The amount in a moving flow's queue, all of which any link could bring."""
    return float32(0) if stands_aside(flow, node) else obs.brings[flow.number, node, flow.destination]


@inlined
def next_hop(obs: FlowObs, work: Workspace, node: int, destination: int) -> int:
    """Along a shortest route. It is the destination where there is none."""
    best = destination
    least = hop_length(obs.rates[node, destination])
    for other in range(len(work.ways)):
        length = hop_length(obs.rates[node, index_of(other)]) + work.ways[index_of(other), destination]
        if length < least:
            best = other
            least = length
    return best


@inlined
def _read_flow(obs: FlowObs, number: int, per_haul: float, flow: Record) -> None:
    longest_life = obs.queues.shape[2]
    flow.number = number
    flow.life = min(max(round(obs.flows[number, _LIFE] * longest_life), 1), longest_life)
    flow.rate = obs.flows[number, _RATE] * per_haul
    flow.moves = obs.flows[number, _MOVES] > 0
    flow.source = flow.destination = 0
    flow.audience_size = 0
    for node in range(obs.sources.shape[1] - 1, -1, -1):
        if obs.sources[number, node]:
            flow.source = node
        if obs.audience[number, node]:
            flow.destination = node
            flow.audience_size += node < flow.first_further_ap


@inlined
def _read_weights(obs: FlowObs, flows: Array) -> None:
    mean_log = 0.0
    for weight in obs.weights:
        mean_log += np.log(weight) / len(flows)
    for flow in flows:
        flow.weight = obs.weights[flow.number]
        flow.log_weight = min(max(np.log(flow.weight) - mean_log, -MOST_LOG_WEIGHT), MOST_LOG_WEIGHT)


@compiled
def read_cell(obs: FlowObs, facts: Record, work: Workspace) -> None:
    cell = work.cell[0]
    size = len(work.ways)
    top_rate = float32(0)
    opened = 0
    for tx in range(size):
        for rx in range(size):
            top_rate = max(top_rate, obs.link_rates[index_of(tx), index_of(rx)])
            opened += obs.open[index_of(tx), index_of(rx)]
    cell.per_haul = 1 / (top_rate * (1 - obs.setup[_SWITCH_SHARE])) if top_rate > 0 else 1.0
    cell.top_rate = top_rate or 1.0
    cell.counts_frames = facts.counts_frames
    cell.listed = 0
    cell.fading = min(obs.setup[_FADING_DB], 10.0)
    cell.follows_mask = opened == 0  # later in a pairing, the inputs are still those of its beginning
    cell.offered = 1e-9  # pairs a pairing, in hauls
    for number, flow in enumerate(work.flows):
        flow.first_further_ap = size - facts.further_aps
        flow.home_ap = 0
        _read_flow(obs, number, cell.per_haul, flow)
        cell.offered += flow.rate * flow.audience_size
    _read_weights(obs, work.flows)


@compiled
def find_ways(obs: FlowObs, work: Workspace) -> None:
    """The algorithm of Floyd and Warshall."""
    ways = work.ways
    size = len(ways)
    for tx in range(size):
        for rx in range(size):
            ways[index_of(tx), index_of(rx)] = hop_length(obs.rates[index_of(tx), index_of(rx)])
        ways[tx, tx] = 0
    for via in range(size):
        onward = ways[index_of(via)]
        for start in range(size):
            row = ways[index_of(start)]
            to_via = row[index_of(via)]
            for end in range(size * (start != via)):
                row[index_of(end)] = min(row[index_of(end)], to_via + onward[index_of(end)])
