"""What `FlowScorer` knows of each node, and of the cell as a whole."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.observation import FLOW_SETUP
from mmwave_gym.core.records import Record, index_of

from ..input_parts import float32, log_count
from .layout import FAST, SLOWER, STAGES, FlowObs, Inputs, Workspace
from .reading import FAST_SPEED, LONGEST_WAY, held_by, hop_length, log_hauls, next_hop, saturated, stands_aside

MOST_HAULS = 12.0  # that a linear input shows

_MISS_COST = FLOW_SETUP.index("miss_cost")
_MARGIN_DB = FLOW_SETUP.index("margin_db")
_BEAMWIDTH = FLOW_SETUP.index("beamwidth")
_INTERFERENCE = FLOW_SETUP.index("interference")


@inlined
def urgency_of(spent: float) -> float:
    """Of a packet that has spent this share of its life."""
    square = spent * spent
    return square * square


@compiled
def describe_places(obs: FlowObs, work: Workspace, nodes: Array, neighbours: Array) -> None:
    """What depends on the rates alone."""
    size = len(nodes)
    for one, node in enumerate(nodes):
        fast_links = 0
        total_speed = best_speed = total_way = float32(0)
        for other in range(size):
            speed = obs.rates[one, index_of(other)]
            is_fast = speed >= FAST_SPEED
            fast_links += is_fast
            total_speed += speed
            best_speed = max(best_speed, speed)
            total_way += min(work.ways[one, index_of(other)], float32(LONGEST_WAY))
            neighbours[one, FAST, index_of(other)] = is_fast
            neighbours[one, SLOWER, index_of(other)] = float32(0) if is_fast else urgency_of(speed)
        node.fast_links = fast_links
        node.fast_share = fast_links / (size - 1)
        node.mean_speed = total_speed / (size - 1)
        node.best_speed = best_speed
        node.remoteness = total_way / (size - 1) / 3


@inlined
def _add_route(obs: FlowObs, work: Workspace, flow: Record, nodes: Array) -> None:
    """The share of its time that each node would spend on a moving flow, if that kept to its shortest route."""
    tx = flow.source
    for _ in range(len(nodes)):
        if tx == flow.destination or work.ways[tx, flow.destination] > LONGEST_WAY:
            break
        rx = next_hop(obs, work, tx, flow.destination)
        share = flow.rate * hop_length(obs.rates[tx, rx])
        nodes[tx].passing += share
        nodes[rx].passing += share
        tx = rx


@inlined
def _add_moving(obs: FlowObs, work: Workspace, flow: Record, nodes: Array) -> None:
    per_haul = work.cell[0].per_haul
    per_life = float32(1 / flow.life)
    destination = nodes[flow.destination]
    for place, node in enumerate(nodes):
        held = held_by(obs, flow, place) * per_haul
        if held == 0:
            continue
        aged = urgency = float32(0)
        for age in range(flow.life):
            hauls = obs.queues[flow.number, place, index_of(age)] * per_haul
            spent = float32(age + 1) * per_life
            work.due[place, index_of(flow.life - 1 - age)] += hauls
            aged += hauls * spent
            urgency += hauls * urgency_of(spent)
        node.held += held
        node.held_age += aged
        node.held_urgency += urgency
        node.queues += 1
        node.spare_turns += -held % max(node.best_speed, float32(0.05))  # what its last, part-filled pairing wastes
        node.longest_queue = max(node.longest_queue, held)
        node.work += held * min(work.ways[place, flow.destination], LONGEST_WAY)
        destination.inbound += held
        destination.inbound_urgency += urgency
    _add_route(obs, work, flow, nodes)


@inlined
def _add_copied(obs: FlowObs, work: Workspace, flow: Record, nodes: Array) -> None:
    per_haul = work.cell[0].per_haul
    per_life = float32(1 / flow.life)
    queues = obs.queues[flow.number]
    for place, node in enumerate(nodes):
        if not obs.audience[flow.number, place] or obs.brings[flow.number, flow.source, place] == 0:
            continue
        lag = aged = urgency = oldest = float32(0)
        for age in range(flow.life):
            lacked = max(queues[flow.source, index_of(age)] - queues[place, index_of(age)], float32(0)) * per_haul
            spent = float32(age + 1) * per_life
            work.due[place, index_of(flow.life - 1 - age)] += lacked
            lag += lacked
            aged += lacked * spent
            urgency += lacked * urgency_of(spent)
            oldest = spent if lacked > 0 else oldest
        node.lag += lag
        node.lag_age += aged
        node.lag_urgency += urgency
        node.oldest_lacked = max(node.oldest_lacked, oldest)


@inlined
def _add_unsent(obs: FlowObs, work: Workspace, flow: Record, nodes: Array) -> None:
    """The packets that only a flow's sources have. No relay can help with them, so they often set the pace."""
    queues = obs.queues[flow.number]
    unsent = held_by(obs, flow, flow.source) if flow.moves else float32(0)
    for age in range(0 if flow.moves else flow.life):
        at_source = queues[flow.source, index_of(age)]
        most_sent = float32(0)
        for node in range(len(nodes) if at_source else 0):
            sent = queues[index_of(node), index_of(age)] * float32(obs.sources[flow.number, index_of(node)] == 0)
            most_sent = max(most_sent, sent)
        unsent += max(at_source - most_sent, float32(0))
    for place, node in enumerate(nodes):
        has_them = place == flow.source if flow.moves else obs.sources[flow.number, place] != 0
        node.unsent += unsent * work.cell[0].per_haul * has_them


