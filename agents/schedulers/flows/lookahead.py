"""`lookahead`: try several noisy pairings of `tuned-greedy`, play each on in the believed cell, and keep the best."""

import math
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.actions import link_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.queues.arrivals import begin_arrivals
from mmwave_gym.core.queues.channel import Channel
from mmwave_gym.core.queues.pairings import begin_pairing, close_flow_pairing
from mmwave_gym.core.queues.rules import lacked_of_batch
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.queues.step import FlowEnvState, show_pairing
from mmwave_gym.core.randomness import substream, uint64, uniform
from mmwave_gym.core.records import Record, index_of, int64, record
from mmwave_gym.core.tables import at, blank
from mmwave_gym.flows.flow_view import FlowView

from .desk import Desk
from .greedy import follow_plan, plan_pairing, play_plan
from .link_inputs import LONGEST_WAY

ATTEMPTS_AT_A_NEW_PAIRING = 3  # in one try; noise often gives a pairing that was tried already

SEARCH = record(tries="i8", depth="i8", stream="u8", best_links="i8")


class Lookahead(NamedTuple):
    search: Array  # SEARCH (1,)
    scratch: FlowState  # a batch of one, to play in
    best: Array  # int64 (n,): the actions of the best first pairing
    tried: Array  # uint64 (tries,): a fingerprint of each first pairing so far


