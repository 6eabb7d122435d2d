"""The inputs that only XR has: what the tuned rule expects of each pair and each sweep, and how the heads turn."""

import math
from typing import NamedTuple

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.geometry import is_ue
from mmwave_gym.core.many_paths.power import rung_at, strongest_path
from mmwave_gym.core.many_paths.state import BEARINGS, STRAIGHT
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import Record, int64
from mmwave_gym.core.timing import SLOT_S

from ....schedulers.xr.headings import LATEST
from ....schedulers.xr.outlook import AGE_SLOTS, MOST_AGE, SHADOW_DEG
from ....schedulers.xr.workspace import Workspace as RuleWorkspace
from ..node_inputs import shown_slack
from ..reading import log_hauls

FAR_FROM_AN_EDGE = 1.3
AHEAD_SLOTS = 4_000  # for which a head's turn is foreseen
USUAL_TURN_DPS = 80.0
DUE_FROM = 0.7  # of the time between frames; with their jitter, the next may come from then on


class Room(NamedTuple):
    """One, as the rule has surveyed it."""

    state: FlowState
    channel: ManyPathsChannel
    rule: RuleWorkspace
    memories: Array  # MEMORY, by node


@inlined
def _age(room: Room, slot: int) -> float:
    return min((room.state.run.slot - slot) / AGE_SLOTS, MOST_AGE)


@inlined
def _speed(room: Room, rate: float) -> float:
    return rate / room.channel.rungs[-1].rate


@inlined
def _shown_snr(snr: float) -> float:
    return min(math.log10(1 + snr), 6.0) - 1.5


@inlined
def _edge(bearing: float) -> float:
    """Above 0 outside the head's shadow. It tells the nearest degrees apart."""
    return shown_slack((abs(bearing % BEARINGS - 180) - SHADOW_DEG) / 5)


@inlined
def _unseen_turn_deg(room: Room, ue: int, ahead_slots: int) -> float:
    """Since its heading was last known, if it has turned on as before."""
    slots = room.state.run.slot + ahead_slots - room.rule.headings[ue, LATEST].slot
    return room.memories[ue].degrees_a_slot * min(slots, MOST_AGE * AGE_SLOTS)


@inlined
def _strongest_path(room: Room, one: int, other: int) -> int:
    path, _ = strongest_path(room.rule.outlooks[one, other], room.rule.outlooks[other, one], room.channel.best_gains)
    return path


@inlined
def best_partner(room: Room, node: int) -> int:
    """For a UE, the AP with the best usable rate; and for an AP, such a UE."""
    best = 0 if is_ue(room.channel.room, node) else 1
    for other, outlook in enumerate(room.rule.outlooks[node]):
        is_a_partner = is_ue(room.channel.room, other) != is_ue(room.channel.room, node)
        if is_a_partner and outlook.usable_rate > room.rule.outlooks[node, best].usable_rate:
            best = other
    return best


@inlined
def _describe_pairs(room: Room, node: int, partner: int, row: Record) -> None:
    size = len(room.memories)
    staleness = 0.0
    for other, outlook in enumerate(room.rule.outlooks[node]):
        if other == node:
            continue
        staleness += outlook.staleness
        row.mean_pair_age += _age(room, room.state.measured_at[node, other]) / size / 2
        row.failures = min(row.failures + room.channel.believed[node, other].failures, 3.0)
        if is_ue(room.channel.room, other) == is_ue(room.channel.room, node):
            row.relay_speed = max(row.relay_speed, _speed(room, outlook.usable_rate))
            continue
        row.fresh_speed = max(row.fresh_speed, _speed(room, outlook.fresh_rate))
        row.second_speed = max(row.second_speed, _speed(room, outlook.usable_rate) * (other != partner))
    best = room.rule.outlooks[node, partner]
    row.staleness = log_hauls(staleness / size)
    row.usable_speed = _speed(room, best.usable_rate)
    row.speed_to_gain = 3 * (row.fresh_speed - row.usable_speed)
    row.signal = _shown_snr(best.signal)
    row.pair_age = math.sqrt(_age(room, room.state.measured_at[node, partner]))


@inlined
def _describe_headset(room: Room, ue: int, ap: int, row: Record) -> None:
    memory = room.memories[ue]
    bearing = room.rule.outlooks[ue, ap].bearing[_strongest_path(room, ue, ap)]
    row.heading_age = math.sqrt(_age(room, room.rule.headings[ue, LATEST].slot))
    row.turning = min(abs(memory.degrees_a_slot) / SLOT_S / USUAL_TURN_DPS, 3.0)
    row.edge = _edge(bearing)
    row.edge_change = _edge(bearing - _unseen_turn_deg(room, ue, AHEAD_SLOTS)) - row.edge
    if memory.frame_slots:
        phase = min((room.state.run.slot - memory.arrived_at) / memory.frame_slots, 2 - DUE_FROM)
        row.phase = 2 * phase - 1
        row.frame_due = 2 * max(phase - DUE_FROM, 0.0) / (1 - DUE_FROM)


