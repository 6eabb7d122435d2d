"""What `tuned-greedy` knows of a link. No input has a unit, so one set of weights serves any radio and any pairing."""

import math

from mmwave_gym.core.jit import inlined
from mmwave_gym.core.queues.rules import fill_haul, haul_size, room_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import Record, index_of

from .desk import Desk
from .textbook import oldest_age_brought
from .ways import hop_length, is_fast

LAST_PAIRINGS = 4  # of a life, in which a packet counts as expiring
LONGEST_WAY = 5.0
MOST_LAG = 3.0  # times the mean
CHANCE_PAIRINGS = 3.0  # of slack, over which `last_chance` falls to 1 / e

# No tuning sets these, since it would trade a user's weights, small flows and rare settings away for a lower cost.
WEIGHT_FAVOUR = 1.25
RESCUE_FAVOUR = 16.0
SMALL_SHARE = 0.1  # of the heaviest flow's rate
PARTIAL_COPY_PENALTY = 16.0


@inlined
def _log_packets(desk: Desk, packets: float) -> float:
    """A count on a logarithmic scale, on which a full haul of the fastest link is about 1."""
    return math.log1p(packets * 300 / desk.rule.full) / 6


@inlined
def _describe_haul(state: FlowState, desk: Desk, number: int, tx: int, rx: int, too_old_from: float) -> int:
    """What the link would carry. Gives the age of its oldest packet."""
    flow = state.flows[number]
    queues = state.queues[number]
    full = desk.rule.full
    room = room_of(state.run, state.links[tx, rx].rate)
    ages = fill_haul(flow, queues[tx], queues[rx], room, desk.haul)
    oldest = ages.start
    carried = expiring = too_old = 0
    age_sum = 0.0
    for age in ages:
        packets = desk.haul[index_of(age)]
        carried += packets
        age_sum += packets * age
        expiring += packets * (age >= flow.life - LAST_PAIRINGS)
        too_old += packets * (age >= too_old_from)
    row = desk.row
    row.carried = carried / full
    row.filled = carried / max(room, 1)
    row.empties = carried / state.brings[number, tx, rx]
    row.oldest_age = oldest / flow.life
    row.urgency = row.oldest_age**3
    row.mean_age = age_sum / max(carried, 1) / flow.life
    row.carried_age = row.carried * row.mean_age
    row.expiring = expiring / full
    row.too_old = too_old / max(carried, 1)
    return oldest


@inlined
def _risk_of_a_fade(state: FlowState, desk: Desk, spare_db: float) -> float:
    """1 for a link on its very threshold, and 0 for one that no fade could break."""
    fading_db = desk.rule.fading_db
    if fading_db == 0:
        return 0.0
    margin_db = 10 * math.log10(1 + state.run.margin_excess)
    return math.exp(-(spare_db + margin_db) / fading_db)


