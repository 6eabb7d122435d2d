"""The inputs about what is at stake: each flow's weight, and whether each frame can be in time, if frames count."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.observation import FLOW_SETUP
from mmwave_gym.core.records import Record, index_of

from ..input_parts import float32
from .layout import OF_THE_NODE, OF_WHAT_WAITS, FlowObs, Inputs, Workspace
from .node_inputs import shown_slack
from .reading import held_by, log_hauls, saturated, stands_aside

AMPLE_SLACK = 20.0  # pairings
LEAST_PACE = 0.05
ROUNDING = 1e-3  # of a pairing, since an observation has only 32 bits
MOST_CHARGE = 1e4
USUAL_RISK = 0.1  # that a frame is missed; it only sets the scale of a price
USUAL_NODE_RISK = 0.02  # likewise, for the frames to come

_MISS_COST = FLOW_SETUP.index("miss_cost")


@inlined
def _pressure(slack: float) -> float:
    return 2 / (1 + max(slack, 0.0))


@inlined
def _lay_out_lacked(obs: FlowObs, work: Workspace, flow: Record, goal: int) -> None:
    """Fill `work.haul` with the hauls that a node of the audience lacks, by age."""
    per_haul = work.cell[0].per_haul
    queues = obs.queues[flow.number]
    for age in range(flow.life):
        copied = max(queues[flow.source, index_of(age)] - queues[goal, index_of(age)], float32(0))
        work.haul[index_of(age)] = 0 if flow.moves else copied * per_haul
    for holder in range(len(queues) if flow.moves else 0):
        for age in range(flow.life if held_by(obs, flow, holder) else 0):
            work.haul[index_of(age)] += queues[holder, index_of(age)] * per_haul


@inlined
def _pace(work: Workspace, flow: Record, goal: int, nodes: Array) -> float:
    """The hauls that can reach it in a pairing, at best."""
    known = 1 / work.ways[flow.source, goal] if flow.moves else nodes[goal].best_speed
    return max(known, work.hoped_speeds[goal], work.hoped_speeds[flow.source] * flow.moves, LEAST_PACE)


@inlined
def _count_frames(work: Workspace, flow: Record, pace: float, lacked: Record) -> None:
    """From `work.haul`, the oldest first."""
    lacked.slack = AMPLE_SLACK
    for age in range(flow.life - 1, -1, -1):
        hauls = work.haul[index_of(age)]
        if hauls == 0:
            continue
        left = flow.life - age
        if lacked.frames == 0:
            lacked.oldest_left = left
            lacked.oldest_hauls = hauls
            lacked.oldest_pairings = hauls / pace
        lacked.frames += 1
        lacked.hauls += hauls
        lacked.pairings += hauls / pace
        if hauls / pace > left + ROUNDING:
            lacked.hopeless += 1
        else:
            lacked.slack = min(lacked.slack, left - math.ceil(lacked.pairings - ROUNDING))


@inlined
def _tightness(lacked: Record) -> float:
    return 2 * min(lacked.oldest_pairings / lacked.oldest_left, 2.0)


@inlined
def _age(flow: Record, lacked: Record) -> float:
    return 2 * (flow.life + 1 - lacked.oldest_left) / flow.life


@inlined
def _note_frames(flow: Record, lacked: Record, source: Record, goal: Record) -> None:
    goal.frames_in = min(goal.frames_in + lacked.frames / 2, 4.0)
    goal.hopeless_in = min(goal.hopeless_in + lacked.hopeless, 4.0)
    goal.frame_age = max(goal.frame_age, _age(flow, lacked))
    goal.frame_last_chance = max(goal.frame_last_chance, 2 / lacked.oldest_left)
    goal.frame_tightness = max(goal.frame_tightness, _tightness(lacked))
    goal.frame_slack = min(goal.frame_slack, shown_slack(lacked.slack) - shown_slack(AMPLE_SLACK))
    goal.pressure_in = min(goal.pressure_in + _pressure(lacked.slack), 5.0)
    source.frames_out = min(source.frames_out + lacked.frames / 4, 4.0)
    source.pairings_out = min(source.pairings_out + lacked.pairings / 6, 5.0)
    source.pressure_out = min(source.pressure_out + _pressure(lacked.slack) / 2, 5.0)


@inlined
def _has_stakes(work: Workspace, flow: Record) -> bool:
    """Otherwise the queues' inputs say all."""
    return work.cell[0].counts_frames or flow.weight != 1


