"""The candidates, which are the few links of each flow that are worth scoring, and what `FlowScorer` knows of each."""

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.actions import is_legal, link_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.rules import fill_haul
from mmwave_gym.core.records import Record, index_of, int64
from mmwave_gym.core.shortlist import keep_if_among_the_best

from ..input_parts import float32
from .layout import FlowObs, Workspace
from .node_inputs import shown_slack, urgency_of
from .reading import FAST_SPEED, LONGEST_WAY, NO_WAY, held_by, hop_length, log_hauls, next_hop, saturated

LAST_PAIRINGS = 3  # of a life, in which a packet counts as expiring
MOST_AGE = 5.0  # of a measurement; only in XR is it ever over 1


@inlined
def _could_carry(obs: FlowObs, work: Workspace, flow: Record, tx: int, rx: int) -> float:
    """In hauls; 0 for a link that may not begin the pairing."""
    cell = work.cell[0]
    allowed = is_legal(obs.action_mask, link_action(len(obs.rates), flow.number, tx, rx)) | (not cell.follows_mask)
    brings = obs.brings[index_of(flow.number), index_of(tx), index_of(rx)] * cell.per_haul
    return min(brings, obs.rates[index_of(tx), index_of(rx)]) * float32(allowed & (tx != rx))


@compiled
def best_next_hops(obs: FlowObs, work: Workspace, flow: Record, tx: int) -> int:
    """By the length of the route through them, and always the destination. Fills `work.kept`, and gives its length."""
    count = 0
    for rx in range(len(work.ways)):
        length = hop_length(obs.rates[tx, rx]) + work.ways[rx, flow.destination]
        if rx != flow.destination and length < NO_WAY and _could_carry(obs, work, flow, tx, rx) > 0:
            merit = -length - obs.strain[tx, rx] / 100
            count = keep_if_among_the_best(work.kept, work.merits, count, rx, merit)
    work.kept[count] = flow.destination
    return count + (_could_carry(obs, work, flow, tx, flow.destination) > 0)


@compiled
def best_senders(obs: FlowObs, work: Workspace, flow: Record, rx: int) -> int:
    """By what they could carry, and then by their margin. Fills `work.kept`, and gives its length."""
    count = 0
    for tx in range(len(work.ways)):
        carried = _could_carry(obs, work, flow, tx, rx)
        if carried > 0:
            merit = carried - obs.strain[tx, rx] / 100
            count = keep_if_among_the_best(work.kept, work.merits, count, tx, merit)
    return count


@inlined
def _note_who_has(queues: Array, work: Workspace, rx: int, age: int, amount: float) -> None:
    """Packets of one age travel in their order, so these are the next after the receiver's own."""
    for node in range(len(queues)):
        beyond = queues[index_of(node), index_of(age)] - queues[rx, index_of(age)]
        work.shared[index_of(node)] += min(max(beyond, float32(0)), amount)


@inlined
def _describe_slack(slacks: Array, pairings_left: int, row: Record) -> None:
    """Of the node whose task the link's oldest packet is: until that is due, and at its least from then on."""
    least = slacks[pairings_left]
    for left in range(pairings_left, len(slacks)):
        least = min(least, slacks[index_of(left)])
    row.slack = shown_slack(slacks[pairings_left])
    row.later_slack = shown_slack(least)


@inlined
def _describe_haul(obs: FlowObs, work: Workspace, flow: Record, tx: int, rx: int, row: Record) -> None:
    """What the link would carry, oldest first."""
    per_haul = work.cell[0].per_haul
    per_life = float32(1 / flow.life)
    queues = obs.queues[flow.number]
    room = obs.rates[tx, rx] / per_haul
    too_old_from = flow.life - 0.7 * work.ways[rx, flow.destination] if flow.moves else flow.life
    ages = fill_haul(flow, queues[tx], queues[rx], room, work.haul)
    oldest = max(ages.start, 0)
    carried = aged = urgency = expiring = too_old = float32(0)
    for age in ages:
        amount = work.haul[index_of(age)]
        if amount == 0:
            continue
        spent = float32(age + 1) * per_life
        carried += amount
        aged += amount * spent
        urgency += amount * urgency_of(spent)
        expiring += amount * (age >= flow.life - LAST_PAIRINGS)
        too_old += amount * (age + 1 > too_old_from)
        if not flow.moves:
            _note_who_has(queues, work, rx, age, amount)
    row.carried = max(carried * per_haul, 1e-9)
    row.log_carried = log_hauls(row.carried)
    row.filled = carried / room
    row.left_behind = log_hauls(max(obs.brings[flow.number, tx, rx] - carried, 0.0) * per_haul)
    row.oldest_age = 2 * (oldest + 1) * per_life
    row.mean_age = 2 * aged * per_haul / row.carried
    row.carried_age = 2 * aged * per_haul
    row.carried_urgency = 2 * urgency * per_haul
    row.expiring = 2 * expiring * per_haul
    row.last_chance = 2 / (flow.life - oldest)
    _describe_slack(work.due[tx if flow.moves else rx], flow.life - 1 - oldest, row)
    row.too_old = too_old * per_haul / row.carried


