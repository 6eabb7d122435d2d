"""The calls that Python makes on a batch of flows."""

from ...basics.kinds import Array
from ..actions import link_action_count, lowest_link
from ..jit import compiled, inlined
from ..pairing.scores import best_scored
from ..randomness import substream
from ..records import Orders
from ..tables import at
from .arrivals import begin_arrivals
from .state import FlowOutcome
from .step import FlowEnvState, act_on_flows, begin_next_pairing, show_pairing


@compiled
def seed_episode(batch: FlowEnvState, index: int, key: int) -> None:
    """Give the arrivals and the channel streams of their own."""
    begin_arrivals(batch.state.flows[index], batch.state.traces, substream(key, 0), 0)
    at(batch.channel, index).seed(key)


@compiled
def open_pairing_of(batch: FlowEnvState, index: int) -> None:
    """The first pairing of an episode, or one that awaited Python."""
    env = at(batch, index)
    state = env.state
    state.run.awaits_python = False
    begin_next_pairing(state, env.channel)
    show_pairing(env, state.run.slot - state.run.pairing_slots)


@inlined
def step_flows(batch: FlowEnvState, index: int, action: int) -> tuple[float, bool, bool, int, int, int, int]:
    """The fields of a `FlowOutcome`, but for `terminated`."""
    env = at(batch, index)
    run = env.state.run
    reward, invalid, elapsed_slots = act_on_flows(env, action)
    truncated = run.pairings * run.pairing_slots >= run.horizon_slots
    return reward, truncated, invalid, elapsed_slots, run.delivered, run.missed, run.failed_links


@inlined
def step_flows_by_scores(
    batch: FlowEnvState, index: int, scores: Array
) -> tuple[float, bool, bool, int, int, int, int]:
    """The same for a whole pairing, of whose steps only the last has a reward."""
    env = at(batch, index)
    mask = env.obs.action_mask
    flows = len(env.state.flows)
    any_invalid = False
    while True:
        action, is_scored = best_scored(env.state.run, env.offers, flows, mask, scores)
        any_invalid |= not is_scored
        if not is_scored:
            action = lowest_link(mask, link_action_count(len(env.state.links), flows))
        reward, truncated, _, slots, delivered, missed, failed = step_flows(batch, index, action)
        if slots or truncated:
            return reward, truncated, any_invalid, slots, delivered, missed, failed


@compiled
def step_flows_range(
    batch: FlowEnvState, orders: Orders, scores: Array | None, outcome: FlowOutcome, first: int, end: int
) -> None:
    """Step cells first to end − 1, by their scores if there are any. The outcome of one that has ended stays blank."""
    for index in range(first, end):
        if orders.ended[index]:
            continue
        if scores is None:
            stepped = step_flows(batch, index, orders.actions[index])
        else:
            stepped = step_flows_by_scores(batch, index, scores[index])
        reward, truncated, invalid, slots, delivered, missed, failed = stepped
        outcome.reward[index] = reward
        outcome.truncated[index] = truncated
        outcome.invalid_action[index] = invalid
        outcome.elapsed_slots[index] = slots
        outcome.delivered[index] = delivered
        outcome.missed[index] = missed
        outcome.failed_links[index] = failed
