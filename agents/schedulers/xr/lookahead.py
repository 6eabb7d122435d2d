"""`lookahead` among headsets: play several pairings of `tuned-greedy` on in the believed room, and keep the best.

It leaves the sweeps to that rule. In a try, every link delivers and nobody moves.
"""

import math

from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.queues.pairings import begin_pairing, close_flow_pairing
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.queues.step import FlowEnvState, show_pairing
from mmwave_gym.core.randomness import substream, uniform
from mmwave_gym.core.tables import at

from ..flows.desk import Desk
from ..flows.greedy import follow_plan, play_plan
from ..flows.lookahead import Lookahead, adopt_best, is_new, keep_as_best, rewind, share_beliefs
from .candidates import list_candidates
from .search import best_pairing
from .tuned_greedy import plan_best_pairing, plan_tuned
from .workspace import Workspace

NOISE = 2.0  # a try multiplies each candidate's worth by e to a power within half of this
LEFTOVER_CHARGE = 2.0  # for a pair's worth of packets that still wait at the end of a try
LEAST_GAIN_HAULS = 8.0  # tries know no risk, so one replaces the rule's only if it saves the charge of so many packets


@inlined
def _plan_in_a_try(trial: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, noise: float) -> None:
    list_candidates(trial, channel, desk, work)
    for candidate in work.candidates[: work.summary.candidates]:
        factor = math.exp(noise * (uniform(desk.rule) - 0.5)) if noise else 1.0
        candidate.alone *= factor
        for rung in range(len(channel.rungs)):
            candidate.worth[rung] *= factor
    best_pairing(channel, work)
    plan_best_pairing(trial, desk, work)
    follow_plan(trial, channel, desk)


@inlined
def _pairs_a_packet(state: FlowState) -> float:
    packets = 0.0
    for flow in state.flows:
        packets += flow.packets_a_slot * flow.audience_size * state.run.pairing_slots
    return state.run.mean_pairs / packets if packets else 1.0


@compiled
def _play_on(trial: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, depth: int) -> float:
    """Close the open pairing, and play `depth` more. Gives all their charges, and those for what is left."""
    charges = close_flow_pairing(trial)
    for _ in range(depth):
        begin_pairing(trial)
        _plan_in_a_try(trial, channel, desk, work, 0.0)
        charges += close_flow_pairing(trial)
    of_a_packet = LEFTOVER_CHARGE * _pairs_a_packet(trial)
    for flow in trial.flows:
        charges += of_a_packet * flow.weight * flow.waiting_packets
    return charges


@compiled
def look_ahead(state: FlowState, channel: ManyPathsChannel, desk: Desk, work: Workspace, ahead: Lookahead) -> None:
    """Fill `desk.plan` with the rule's sweep, or with the best first pairing."""
    sends = plan_tuned(state, channel, desk, work)
    if not sends or work.summary.candidates < 2:
        return
    search = ahead.search[0]
    trial = at(ahead.scratch, 0)
    share_beliefs(state, trial)
    arrivals_key = substream(search.stream, state.run.pairings)  # the same for every try
    desk.rule.stream = substream(arrivals_key, -1)
    least_gain = LEAST_GAIN_HAULS * work.summary.full * _pairs_a_packet(state)
    least = math.inf
    for number in range(search.tries):
        rewind(state, trial, ahead.scratch.run, arrivals_key)
        _plan_in_a_try(trial, channel, desk, work, NOISE * (number > 0))
        if not is_new(trial, ahead.tried, number):
            continue
        first_links = trial.run.hops
        charges = _play_on(trial, channel, desk, work, search.depth)
        if charges < least - least_gain:
            least = charges
            keep_as_best(trial, ahead, first_links)
    adopt_best(ahead, desk)


@compiled
def plan_for(batch: FlowEnvState, index: int, desks: Desk, workspaces: Workspace, ahead: Lookahead) -> None:
    look_ahead(at(batch.state, index), at(batch.channel, index), at(desks, 0), at(workspaces, 0), ahead)  # type: ignore[arg-type]


@compiled
def play_pairings_of(
    batch: FlowEnvState, index: int, desks: Desk, workspaces: Workspace, ahead: Lookahead, most: int
) -> None:
    env = at(batch, index)
    since_slot = env.state.run.slot
    for _ in range(most):
        if env.state.run.over:
            break
        plan_for(batch, index, desks, workspaces, ahead)
        play_plan(env.state, env.channel, at(desks, 0))
    show_pairing(env, since_slot)
