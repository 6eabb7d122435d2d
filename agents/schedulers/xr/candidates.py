"""The few links that are worth a try for each flow, and the sweeps that would give a waiting flow a better one."""

import math
from typing import NamedTuple

from mmwave_gym.core.actions import link_action, link_of
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.geometry import is_ue
from mmwave_gym.core.queues.rules import queue_of, room_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import int64
from mmwave_gym.core.shortlist import keep_if_among_the_best

from ..flows.desk import Desk
from ..flows.ways import REFERENCE_RATE, find_ways, hop_length, is_a_wire
from .lines import best_rate_from, best_straight_link, read_lines
from .workspace import Workspace
from .worth import Errand, add_candidate, haul_worth, weigh_batches

LEAST_PROMISE = 0.25  # of a link's rate, as a share of that of its best rival
BUSY_BACKLOG = 0.3  # as the share of a deadline that all APs together would take to send it
USEFUL_RATE = 0.4  # packets a slot; the hope of a much slower link is worth little
STRONG_SNR = 1e3
POOR_SHARE = 0.5  # of the top rate; a node of a copied flow's audience with less looks for a helper


@inlined
def _read_the_load(state: FlowState, channel: ManyPathsChannel, work: Workspace) -> None:
    full = work.summary.full = max(room_of(state.run, channel.rungs[-1].rate), 1)
    backlog = 0.0
    for flow in state.flows:
        backlog += flow.waiting_packets / full / flow.life
    backlog /= len(state.links) - channel.room.ues
    work.summary.busy = backlog / (backlog + BUSY_BACKLOG)


@compiled
def note_usable_rates(state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace) -> None:
    """For the ways. A link between two UEs should send beside an AP's, so it counts for more the stronger it is."""
    tuning = work.tuning
    desk.rule.top_rate = REFERENCE_RATE  # so that a way is the sum of 1 / rate
    for tx in range(len(state.links)):
        for rx in range(len(state.links)):
            outlook = work.outlooks[tx, rx]
            rate = outlook.usable_rate
            if rate and is_ue(channel.room, tx) and is_ue(channel.room, rx):
                rate *= tuning.between_ues + tuning.strong_relay * outlook.signal / (outlook.signal + STRONG_SNR)
            desk.known_rates[tx, rx] = math.inf if is_a_wire(state.run, tx, rx) else rate


@inlined
def _pace(state: FlowState, channel: ManyPathsChannel, rate: float) -> float:
    return max(room_of(state.run, min(max(rate, channel.rungs[1].rate), channel.rungs[-1].rate)), 1)


class Need(NamedTuple):
    """Of an errand, for a faster link."""

    usable_rate: float  # that it has
    enough_rate: float  # that would carry all in one pairing
    stake: float


@inlined
def _need_of(state: FlowState, work: Workspace, errand: Errand, batches: int, packets: int, usable_rate: float) -> Need:
    """A faster link pays in every pairing of a long queue."""
    pairings = min(packets / errand.pace, state.flows[errand.flow].life)
    stake = haul_worth(state, work, batches, int64(errand.pace), errand.pace, False)
    stake *= work.tuning.rescue + work.tuning.rescue_of_a_queue * pairings
    return Need(usable_rate, packets / (state.run.pairing_slots - state.run.switch_slots), stake)


@inlined
def _rescue(work: Workspace, need: Need, tx: int, rx: int) -> float:
    """What a sweep by either end is worth, if it may make this link faster than what the packets have now."""
    outlook = work.outlooks[tx, rx]
    hoped_rate = min(outlook.hoped_rate, need.enough_rate)
    gain = (hoped_rate - need.usable_rate) / max(hoped_rate, min(need.enough_rate, USEFUL_RATE))
    return need.stake * outlook.novelty * max(gain, 0.0)


@inlined
def _consider_straight_links(
    state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, errand: Errand, batches: int
) -> None:
    """Where the holder or the destination is an AP, there is one for each AP."""
    held = state.members[errand.flow, errand.holder].held
    need = _need_of(state, work, errand, batches, held, 1.0 / desk.ways[errand.flow, errand.holder])
    progress = 1.0 if errand.holder == state.flows[errand.flow].source else work.tuning.last_hop
    ue, far_end = (errand.holder, errand.goal) if errand.goal == 0 else (errand.goal, errand.holder)
    best_rescue = 0.0
    for node in range(len(state.links)):
        if queue_of(state.run, node) != far_end:
            continue
        tx, rx = (ue, node) if errand.goal == 0 else (node, ue)
        rescue = _rescue(work, need, tx, rx)
        work.nodes[node].sweep_worth += rescue
        best_rescue = max(best_rescue, rescue)
        if work.outlooks[tx, rx].usable_rate > LEAST_PROMISE * min(need.usable_rate, need.enough_rate):
            add_candidate(state, channel, work, errand, (tx, rx), batches, progress)
    work.nodes[ue].sweep_worth += best_rescue