@inlined
def _describe_route(obs: FlowObs, work: Workspace, flow: Record, tx: int, rx: int, nodes: Array, row: Record) -> None:
    per_haul = work.cell[0].per_haul
    sender_way = min(work.ways[tx, flow.destination], LONGEST_WAY)
    receiver_way = min(work.ways[rx, flow.destination], LONGEST_WAY)
    backlog = float32(0)
    for node in range(len(nodes)):
        backlog += held_by(obs, flow, node)
    row.lead = max((sender_way - receiver_way) * row.speed, -2.0)  # 1 along a shortest route
    row.carried_lead = row.carried * row.lead
    row.sender_way = sender_way / 3
    row.receiver_way = receiver_way / 3
    row.sender_direct = obs.rates[tx, flow.destination]
    row.receiver_direct = obs.rates[rx, flow.destination]
    row.joins = 2 * saturated(2 * held_by(obs, flow, rx) * per_haul)
    row.flow_backlog = log_hauls(backlog * per_haul)
    row.destination_inbound = log_hauls(nodes[flow.destination].inbound)
    if rx != flow.destination:
        after = next_hop(obs, work, rx, flow.destination)
        row.next_speed = obs.rates[rx, after]
        row.next_held = log_hauls(nodes[after].held)
        row.next_passing = min(nodes[after].passing, 4.0)


@inlined
def _describe_spread(obs: FlowObs, work: Workspace, flow: Record, tx: int, rx: int, nodes: Array, row: Record) -> None:
    per_haul = work.cell[0].per_haul
    brings = obs.brings[flow.number]
    lacking = lacking_near = dependants = suppliers = best_rival = onward = still_to_take = most_sent = float32(0)
    for node in range(len(nodes)):
        other = index_of(node)
        shared = work.shared[other] * per_haul
        lacked = max(row.carried - shared, float32(0)) * float32((obs.audience[flow.number, other] != 0) & (node != rx))
        speed_out = obs.rates[rx, other]
        speed_in = obs.rates[other, rx]
        could_pass = brings[rx, other] * per_haul
        lacking += lacked
        lacking_near += lacked * float32(speed_out >= FAST_SPEED)
        dependants += lacked * float32(speed_out >= FAST_SPEED) / max(nodes[other].fast_links, float32(1))
        suppliers += shared * float32(speed_in >= FAST_SPEED)
        best_rival = max(best_rival, min(shared, speed_in) * float32(node != tx))
        most_sent = max(most_sent, shared * float32(obs.sources[flow.number, other] == 0))
        onward = max(onward, min(could_pass + lacked, speed_out) - min(could_pass, speed_out))
        still_to_take = max(still_to_take, min(brings[other, rx] * per_haul - shared, speed_in))
    row.lacking = 2 * lacking / row.carried / max(flow.audience_size, 1)
    row.lacking_near = log_hauls(lacking_near / 2)
    row.dependants = min(dependants, 3.0)
    row.suppliers = 2 * saturated(suppliers / row.carried / 2)
    row.best_rival = best_rival / row.carried
    row.onward = 2 * onward
    row.still_to_take = 2 * still_to_take
    row.fresh = 2 * (row.carried - most_sent)


@compiled
def describe_link(obs: FlowObs, work: Workspace, flow: Record, tx: int, rx: int, nodes: Array, row: Record) -> None:
    """`row` is blank, and `nodes` still holds sums in hauls."""
    strain = obs.strain[tx, rx]
    for node in range(len(nodes)):
        work.shared[index_of(node)] = 0
    _describe_haul(obs, work, flow, int64(tx), int64(rx), row)
    row.moves = flow.moves
    row.speed = obs.rates[tx, rx]
    row.life = np.log(float32(flow.life / 20))
    row.arrives = obs.audience[flow.number, rx]
    row.from_source = obs.sources[flow.number, tx]
    row.spare_snr = min(-np.log10(max(strain, float32(1e-9))), 3.0)
    row.strain = strain
    row.since_measured = np.sqrt(min(max(obs.since_measured[tx, rx], 0.0), MOST_AGE))
    row.doubt = strain * work.cell[0].fading
    row.flow_rate = min(3 * flow.rate, 4.0)
    if flow.moves:
        _describe_route(obs, work, flow, tx, rx, nodes, row)
    else:
        _describe_spread(obs, work, flow, tx, rx, nodes, row)
