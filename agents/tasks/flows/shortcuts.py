"""Ways to train and validate on flows that are faster than stepping an environment."""

from collections.abc import Callable, Sequence

import numpy as np
from torch import nn

from mmwave_gym.basics.kinds import Array
from mmwave_gym.engine.batch import generator_for
from mmwave_gym.envs.flows_env import FlowsEnv
from mmwave_gym.flows.flow_batch import FlowBatch
from mmwave_gym.flows.flow_source import FlowSource
from mmwave_gym.flows.flow_view import FlowView

from ...evaluation.episodes import by_figure
from ...evaluation.idle_episodes import without_idle_episodes
from ...learning.budget import Budget
from ...learning.rollouts import MOST_LINKS_A_BATCH
from ...learning.stock import policy_for
from ...learning.torch_player import TorchPlayer
from ...policies.rehearsal import scores_in_order
from ...schedulers.flows.desk import TUNED_GREEDY, Desk, desk_for, plan_on
from ...schedulers.flows.greedy import plan_for, play_pairings_of
from ...seeds import draw_part_start, training_seeds
from . import RECIPE

DEBT_IN_MISSES = 1.8  # for each waiting pair; on validation cells, 1 left overloaded queues too long


def batch_of(source: FlowSource, seeds: Sequence[int]) -> FlowBatch:
    """Each episode is the one that a reset with its seed begins."""
    batch = FlowBatch(source, len(seeds))
    for index, seed in enumerate(seeds):
        batch.seed(index, generator_for(seed))
        batch.restart(index)
    return batch


def twin_episodes(source: FlowSource, count_for: Budget, rng: np.random.Generator) -> FlowBatch:
    cells = count_for(source.num_ues, 1) // RECIPE.twins
    return batch_of(source, [seed for seed in training_seeds(cells, rng) for _ in range(RECIPE.twins)])


def draw_flows(env: FlowsEnv, count_for: Budget, rng: np.random.Generator) -> FlowBatch:
    """Training cuts each episode short, so the part that it plays lies anywhere in it."""
    batch = twin_episodes(env.source, count_for, rng)
    pairings = env.source.timing.pairings
    if count_for.may_begin_midway:
        give_head_starts(batch, lambda: draw_part_start(pairings, RECIPE.cut_after or pairings, rng))
    return batch


def give_head_starts(batch: FlowBatch, draw_pairings: Callable[[], int]) -> None:
    """Let `tuned-greedy` play the first pairings of each episode, if `draw_pairings` gives more than 0.

    An episode that began empty and was cut short would seldom meet long queues, old measurements or a refresh.
    """
    desk = desk_for(batch.source, TUNED_GREEDY)
    for first in range(0, batch.count, RECIPE.twins):
        pairings = draw_pairings()
        if batch.rates_in_python:
            _step_through(batch, first, desk, pairings)
        else:
            play_pairings_of(batch.envs, first, desk, pairings)
        begun = batch.saved(first)
        for twin in range(first + 1, first + RECIPE.twins):
            batch.put_back(twin, begun)


def _step_through(batch: FlowBatch, index: int, desk: Desk, pairings: int) -> None:
    """Where Python must work out the rates of each pairing."""
    for _ in range(pairings):
        plan_for(batch.envs, index, desk)
        batch.step_by_scores(index, scores_in_order(plan_on(desk), batch.action_count).astype(float))
        batch.finish_steps(index, index + 1)


def flow_debts(batch: FlowBatch) -> Array:
    """A charge for every pair that waits.

    Without interest on it, a network in an overloaded cell keeps its queues full, since that puts the misses off.
    """
    state = batch.envs.state
    waiting = (state.flows["arrived"] - state.flows["delivered"] - state.flows["missed"]).sum(axis=1)
    return DEBT_IN_MISSES * state.run["miss_cost"] * waiting / state.run["mean_pairs"]


def validate_flows(network: nn.Module, env: FlowsEnv, seeds: Sequence[int]) -> float:
    size = max(MOST_LINKS_A_BATCH // FlowBatch.links_a_cell(env.source), 1)
    reports = []
    for first in range(0, len(seeds), size):
        batch = batch_of(env.source, seeds[first : first + size])
        policy_for(network)(TorchPlayer(network)).play_out(batch, None, np.random.default_rng(0))
        reports += [FlowView(batch, index).figures() for index in range(batch.count)]
    return float(np.mean(without_idle_episodes(by_figure(reports), "arrived")["cost"]))