@inlined
def _consider_relays(
    state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, errand: Errand, batches: int
) -> None:
    """The first hops of the shortest ways. A relay that has a part of the flow already is preferred."""
    tuning = work.tuning
    size = len(state.links)
    ways = desk.ways[errand.flow]
    count = 0
    for tx in range(size):
        if queue_of(state.run, tx) != errand.holder:
            continue
        for rx in range(size):
            comes_nearer = 0 < ways[rx] < ways[tx] and work.outlooks[tx, rx].usable_rate > 0
            way = hop_length(desk, desk.known_rates[tx, rx]) + ways[rx]
            if comes_nearer and way <= (1 + tuning.detour) * ways[tx]:
                count = keep_if_among_the_best(desk.kept, desk.merits, count, link_action(size, 0, tx, rx), -way)
    for link in desk.kept[:count]:
        _, tx, rx = link_of(link, size)
        progress = tuning.first_hop * (1 - ways[rx] / ways[tx])
        progress *= 1 + tuning.same_relay * (state.members[errand.flow, rx].held > 0)
        add_candidate(state, channel, work, errand, (tx, rx), batches, progress)


@compiled
def _consider_holder(
    state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, number: int, holder: int
) -> None:
    """Of a moving flow."""
    destination = int64(state.flows[number].destination)
    tx, rx, straight_rate = best_straight_link(state, work, holder, destination)
    best_rate = best_rate_from(state, desk, work, number, holder)
    fits_straight = state.members[number, holder].held <= room_of(state.run, work.outlooks[tx, rx].usable_rate)
    is_relayed = best_rate > straight_rate and not fits_straight
    errand = Errand(number, holder, destination, _pace(state, channel, best_rate), is_relayed, 0.0)
    batches = weigh_batches(state, work, errand)
    _consider_straight_links(state, channel, desk, work, errand, batches)
    if not fits_straight:  # or a relay would only add a pairing
        _consider_relays(state, channel, desk, work, errand, batches)


@inlined
def _best_rate_into(state: FlowState, work: Workspace, number: int, rx: int) -> float:
    """From any node that has something to bring."""
    best = 0.0
    for tx in range(len(state.links)):
        if state.brings[number, tx, rx]:
            best = max(best, work.outlooks[tx, rx].usable_rate)
    return best


@inlined
def _find_helpers(state: FlowState, channel: ManyPathsChannel, work: Workspace, number: int) -> None:
    """The nodes outside a copied flow's audience that could pass it on to a node of it with poor links."""
    members = state.members[number]
    for node in work.nodes:
        node.helps = 0.0
    for poor, member in enumerate(members):
        if not member.in_audience or state.brings[number, state.flows[number].source, poor] == 0:
            continue
        own_rate = _best_rate_into(state, work, number, poor)
        if own_rate >= POOR_SHARE * channel.rungs[-1].rate:
            continue
        for helper in range(len(members)):
            if not members[helper].in_audience:
                rate = min(_best_rate_into(state, work, number, helper), work.outlooks[helper, poor].usable_rate) / 2
                if rate > own_rate:
                    work.nodes[helper].helps = max(work.nodes[helper].helps, 1 - own_rate / rate)


@compiled
def _consider_receiver(
    state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, number: int, rx: int, progress: float
) -> None:
    """Of a copied flow: the senders that could carry most to it."""
    run = state.run
    flow = state.flows[number]
    usable_rate = best_rate = 0.0
    senders = 0
    for tx in range(len(state.links)):
        outlook = work.outlooks[tx, rx]
        if state.brings[number, tx, rx] == 0:
            continue
        usable_rate = max(usable_rate, outlook.usable_rate)
        best_rate = max(best_rate, outlook.fresh_rate)
        if outlook.usable_rate:
            carried = min(state.brings[number, tx, rx], room_of(run, outlook.usable_rate))
            merit = carried + outlook.signal / (outlook.signal + STRONG_SNR)  # a tie goes to the stronger
            senders = keep_if_among_the_best(desk.kept, desk.merits, senders, tx, merit)

    pace = _pace(state, channel, best_rate)
    others_wait = flow.waiting_packets / work.summary.full
    goal = queue_of(run, rx)
    for tx in desk.kept[:senders]:
        errand = Errand(number, queue_of(run, tx), goal, pace, False, others_wait)
        add_candidate(state, channel, work, errand, (tx, rx), weigh_batches(state, work, errand), progress)

    errand = Errand(number, int64(flow.source), goal, pace, False, others_wait)
    lacked = state.brings[number, flow.source, rx]
    need = _need_of(state, work, errand, weigh_batches(state, work, errand), lacked, usable_rate)
    best_rescue = 0.0
    for tx in range(len(state.links)):
        rescue = progress * _rescue(work, need, tx, rx) * (state.brings[number, tx, rx] > 0)
        work.nodes[tx].sweep_worth += rescue
        best_rescue = max(best_rescue, rescue)
    work.nodes[rx].sweep_worth += best_rescue


@compiled
def list_candidates(state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace) -> None:
    """Fill `work.candidates`, and begin each node's `sweep_worth`. The usable rates must have been noted."""
    work.summary.candidates = 0
    for node in work.nodes:
        node.sweep_worth = 0.0
    _read_the_load(state, channel, work)
    for number, flow in enumerate(state.flows):
        if flow.moves and flow.waiting_packets:
            find_ways(desk, int64(flow.destination), desk.ways[number])
    read_lines(state, channel, desk, work)
    for number, flow in enumerate(state.flows):
        if flow.waiting_packets == 0:
            continue
        members = state.members[number]
        if flow.moves:
            for holder in range(state.run.own_queues):
                if members[holder].held:
                    _consider_holder(state, channel, desk, work, number, holder)
            continue
        _find_helpers(state, channel, work, number)
        for rx, member in enumerate(members):
            progress = 1.0 if member.in_audience else work.tuning.aside * work.nodes[rx].helps
            if progress and state.brings[number, flow.source, rx]:
                _consider_receiver(state, channel, desk, work, number, rx, progress)