def lookahead_for(view: FlowView, tries: int, depth: int, seed: int) -> Lookahead:
    lengths = {**view.source.lengths, "hops": (depth + 1) * (view.size // 2), "pairings": 0}
    scratch = blank(FlowState, 1, lengths)._replace(traces=view.state.traces)
    search = np.array([(tries, depth, seed, 0)], SEARCH)
    return Lookahead(search, scratch, np.zeros(view.size, np.int64), np.zeros(tries, np.uint64))


@inlined
def _copy(source: Array, target: Array) -> None:
    values = source.flat
    places = target.flat
    for place in range(source.size):
        places[index_of(place)] = values[index_of(place)]


@inlined
def share_beliefs(state: FlowState, trial: FlowState) -> None:
    _copy(state.links, trial.links)
    _copy(state.measured_at, trial.measured_at)


@compiled
def rewind(state: FlowState, trial: FlowState, runs: Array, arrivals_key: int) -> None:
    """Start a try from the present, with arrivals of the policy's own drawing. `runs` holds the trial's record."""
    runs[0] = state.run
    run = trial.run
    run.replays = run.over = False
    run.hops = run.closed_hops = 0
    run.horizon_slots = 2**62  # the end of an episode is no end of the traffic
    _copy(state.flows, trial.flows)
    _copy(state.members, trial.members)
    _copy(state.queues, trial.queues)
    _copy(state.brings, trial.brings)
    begin_arrivals(trial.flows, trial.traces, arrivals_key, run.slot + run.pairing_slots)


@compiled
def _leftover_charges(trial: FlowState, desk: Desk) -> float:
    """A guess at what the packets that still wait will cost."""
    charges = 0.0
    for number, flow in enumerate(trial.flows):
        queues = trial.queues[number]
        tuning = desk.tunings[desk.shapes[number]]
        for age in range(flow.life):
            spent = (age + 1) / flow.life
            of_a_pair = tuning.leftover + tuning.leftover_age * spent + tuning.leftover_urgency * spent**4
            of_a_pair *= flow.weight
            if flow.moves:
                if trial.run.counts_frames:  # the packets of a frame share its one pair
                    of_a_pair /= max(lacked_of_batch(flow, queues, int64(flow.destination), age), 1)
                for node in range(len(queues)):
                    way = min(desk.ways[number, node], LONGEST_WAY)
                    charges += queues[node, age] * of_a_pair * (1 + tuning.leftover_way * way)
            elif queues[flow.source, age]:
                lacked = frames = 0
                for node, member in enumerate(trial.members[number]):
                    own_lack = member.in_audience * lacked_of_batch(flow, queues, node, age)
                    lacked += own_lack
                    frames += own_lack > 0
                lacked_share = lacked / (queues[flow.source, age] * flow.audience_size)
                pairs = frames if trial.run.counts_frames else lacked
                charges += pairs * of_a_pair * (1 + tuning.leftover_uncopied * lacked_share)
    return charges


@inlined
def _action_of_hop(hop: Record, size: int) -> int:
    return link_action(size, int64(hop.flow), int64(hop.tx), int64(hop.rx))


@inlined
def is_new(trial: FlowState, tried: Array, count: int) -> bool:
    """Whether the open pairing differs from those of the earlier tries. It is noted as try number `count`."""
    fingerprint = uint64(0)
    for hop in trial.hops[: trial.run.hops]:
        fingerprint += substream(uint64(0), _action_of_hop(hop, len(trial.links)))  # whatever their order
    tried[count] = fingerprint
    seen_before = False
    for earlier in tried[:count]:
        seen_before |= earlier == fingerprint
    return not seen_before


@inlined
def keep_as_best(trial: FlowState, ahead: Lookahead, first_links: int) -> None:
    """The first pairing of the try that has just been played."""
    ahead.search[0].best_links = first_links
    for place in range(first_links):
        ahead.best[place] = _action_of_hop(trial.hops[place], len(trial.links))


@inlined
def adopt_best(ahead: Lookahead, desk: Desk) -> None:
    desk.rule.planned = ahead.search[0].best_links
    for place in range(desk.rule.planned):
        desk.plan[place] = ahead.best[place]


@compiled
def _play_on(trial: FlowState, channel: Channel, desk: Desk, search: Record) -> float:
    """Close the open pairing, and play `depth` more, in which every link delivers. Gives all their charges."""
    charges = close_flow_pairing(trial)
    for _ in range(search.depth):
        begin_pairing(trial)
        plan_pairing(trial, desk)
        follow_plan(trial, channel, desk)
        charges += close_flow_pairing(trial)
    return charges + _leftover_charges(trial, desk)


@compiled
def look_ahead(state: FlowState, channel: Channel, desk: Desk, ahead: Lookahead) -> None:
    """Fill `desk.plan` with the best first pairing."""
    rule = desk.rule
    search = ahead.search[0]
    trial = at(ahead.scratch, 0)
    share_beliefs(state, trial)
    arrivals_key = substream(search.stream, state.run.pairings)  # the same for every try
    rule.stream = substream(arrivals_key, -1)
    least = math.inf
    for number in range(search.tries):
        rewind(state, trial, ahead.scratch.run, arrivals_key)
        for _ in range(ATTEMPTS_AT_A_NEW_PAIRING):
            trial.run.hops = 0
            rule.noise = (number > 0) * (0.5 + uniform(rule))
            plan_pairing(trial, desk)
            follow_plan(trial, channel, desk)
            differs = is_new(trial, ahead.tried, number)
            if differs:
                break
        rule.noise = 0.0
        if not differs:
            continue
        first_links = trial.run.hops
        charges = _play_on(trial, channel, desk, search)
        if charges < least:
            least = charges
            keep_as_best(trial, ahead, first_links)
    adopt_best(ahead, desk)


@compiled
def look_ahead_for(batch: FlowEnvState, index: int, desks: Desk, ahead: Lookahead) -> None:
    look_ahead(at(batch.state, index), at(batch.channel, index), at(desks, 0), ahead)


@compiled
def look_ahead_through(batch: FlowEnvState, index: int, desks: Desk, ahead: Lookahead, most: int) -> None:
    """As `greedy.play_pairings_of`, with a search in each pairing."""
    env = at(batch, index)
    state = env.state
    channel = env.channel
    desk = at(desks, 0)
    since_slot = state.run.slot
    for _ in range(most):
        if state.run.over:
            break
        look_ahead(state, channel, desk, ahead)
        play_plan(state, channel, desk)
    show_pairing(env, since_slot)
