"""What becomes of one flow's packets: they arrive, are carried, are forgotten, expire and grow older.

A queue is a count for each age. In a copied flow, packets of one age travel in their order, so a node with k of them
has the first k. A link's *haul* is what it carries in one pairing.
"""

import math

from ...basics.kinds import Array
from ..jit import compiled, formula, inlined
from ..records import Numbers, Record, index_of, int64
from .state import FlowState

FLOOR_ROUNDING = 1e-9
WARM_UP, EARLY, MIDDLE, LATE = range(4)  # the quarters of an episode


@inlined
def room_of(run: Record, rate: float) -> int:
    """The packets that a link of this rate can carry in one pairing."""
    return math.floor(rate * (run.pairing_slots - run.switch_slots) + FLOOR_ROUNDING)


@inlined
def queue_of(run: Record, node: int) -> int:
    """The node whose queues this one uses. The APs share those of node 0."""
    return int64(node) * (node < run.own_queues)


@formula
def ue_place(source: Numbers, receiver: Numbers) -> Numbers:
    """Whose pair it is, among the UEs and from 0: its receiver's, or on the way to an AP its source's."""
    return receiver + source * (receiver == 0) - 1


@inlined
def waiting_pairs(flow: Record) -> int:
    return flow.arrived - flow.delivered - flow.missed


@inlined
def note_the_trend(run: Record, flow: Record) -> None:
    """Keep the least backlog of an early and of a late quarter. Bursts come and go, so only overload raises that."""
    quarter = 4 * run.slot // run.horizon_slots
    backlog = waiting_pairs(flow)
    if quarter == WARM_UP:
        flow.delivered_in_warm_up = flow.delivered
        flow.missed_in_warm_up = flow.missed
        flow.least_early_backlog = backlog
    elif quarter == EARLY:
        flow.least_early_backlog = min(flow.least_early_backlog, backlog)
    flow.least_late_backlog = min(flow.least_late_backlog, backlog) if quarter == LATE else backlog


@inlined
def brings_at(moves: bool, at_sender: int, at_receiver: int) -> int:
    """The packets of one age that a link could bring, from the counts at its ends."""
    return at_sender if moves else at_sender - min(at_sender, at_receiver)


@inlined
def haul_size(state: FlowState, number: int, tx: int, rx: int) -> int:
    """The packets that a link would carry by itself."""
    return min(state.brings[number, tx, rx], room_of(state.run, state.links[tx, rx].rate))


@inlined
def oldest_brought(flow: Record, at_sender: Array, at_receiver: Array) -> int:
    """The age of the oldest packet that a link could bring, from the queues at its ends; −1 if there is none."""
    for age in range(flow.life - 1, -1, -1):
        if brings_at(flow.moves, at_sender[index_of(age)], at_receiver[index_of(age)]) > 0:
            return age
    return -1


@inlined
def fill_haul(flow: Record, at_sender: Array, at_receiver: Array, room: float, haul: Array) -> range:
    """A link takes the oldest packets that it has room for. Fills `haul` by age, and gives those ages, oldest first.

    The amounts may be counts, or the floats of an observation.
    """
    oldest = oldest_brought(flow, at_sender, at_receiver)
    carried = room - room  # 0, of the same type
    for age in range(oldest, -1, -1):
        brought = brings_at(flow.moves, at_sender[index_of(age)], at_receiver[index_of(age)])
        taken = haul[index_of(age)] = min(brought, room - carried)
        carried += taken
        if taken < brought:
            return range(oldest, age - 1, -1)
    return range(oldest, -1, -1)


@inlined
def receive(state: FlowState, number: int, packets: int) -> None:
    """New packets appear at all of a flow's sources. Those that come after the last pairing are only shown."""
    if packets == 0:
        return
    for node, member in enumerate(state.members[number, : state.run.own_queues]):
        if member.is_source:
            state.queues[number, node, 0] = packets
            member.held += packets
    flow = state.flows[number]
    if not state.run.over:
        flow.arrived += (1 if state.run.counts_frames else packets) * flow.audience_size
        flow.waiting_packets += packets * flow.audience_size
        flow.batches += 1


@inlined
def repeat_for_wired_aps(flow: Record, members: Array, queues: Array, own_queues: int) -> None:
    """Bring the rows of the further APs up to that of node 0, which alone the rules change."""
    for ap in range(own_queues, len(members)):
        if members[ap].held or members[0].held:
            members[ap].held = members[0].held
            for age in range(flow.life):
                queues[ap, index_of(age)] = queues[0, index_of(age)]