@compiled
def describe_nodes(room: Room, nodes: Array) -> None:
    for node, row in enumerate(nodes):
        partner = best_partner(room, node)
        row.is_ap = not is_ue(room.channel.room, node)
        row.sweep_worth = log_hauls(room.rule.nodes[node].sweep_worth / 4)
        row.sweep_age = math.sqrt(_age(room, room.channel.swept_at[node]))
        _describe_pairs(room, node, partner, row)
        if not row.is_ap:
            _describe_headset(room, node, partner, row)
            nodes[partner].frame_due += row.frame_due / 3
    for candidate in room.rule.candidates[: room.rule.summary.candidates]:
        nodes[candidate.tx].rule_worth += candidate.alone
        nodes[candidate.rx].rule_worth += candidate.alone
    for row in nodes:
        row.rule_worth = log_hauls(row.rule_worth / 4)
        row.frame_due = min(row.frame_due, 5.0)


@inlined
def _describe_shadows(room: Room, tx: int, rx: int, row: Record) -> None:
    """Of the link's strongest path, at whichever head is worse."""
    path = _strongest_path(room, tx, rx)
    row.reflected = path != STRAIGHT
    row.edge = row.edge_by_now = FAR_FROM_AN_EDGE
    for end, far_end in ((tx, rx), (rx, tx)):
        if is_ue(room.channel.room, end):
            bearing = room.rule.outlooks[end, far_end].bearing[path]
            turn_deg = _unseen_turn_deg(room, end, 0)
            row.edge = min(row.edge, _edge(bearing))
            row.edge_by_now = min(row.edge_by_now, _edge(bearing - turn_deg))
            row.unseen_turn = min(row.unseen_turn + abs(turn_deg) / 10, 3.0)
    row.edge_change = 2 * (row.edge_by_now - row.edge)


@compiled
def describe_candidate(room: Room, candidate: Record, top_worth: float, row: Record) -> None:
    state, channel, rule, _ = room
    tx = int64(candidate.tx)
    rx = int64(candidate.rx)
    outlook = rule.outlooks[tx, rx]
    flow = state.flows[candidate.flow]
    threshold = channel.rungs[rung_at(channel.room, channel.rungs, candidate.snr)].threshold
    row.rule_worth = log_hauls(candidate.alone / 2)
    row.share_of_top_worth = 2 * candidate.alone / max(top_worth, 1e-300)
    row.usable_speed = 2 * _speed(room, outlook.usable_rate) - 1
    row.speed_to_gain = 3 * _speed(room, outlook.fresh_rate - outlook.usable_rate)
    row.snr = _shown_snr(candidate.snr)
    row.signal_change = min(max(3 * math.log10(candidate.signal / candidate.snr + 1e-9), -3.0), 2.0)
    row.expected_spare = min(max(2 * math.log10(candidate.signal / threshold + 1e-9), -2.0), 4.0)
    row.distrust = 4 * (1 - outlook.trust)
    row.failures = min(channel.believed[tx, rx].failures, 3)
    row.from_ue = is_ue(channel.room, tx)
    row.to_ue = is_ue(channel.room, rx)
    _describe_shadows(room, tx, rx, row)
    if flow.moves:
        ticket = rule.tickets[candidate.flow]
        row.onward_speed = _speed(room, rule.outlooks[rx, flow.destination].usable_rate)
        row.jam = 2 * ticket.jam
        row.in_line = 3 * min(ticket.ahead / ticket.left, 2.0) if ticket.waits else 0.0


@inlined
def describe_sweep(room: Room, node: int, top_worth: float, row: Record) -> None:
    worth = room.rule.nodes[node].sweep_worth
    row.is_a_sweep = 1
    row.rule_worth = log_hauls(worth / 2)
    row.share_of_top_worth = min(2 * worth / max(top_worth, 1e-300), 4.0)


@inlined
def describe_room(room: Room, common: Record) -> None:
    ues = room.channel.room.ues
    aps = len(room.memories) - ues
    common.has_sweeps = 1
    common.aps = math.log(aps)
    common.ues_an_ap = math.log(ues / aps / 4)
    common.busy = 3 * room.rule.summary.busy
    common.sweep_length = min(math.log(room.channel.room.sweep_pairings), 3.0)
