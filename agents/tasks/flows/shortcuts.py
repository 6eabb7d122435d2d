"""Ways to train and validate on flows that are faster than stepping an environment."""

from collections.abc import Callable, Sequence

import numpy as np
from torch import nn

from mmwave_gym.core.records import Array
from mmwave_gym.engine.batch import generator_for
from mmwave_gym.envs.flows_env import FlowsEnv
from mmwave_gym.flows.flow_batch import FlowBatch
from mmwave_gym.flows.flow_source import FlowSource

from ...learning.network import TorchPlayer
from ...learning.rollouts import MOST_LINKS_A_BATCH, play_greedily
from ...seeds import training_seeds
from . import RECIPE

CountFor = Callable[[int, int], int]  # how many episodes to draw, from their UEs and their pieces

DEBT_IN_MISSES = 1.8  # for each waiting pair; on validation cells, 1 left overloaded queues too long


def batch_of(source: FlowSource, seeds: Sequence[int]) -> FlowBatch:
    """Each episode is the one that a reset with its seed begins."""
    batch = FlowBatch(source, len(seeds))
    for index, seed in enumerate(seeds):
        batch.seed(index, generator_for(seed))
        batch.restart(index)
    return batch


def twin_episodes(source: FlowSource, count_for: CountFor, rng: np.random.Generator) -> FlowBatch:
    cells = count_for(source.num_ues, 1) // RECIPE.twins
    return batch_of(source, [seed for seed in training_seeds(cells, rng) for _ in range(RECIPE.twins)])


def draw_flows(env: FlowsEnv, count_for: CountFor, rng: np.random.Generator) -> FlowBatch:
    return twin_episodes(env.source, count_for, rng)


def flow_debts(batch: FlowBatch) -> Array:
    """A charge for every pair that waits.

    Without interest on it, a network in an overloaded cell keeps its queues full, since that puts the misses off.
    """
    state = batch.envs.state
    waiting = (state.flows["arrived"] - state.flows["delivered"] - state.flows["missed"]).sum(axis=1)
    return DEBT_IN_MISSES * state.run["miss_cost"] * waiting / state.run["mean_pairs"]


def validate_flows(network: nn.Module, env: FlowsEnv, seeds: Sequence[int]) -> float:
    size = max(MOST_LINKS_A_BATCH // FlowBatch.links_a_cell(env.source), 1)
    costs = []
    for first in range(0, len(seeds), size):
        batch = batch_of(env.source, seeds[first : first + size])
        play_greedily(TorchPlayer(network), batch)
        costs += [batch.view(index).figures()["cost"] for index in range(batch.count)]
    return float(np.mean(costs))