@compiled
def count_brings(flow: Record, members: Array, queues: Array, brings: Array) -> None:
    """Fill one flow's table of what each link could bring."""
    size = len(members)
    for tx in range(size):
        brings[tx, tx] = 0
        for rx in range(tx):
            forth = members[tx].held
            back = members[rx].held
            if not flow.moves and forth and back:
                in_common = 0
                for age in range(flow.life):
                    in_common += min(queues[tx, index_of(age)], queues[rx, index_of(age)])
                forth -= in_common
                back -= in_common
            brings[tx, rx] = forth
            brings[rx, tx] = back


@inlined
def drop_brings_on_the_wire(brings: Array, own_queues: int) -> None:
    for ap in range(own_queues, len(brings)):
        brings[0, ap] = brings[ap, 0] = 0
        for other in range(own_queues, len(brings)):
            brings[ap, other] = 0


@inlined
def lacked_of_batch(flow: Record, queues: Array, node: int, age: int) -> int:
    """The packets of one age that a node of the audience still lacks. `queues` has no rows that repeat another."""
    if not flow.moves:
        return queues[flow.source, age] - queues[node, age]
    on_the_way = 0
    for holder in range(len(queues)):
        on_the_way += queues[index_of(holder), age]
    return on_the_way


@inlined
def _book_delivered(state: FlowState, number: int, node: int, age: int, packets: int) -> None:
    """These packets have just reached a node of the audience."""
    run = state.run
    flow = state.flows[number]
    pairs = packets
    if run.counts_frames and packets:
        pairs = int64(lacked_of_batch(flow, state.queues[number, : run.own_queues], node, age) == 0)
    flow.waiting_packets -= packets
    flow.reached_audience = True
    flow.delivered += pairs
    run.delivered += pairs
    state.delays[number, age] += pairs
    state.members[number, node].delivered += pairs
    state.ue_delivered[ue_place(int64(flow.source), node)] += pairs


@inlined
def carry(state: FlowState, hop: Record) -> None:
    """Hand over the haul of a link that delivers."""
    number = int64(hop.flow)
    flow = state.flows[number]
    queues = state.queues[number]
    tx = queue_of(state.run, hop.tx)
    rx = queue_of(state.run, hop.rx)
    receiver = state.members[number, rx]
    receiver_keeps = not (flow.moves and receiver.in_audience)
    carried = 0
    for age in fill_haul(flow, queues[tx], queues[rx], room_of(state.run, hop.rate), state.haul):
        packets = state.haul[age]
        carried += packets
        queues[tx, age] -= packets * flow.moves
        queues[rx, age] += packets * receiver_keeps
        if receiver.in_audience:
            _book_delivered(state, number, rx, age, packets)
    hop.packets = carried
    state.members[number, tx].held -= carried * flow.moves
    receiver.held += carried * receiver_keeps


@inlined
def forget(flow: Record, members: Array, queues: Array) -> None:
    """A copied flow drops the packets that its whole audience has."""
    for age in range(flow.life):
        everyones = queues[flow.source, age]
        for node, member in enumerate(members):
            if everyones == 0:
                break
            if member.in_audience:
                everyones = min(everyones, queues[node, age])
        if everyones == 0:
            continue
        for node, member in enumerate(members):
            dropped = min(everyones, queues[node, age])
            queues[node, age] -= dropped
            member.held -= dropped


@inlined
def count_missed(state: FlowState, flow: Record, members: Array, queues: Array) -> int:
    """Book the pairs that still wait at the end of their life, and give their number."""
    last_age = flow.life - 1
    if not flow.moves and queues[flow.source, last_age] == 0:
        return 0
    missed = 0
    for node, member in enumerate(members):
        if not member.in_audience:
            continue
        lacked = lacked_of_batch(flow, queues, node, last_age)
        pairs = min(lacked, 1) if state.run.counts_frames else lacked
        flow.waiting_packets -= lacked
        member.missed += pairs
        member.spoilt_batches += lacked > 0
        state.ue_missed[ue_place(int64(flow.source), node)] += pairs
        missed += pairs
    flow.missed += missed
    return missed


@inlined
def grow_older(flow: Record, members: Array, queues: Array) -> None:
    """The packets at the end of their life leave every queue."""
    for node, member in enumerate(members):
        if member.held == 0:
            continue
        queue = queues[node]
        member.held -= queue[flow.life - 1]
        for age in range(flow.life - 1, 0, -1):
            queue[index_of(age)] = queue[index_of(age - 1)]
        queue[0] = 0