@inlined
def shown_slack(pairings: float) -> float:
    """It tells 0 from ±1, and is about ±1 at ±10."""
    return pairings / (abs(pairings) + float32(3)) * float32(1.3)


@inlined
def _describe_deadlines(due: Array, node: Record) -> None:
    """A node's *slack* at a time is the pairings that it could idle until then. `due` is left holding it."""
    per_haul = float32(1) / max(node.best_speed, float32(0.05))
    hauls = float32(0)
    least_slack = float32(len(due))
    for left in range(len(due)):
        hauls += due[index_of(left)]
        node.due[index_of(left * STAGES // len(due))] += due[index_of(left)]
        slack = float32(left + 1) - hauls * per_haul
        least_slack = min(least_slack, slack) if hauls else least_slack
        due[index_of(left)] = slack
    node.slack = shown_slack(least_slack)
    node.doomed = max(-least_slack, 0.0) / per_haul
    for stage in range(STAGES):
        node.due[stage] = 3 * saturated(node.due[stage] / 2)


@compiled
def add_up_traffic(obs: FlowObs, work: Workspace, nodes: Array) -> None:
    """Each node's sums over the flows, in hauls. The links read them, before `scale_nodes` makes inputs of them."""
    for place in range(work.due.size):
        work.due.flat[index_of(place)] = 0
    for flow in work.flows:
        for place, node in enumerate(nodes):
            rate = float32(0) if flow.moves and stands_aside(flow, place) else flow.rate
            wanted = rate * obs.audience[flow.number, place]
            node.sourced += rate * obs.sources[flow.number, place]
            node.wanted += wanted
            node.from_sources += wanted * min(work.ways[flow.source, place], LONGEST_WAY)
        if flow.moves:
            _add_moving(obs, work, flow, nodes)
        else:
            _add_copied(obs, work, flow, nodes)
        _add_unsent(obs, work, flow, nodes)
    for place, node in enumerate(nodes):
        node.duty = min((node.sourced + node.wanted) / (node.best_speed + 1e-9), 2.0)  # its least share of the time
        _describe_deadlines(work.due[place], node)


@inlined
def _shown_duty(duty: float) -> float:
    """What matters is how near it is to 1."""
    return min(2 * duty * duty, 3.0)


@inlined
def _shown_overload(duty: float) -> float:
    """It tells 0.95 from 1.05, and is 0 for a node with time to spare."""
    return min(max(5 * (duty - 0.75), 0.0), 2.5)


@compiled
def describe_whole(obs: FlowObs, work: Workspace, out: Inputs, row: int) -> None:
    nodes = out.nodes[row]
    common = out.common[row]
    waiting = out.waiting[row]
    size = len(nodes)
    offered = work.cell[0].offered
    moving = float32(0)
    lives = float32(1e-9)
    for flow in work.flows:
        pairs = flow.rate * flow.audience_size
        moving += pairs * flow.moves
        lives += pairs * flow.life
    total_waiting = total_urgency = most_duty = unsent = float32(0)
    for place, node in enumerate(nodes):
        waiting[place] = min((node.held + node.lag) / offered, 1e3)
        out.doomed[row, place] = min(obs.setup[_MISS_COST] * node.doomed / offered, 1e4)
        total_waiting += waiting[place]
        total_urgency += node.held_urgency + node.lag_urgency
        most_duty = max(most_duty, node.duty)
        unsent += node.unsent
    common.size = math.log(size / 14)
    common.flows = log_count(len(work.flows))
    common.moving_share = moving / offered
    common.offered = min(4 * offered / size, 4.0)
    common.waiting = log_count(total_waiting)
    common.urgency = log_hauls(min(total_urgency / offered, 1e3))
    common.life = math.log(lives / offered / 20)
    common.fading = work.cell[0].fading / 2
    common.miss_cost = math.log(min(max(obs.setup[_MISS_COST], 1.0), 25.0) / 5)
    common.margin = min(obs.setup[_MARGIN_DB] / 3, 3.0)
    common.beamwidth = min(3 * obs.setup[_BEAMWIDTH], 3.0)
    common.interference = obs.setup[_INTERFERENCE]
    common.to_refresh = obs.clock[1]
    common.silent = work.cell[0].listed == 0
    common.most_duty = _shown_duty(most_duty)
    common.unsent = log_hauls(unsent)


@compiled
def scale_nodes(nodes: Array) -> None:
    total_lag = float32(0)
    for node in nodes:
        total_lag += node.lag
    for node in nodes:
        node.fast_links = log_count(node.fast_links) * 2
        node.from_sources = node.from_sources / (node.wanted + 1e-9) / 3
        node.sourced = min(2 * node.sourced, 4.0)
        node.wanted = min(3 * node.wanted, 4.0)
        node.route_overload = _shown_overload(node.passing)
        node.passing = min(node.passing, 4.0)
        node.log_held = log_hauls(node.held)
        node.held_age = 2 * node.held_age / (node.held + 1e-9)
        node.held = min(node.held, MOST_HAULS) / 3
        node.held_urgency = log_hauls(4 * node.held_urgency)
        node.queues = log_count(node.queues) * 2
        node.longest_queue = 2 * saturated(node.longest_queue)
        node.work = log_hauls(node.work / 2)
        node.inbound = log_hauls(node.inbound)
        node.inbound_urgency = log_hauls(4 * node.inbound_urgency)
        node.log_lag = log_hauls(node.lag)
        node.relative_lag = np.log((node.lag + float32(0.2)) / (total_lag / len(nodes) + float32(0.2)))
        node.lag_age = 2 * node.lag_age / (node.lag + 1e-9)
        node.lag = min(node.lag, MOST_HAULS) / 2
        node.lag_urgency = log_hauls(4 * node.lag_urgency)
        node.oldest_lacked *= 2
        node.total_in = log_hauls(node.total_in / 4)
        node.total_out = log_hauls(node.total_out / 4)
        node.overload = _shown_overload(node.duty)
        node.duty = _shown_duty(node.duty)
        node.spare_turns = log_hauls(node.spare_turns)
        node.doomed = log_hauls(node.doomed)
        node.log_unsent = log_hauls(node.unsent)
        node.unsent = min(node.unsent, MOST_HAULS) / 2
        node.may_send = log_count(node.may_send)
        node.may_receive = log_count(node.may_receive)
