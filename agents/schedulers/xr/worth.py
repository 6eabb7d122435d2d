"""What a link is worth at each rate, from how urgent its frames are and how far it would bring them."""

import math
from typing import NamedTuple

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.many_paths.power import rung_at
from mmwave_gym.core.queues.rules import brings_at, lacked_of_batch, queue_of, room_of
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.records import Record, int64

from .outlook import chance
from .workspace import Workspace

USUAL_LIFE = 20  # pairings
USUAL_BACKLOG = 4  # pairings of traffic; in light traffic that counts packets, this is worth a full haul
USUAL_SHARE = 0.25  # of its life, that a frame takes to send


class Errand(NamedTuple):
    """Packets of a flow that one node holds, on their way to a node of the audience or to a helper."""

    flow: int
    holder: int
    goal: int
    pace: float  # the packets that can get there in a pairing, at best
    is_relayed: bool  # on that best way, which then takes two pairings or more
    others_wait: float  # the pairings that the rest of a copied flow's audience will take


@inlined
def _urgency(state: FlowState, work: Workspace, errand: Errand, age: int, lacked: int, needed: float) -> float:
    """Of a batch that needs this many pairings, those of the older ones included."""
    tuning = work.tuning
    flow = state.flows[errand.flow]
    ticket = work.tickets[errand.flow]
    left = flow.life - age
    pressed = max(needed, 2.0 * errand.is_relayed) + tuning.spread * errand.others_wait
    slack = max(left - math.ceil(pressed), 0)
    length = min(needed / (USUAL_SHARE * flow.life), 2.0)
    slowness = math.log(min(lacked, work.summary.full) / min(lacked, errand.pace))  # 0 where the rate is no limit
    brevity = max(1 - needed, 0.0)

    of_age = tuning.age + tuning.age_if_copied * (not flow.moves) + tuning.age_in_a_jam * ticket.jam
    of_length = tuning.long + tuning.long_in_a_jam * ticket.jam + tuning.long_shot / (1 + slack)
    of_slowness = tuning.slow + tuning.slow_if_busy * work.summary.busy + tuning.slow_in_a_jam * ticket.jam
    exponent = of_age * (age + 1) / flow.life + of_length * length + of_slowness * slowness
    exponent += tuning.tightness * min(pressed / left, 1.0) + tuning.last_chance / (1 + slack)
    exponent += tuning.last_chance_if_brief * brevity / (1 + slack)
    exponent += tuning.in_line * min(ticket.ahead / left, 1.0) + tuning.line * min(ticket.line / flow.life, 2.0)
    exponent += tuning.short_life * math.log(USUAL_LIFE / flow.life)
    exponent += tuning.relayed * (flow.moves and errand.holder != flow.source)
    return flow.weight * math.exp(exponent)


@compiled
def weigh_batches(state: FlowState, work: Workspace, errand: Errand) -> int:
    """Fill `work.batches` with the oldest that one pairing could carry, and give their number."""
    tuning = work.tuning
    full = work.summary.full
    flow = state.flows[errand.flow]
    queues = state.queues[errand.flow, : state.run.own_queues]
    for_small_frames = tuning.small + tuning.small_if_busy * work.summary.busy
    for_small_frames += tuning.small_if_copied * (not flow.moves)
    unit = full if state.run.counts_frames else min(full, max(USUAL_BACKLOG * state.run.mean_pairs, 1.0))
    count = brought_so_far = older = 0
    for age in range(flow.life - 1, -1, -1):
        brought = brings_at(flow.moves, queues[errand.holder, age], queues[errand.goal, age])
        if brought == 0:
            continue
        batch = work.batches[count]
        batch.brought = brought
        batch.lacked = lacked_of_batch(flow, queues, errand.goal, age)
        needed = (older + batch.lacked) / errand.pace
        batch.urgency = _urgency(state, work, errand, age, batch.lacked, needed)
        batch.of_a_packet = batch.urgency / unit
        if state.run.counts_frames:
            batch.of_a_packet *= (full / batch.lacked) ** for_small_frames
            if batch.lacked / errand.pace > (flow.life - age) * (1 + tuning.pipelining * errand.is_relayed):
                batch.urgency *= tuning.hopeless
                batch.of_a_packet *= tuning.hopeless
        older += batch.lacked
        count += 1
        brought_so_far += brought
        if brought_so_far >= full:
            break
    return count


@inlined
def haul_worth(state: FlowState, work: Workspace, batches: int, room: int, pace: float, arrives: bool) -> float:
    """A frame of 556 packets takes three pairings at 207 packets each, and also at 190. So whole pairings count too."""
    worth = 0.0
    for batch in work.batches[:batches]:
        taken = min(batch.brought, room)
        room -= taken
        worth += taken * batch.of_a_packet
        if state.run.counts_frames and taken:
            saved_pairings = math.ceil(batch.lacked / pace) - math.ceil((batch.lacked - taken) / pace)
            finishes = arrives and taken == batch.lacked
            worth += batch.urgency * (work.tuning.saved_pairing * saved_pairings + work.tuning.finish * finishes)
    return worth


@inlined
def _free_candidate(work: Workspace) -> Record:
    """Once the list is full, its least worthy makes way."""
    summary = work.summary
    if summary.candidates < len(work.candidates):
        summary.candidates += 1
        return work.candidates[summary.candidates - 1]
    least = 0
    for place, candidate in enumerate(work.candidates):
        if candidate.alone < work.candidates[least].alone:
            least = place
    return work.candidates[least]


@compiled
def add_candidate(
    state: FlowState,
    channel: ManyPathsChannel,
    work: Workspace,
    errand: Errand,
    link: tuple[int, int],
    batches: int,
    progress: float,
) -> None:
    """`work.batches` must be those of this errand. `progress` is the share of their way that the link covers."""
    tx, rx = link
    outlook = work.outlooks[tx, rx]
    candidate = _free_candidate(work)
    candidate.flow = errand.flow
    candidate.tx = tx
    candidate.rx = rx
    candidate.snr = channel.believed[tx, rx].snr
    candidate.signal = outlook.signal
    candidate.doubt = outlook.doubt

    arrives = state.members[errand.flow, queue_of(state.run, rx)].in_audience
    fastest = rung_at(channel.room, channel.rungs, candidate.snr)
    for rung in range(1, fastest + 1):
        room = int64(room_of(state.run, channel.rungs[rung].rate))
        candidate.worth[rung] = progress * outlook.trust * haul_worth(state, work, batches, room, errand.pace, arrives)
    candidate.alone = candidate.worth[fastest] * chance(
        outlook.signal / channel.rungs[fastest].threshold, outlook.doubt
    )