@inlined
def _describe_ends(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> None:
    """What both kinds of flow have alike. The haul and the lead are in the row already."""
    row = desk.row
    link = state.links[tx, rx]
    sender = state.members[number, tx]
    difference = sender.held - state.members[number, rx].held
    row.one = 1.0
    row.rate = link.rate / desk.rule.top_rate
    row.brings = _log_packets(desk, state.brings[number, tx, rx])
    row.queue_difference = math.copysign(_log_packets(desk, abs(difference)), difference)
    spare_db = -10 * math.log10(link.strain) if link.strain else 0.0
    row.spare_snr = min(spare_db / 20, 2.0)
    row.risk = _risk_of_a_fade(state, desk, spare_db)
    row.since_measured = (state.run.slot - state.measured_at[tx, rx]) / state.run.refresh_slots
    row.receiver_fast_links = min(desk.nodes[rx].fast_links / 4, 3.0)
    row.sender_fast_links = min(desk.nodes[tx].fast_links / 4, 3.0)
    row.from_source = sender.is_source
    row.carried_from_source = sender.is_source * row.carried
    row.carried_lead = row.carried * row.lead


@inlined
def _favour_for_weight(desk: Desk, flow: Record) -> float:
    return WEIGHT_FAVOUR * math.log(flow.weight / desk.rule.least_weight)


@inlined
def _favour_for_smallness(desk: Desk, flow: Record) -> float:
    """The cost alone would let a small flow starve. It is rescued as far as the cell has time for that."""
    rule = desk.rule
    share = flow.packets_a_slot / max(rule.most_packets_a_slot, 1e-300)
    smallness = max(1 - share / SMALL_SHARE, 0.0)
    return RESCUE_FAVOUR * smallness * math.sqrt(rule.calm)


@inlined
def _describe_stakes(state: FlowState, desk: Desk, number: int, slack: float, progress: float) -> None:
    """What waiting would risk, however few the packets are. The haul and `arrives` are in the row already.

    `slack` is the pairings that the oldest packet could still wait. `progress` is 1 for a hop straight toward the
    audience, and 0 for one that brings the packets no nearer.
    """
    row = desk.row
    rule = desk.rule
    flow = state.flows[number]
    longest_life = state.queues.shape[2]
    row.last_chance = progress * math.exp(-max(slack, 0.0) / CHANCE_PAIRINGS)
    row.last_hop = row.last_chance * row.arrives
    row.haste = progress * math.log(longest_life / flow.life)
    row.calm = progress * rule.calm
    row.calm_last_chance = 4 * rule.calm * row.last_chance
    row.calm_arrives = rule.calm * row.arrives
    rule.favour = progress * _favour_for_weight(desk, flow) + row.last_chance * _favour_for_smallness(desk, flow)


@inlined
def _saturated(desk: Desk, packets: int) -> float:
    return packets / (packets + desk.rule.full)


@inlined
def _pairings_to_empty(desk: Desk) -> float:
    """Those that the link in the desk's row needs for all that it could bring."""
    return 1 / max(desk.row.empties, 1e-9)


@inlined
def describe_moving(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> None:
    row = desk.row
    flow = state.flows[number]
    ways = desk.ways[number]
    hop = hop_length(desk, state.links[tx, rx].rate)
    pairings_to_finish = 2 * ways[rx]  # a fast hop is 1/3 long, and a slower one may be as long as three of those
    oldest = _describe_haul(state, desk, number, tx, rx, flow.life - pairings_to_finish)
    row.arrives = rx == flow.destination
    row.lead = max((ways[tx] - ways[rx]) / hop, -3.0)  # 1 along a shortest route
    row.reach = min(ways[rx], LONGEST_WAY)
    row.onward = _saturated(desk, desk.nodes[rx].held)
    row.sender_need = _saturated(desk, desk.nodes[tx].held)
    row.sender_urgency = min(ways[tx], LONGEST_WAY) * row.oldest_age
    row.aside = ways[rx] >= ways[tx]
    row.scarcity = _saturated(desk, state.members[number, rx].held)  # it joins packets that go the same way
    slack = flow.life - oldest - pairings_to_finish - _pairings_to_empty(desk)
    _describe_stakes(state, desk, number, slack, max(row.lead, 0.0))
    _describe_ends(state, desk, number, tx, rx)


@inlined
def read_lags(state: FlowState, desk: Desk, number: int) -> float:
    """What each node lacks of a copied flow. Gives the mean lag."""
    flow = state.flows[number]
    members = state.members[number]
    total = 0.0
    for index, node in enumerate(desk.nodes):
        node.lag = members[flow.source].held - members[index].held
        node.oldest_lacked = oldest_age_brought(state, number, flow.source, index) if node.lag else -1
        total += node.lag
    return total / len(desk.nodes)


@inlined
def _penalty_for_a_partial_copy(state: FlowState, desk: Desk, number: int, tx: int, rx: int) -> float:
    """Where a copy needs much of its life to reach the audience, no pairing is left to bring the rest."""
    rule = desk.rule
    flow = state.flows[number]
    pairings_to_all = flow.audience_size if rule.sends_alone else math.log2(flow.audience_size + 1)
    tightness = min(max(2 * pairings_to_all / flow.life - 0.5, 0.0), 1.0)  # 0 up to a quarter of the life
    left_behind = 1 - haul_size(state, number, tx, rx) / desk.nodes[rx].lag
    return PARTIAL_COPY_PENALTY * tightness * rule.calm * left_behind


@inlined
def describe_copied(state: FlowState, desk: Desk, number: int, tx: int, rx: int, mean_lag: float) -> None:
    row = desk.row
    flow = state.flows[number]
    members = state.members[number]
    queues = state.queues[number]
    oldest = _describe_haul(state, desk, number, tx, rx, flow.life - 1)
    lacking = lacking_near = suppliers = 0
    onward_rate = 0.0  # the receiver's best, to a node that wants that packet
    for node in range(len(members)):
        lacks = queues[index_of(node), index_of(oldest)] <= queues[rx, index_of(oldest)]  # the oldest packet
        wants = lacks & members[index_of(node)].in_audience
        near = is_fast(desk, desk.known_rates[rx, index_of(node)])
        lacking += wants
        lacking_near += wants & near
        suppliers += near & (not lacks)
        onward_rate = max(onward_rate, wants * desk.known_rates[rx, index_of(node)])
    row.arrives = members[rx].in_audience
    row.lead = min(desk.nodes[rx].lag / (mean_lag + 1), MOST_LAG) - 1
    row.reach = lacking / (flow.audience_size + 1)
    row.onward = min(lacking_near / 4, 3.0)
    row.sender_need = min(desk.nodes[tx].lag / (mean_lag + 1), MOST_LAG) * members[tx].in_audience
    row.sender_urgency = (desk.nodes[tx].oldest_lacked + 1) / flow.life * members[tx].in_audience
    row.aside = not members[rx].in_audience
    row.scarcity = 1 / (1 + suppliers)
    doublings = math.log2(max(lacking, 1))  # until all of those have it
    slack = flow.life - oldest - doublings - _pairings_to_empty(desk)
    progress = 1.0 if row.arrives else onward_rate / desk.rule.top_rate / 2
    _describe_stakes(state, desk, number, slack, progress)
    desk.rule.favour -= _penalty_for_a_partial_copy(state, desk, number, tx, rx)
    _describe_ends(state, desk, number, tx, rx)