@inlined
def _is_a_goal(obs: FlowObs, flow: Record, node: int) -> bool:
    return obs.audience[flow.number, node] != 0 and not stands_aside(flow, node)


@compiled
def add_up_stakes(obs: FlowObs, work: Workspace, nodes: Array) -> None:
    """Fill `work.lacked`, and the nodes' inputs from it."""
    for flow in work.flows:
        source = nodes[flow.source]
        for place, goal in enumerate(nodes):
            if not _has_stakes(work, flow) or not _is_a_goal(obs, flow, place):
                continue
            lacked = work.lacked[flow.number, place]
            lacked.frames = lacked.hopeless = lacked.hauls = lacked.pairings = 0
            _lay_out_lacked(obs, work, flow, place)
            _count_frames(work, flow, _pace(work, flow, place, nodes), lacked)
            weighed = flow.log_weight * saturated(8 * lacked.hauls)
            goal.weight_in = min(max(goal.weight_in + weighed, -4.0), 4.0)
            source.weight_out = min(max(source.weight_out + weighed / flow.audience_size, -4.0), 4.0)
            if lacked.frames and work.cell[0].counts_frames:
                _note_frames(flow, lacked, source, goal)


@inlined
def _describe_frames(flow: Record, lacked: Record, row: Record) -> None:
    pairings = lacked.oldest_hauls / max(row.speed, LEAST_PACE)  # over this link
    row.frames = min(lacked.frames / 2, 3.0)
    row.frame_age = _age(flow, lacked)
    row.frame_slack = shown_slack(lacked.slack)
    row.frame_pressure = _pressure(lacked.slack)
    row.frame_tightness = _tightness(lacked)
    row.frame_pairings = log_hauls(pairings)
    row.frame_remainder = math.ceil(pairings - ROUNDING) - pairings
    row.frame_share = 2 * min(row.carried / lacked.oldest_hauls, 1.0)
    row.finishes = row.carried >= lacked.oldest_hauls * (1 - ROUNDING)
    row.hopeless = lacked.oldest_pairings > lacked.oldest_left + ROUNDING
    row.too_slow = pairings > lacked.oldest_left + ROUNDING


@compiled
def describe_link_stakes(obs: FlowObs, work: Workspace, flow: Record, rx: int, row: Record) -> None:
    """`row` has the inputs about queues already."""
    cell = work.cell[0]
    row.weight = flow.log_weight
    row.weighted_carried = flow.log_weight * row.carried
    row.magnitude = max(np.log(row.carried) / 3, -3.0)
    row.share_of_offered = min(max(np.log(row.carried / cell.offered) / 3, -3.0), 3.0)
    goal = flow.destination if flow.moves else rx
    if cell.counts_frames and _is_a_goal(obs, flow, goal) and work.lacked[flow.number, goal].frames:
        _describe_frames(flow, work.lacked[flow.number, goal], row)


@compiled
def describe_whole_stakes(obs: FlowObs, facts: Record, work: Workspace, out: Inputs, place: int) -> None:
    cell = work.cell[0]
    common = out.common[place]
    at_stake = out.at_stake[place]
    common.counts_frames = cell.counts_frames
    common.log_offered = min(max(np.log(cell.offered) / 3, -3.0), 2.0)
    common.log_miss_cost = np.log(min(max(obs.setup[_MISS_COST], 1.0), 200.0) / 5) / 2
    for angle in range(len(facts.side_gains)):
        common.side_gains[angle] = 2 * facts.side_gains[angle]

    frame_charge = min(obs.setup[_MISS_COST] / facts.mean_pairs, MOST_CHARGE) * cell.counts_frames
    for node in range(len(at_stake)):
        at_stake[node, OF_WHAT_WAITS] = 0
        at_stake[node, OF_THE_NODE] = USUAL_NODE_RISK * frame_charge
        out.doomed[place, node] *= not cell.counts_frames
    for flow in work.flows:
        common.weight_spread = max(common.weight_spread, abs(flow.log_weight))
        for node in range(len(at_stake)):
            if not _has_stakes(work, flow) or not _is_a_goal(obs, flow, node):
                continue
            lacked = work.lacked[flow.number, node]
            if cell.counts_frames:
                at_stake[node, OF_WHAT_WAITS] += (
                    USUAL_RISK * frame_charge * flow.weight * (lacked.frames - lacked.hopeless)
                )
                out.doomed[place, node] += frame_charge * flow.weight * lacked.hopeless
            else:
                at_stake[node, OF_WHAT_WAITS] += (flow.weight - 1) * min(lacked.hauls / cell.offered, 1e3)
