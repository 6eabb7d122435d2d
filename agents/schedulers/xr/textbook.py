"""The textbook rules among headsets: they rank links as in flows, and sweep by a timetable."""

import math

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.actions import link_of, own_action
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.many_paths.channel import ManyPathsChannel, heard_beside, join_pairing
from mmwave_gym.core.many_paths.geometry import is_ue
from mmwave_gym.core.many_paths.state import NOBODY
from mmwave_gym.core.queues.pairings import is_silent
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.queues.step import FlowEnvState, show_pairing
from mmwave_gym.core.records import int64
from mmwave_gym.core.tables import at

from ..flows.desk import DIRECT, EARLIEST_DEADLINE, SBTS, Desk, score_of
from ..flows.greedy import plan_pairing, play_plan

SWEEP_PERIOD_SLOTS = 20_000  # 100 ms, for each AP


@inlined
def _ue_that_failed(channel: ManyPathsChannel) -> int:
    for ue in range(1, channel.room.ues + 1):
        for pair in channel.believed[ue]:
            if pair.failures:
                return ue
    return NOBODY


@inlined
def _ap_whose_turn_it_is(channel: ManyPathsChannel) -> int:
    chosen = 0
    for ap in range(channel.room.ues + 1, len(channel.swept_at)):
        if channel.swept_at[ap] < channel.swept_at[chosen]:
            chosen = ap
    return chosen


@compiled
def due_sweeper(state: FlowState, channel: ManyPathsChannel, has_links: bool) -> int:
    """A UE after a failure; or an AP, when its time has come or nothing can be sent; or NOBODY."""
    if state.run.measures_all or is_silent(state.run):
        return NOBODY
    ue = _ue_that_failed(channel)
    if ue != NOBODY:
        return ue
    ap = _ap_whose_turn_it_is(channel)
    is_due = state.run.slot - channel.swept_at[ap] >= SWEEP_PERIOD_SLOTS
    return ap if is_due or not has_links else NOBODY


@compiled
def due_sweeper_for(batch: FlowEnvState, index: int, has_links: bool) -> int:
    return due_sweeper(at(batch.state, index), at(batch.channel, index), has_links)  # type: ignore[arg-type]


@inlined
def plan_sweep(state: FlowState, desk: Desk, node: int) -> None:
    desk.plan[0] = own_action(len(state.links), len(state.flows), node)
    desk.rule.planned = 1


@inlined
def _keep_to_the_strongest_aps(channel: ManyPathsChannel, desk: Desk) -> None:
    for ue, node in enumerate(desk.nodes):
        node.own_ap = 0
        for ap in range(len(desk.nodes)):
            if not is_ue(channel.room, ap) and channel.believed[ap, ue].snr > channel.believed[node.own_ap, ue].snr:
                node.own_ap = ap


@inlined
def _weighted_rates(state: FlowState, desk: Desk, pairing: Array) -> float:
    """A rule by age weighs each rate by its link's score. In the score of any other, the rate is a factor already."""
    scores_by_age = desk.rule.kind in (SBTS, DIRECT, EARLIEST_DEADLINE)
    total = 0.0
    for hop in pairing:
        total += (
            score_of(desk, int64(hop.tx), int64(hop.rx))
            * hop.rate
            / (1.0 if scores_by_age else state.links[hop.tx, hop.rx].rate)
        )
    return total


@inlined
def _keep_the_links_that_pay(state: FlowState, channel: ManyPathsChannel, desk: Desk, trials: Array) -> None:
    """A link may slow the others, so each stays in the plan only if it raises the weighted sum of the rates."""
    kept = trials[0]
    tried = trials[1]
    count = 0
    best = 0.0
    for action in desk.plan[: desk.rule.planned]:
        _, tx, rx = link_of(action, len(state.links))
        if heard_beside(channel, kept[:count], tx, rx) == math.inf:
            continue
        for place in range(count):
            tried[place] = kept[place]
        join_pairing(channel, tried[: count + 1], tx, rx)
        total = _weighted_rates(state, desk, tried[: count + 1])
        if total > best:
            best = total
            kept, tried = tried, kept
            desk.plan[count] = action
            count += 1
    desk.rule.planned = count


@compiled
def plan_by_textbook(state: FlowState, channel: ManyPathsChannel, desk: Desk, trials: Array) -> None:
    """`trials` is room for two pairings."""
    _keep_to_the_strongest_aps(channel, desk)
    plan_pairing(state, desk)
    _keep_the_links_that_pay(state, channel, desk, trials)
    sweeper = due_sweeper(state, channel, desk.rule.planned > 0)
    if sweeper != NOBODY:
        plan_sweep(state, desk, int64(sweeper))


@compiled
def plan_for(batch: FlowEnvState, index: int, desks: Desk, trials: Array) -> None:
    plan_by_textbook(at(batch.state, index), at(batch.channel, index), at(desks, 0), trials)  # type: ignore[arg-type]


@compiled
def play_pairings_of(batch: FlowEnvState, index: int, desks: Desk, trials: Array, most: int) -> None:
    """As in flows: up to `most` pairings, as stepping would play them but without observations."""
    env = at(batch, index)
    since_slot = env.state.run.slot
    for _ in range(most):
        if env.state.run.over:
            break
        plan_for(batch, index, desks, trials)
        play_plan(env.state, env.channel, at(desks, 0))
    show_pairing(env, since_slot)
