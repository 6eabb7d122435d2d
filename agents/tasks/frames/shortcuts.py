"""Ways to train and validate on frames that are faster than stepping an environment."""

import functools
from collections.abc import Sequence

import numpy as np
from torch import nn

from mmwave_gym.basics.kinds import Array
from mmwave_gym.envs.traffic_env import TrafficEnv
from mmwave_gym.frames.frame_batch import FrameBatch
from mmwave_gym.frames.frame_env import FrameEnv

from ...evaluation.episodes import by_figure
from ...evaluation.idle_episodes import without_idle_episodes
from ...learning.budget import Budget
from ...learning.rollouts import MOST_LINKS_A_BATCH, Assignment, best_rollout, greedy_slots
from ...learning.stock import policy_for
from ...learning.torch_player import TorchPlayer


def draw_frames(env: FrameEnv, count_for: Budget, rng: np.random.Generator) -> FrameBatch:
    source = env.source
    batch = env.batch_class(source, count_for(source.num_ues, source.content.pieces))
    for index in range(batch.count):
        batch.seed(index, rng)
        batch.restart(index)
    return batch


def validate_frames(network: nn.Module, env: FrameEnv, seeds: Sequence[int]) -> float:
    size = max(MOST_LINKS_A_BATCH // env.batch_class.links_a_cell(env.source), 1)  # only so many cells exist at once
    parts = [_slots_a_packet(network, env, seeds[first : first + size]) for first in range(0, len(seeds), size)]
    return float(np.concatenate(parts).mean())


def _slots_a_packet(network: nn.Module, env: FrameEnv, seeds: Sequence[int]) -> Array:
    view = env.view
    assignments = []
    demands = []
    for seed in seeds:
        env.reset(seed=seed)
        assignments.append(Assignment(view.allowed_cell, view.scheduler_demand, view.true_cell if view.hides else None))
        demands.append(view.demand)
    return greedy_slots(policy_for(network)(TorchPlayer(network)), env.batch_class, assignments) / demands


def validate_traffic(network: nn.Module, env: TrafficEnv, seeds: Sequence[int]) -> float:
    scheduler = functools.partial(best_rollout, policy_for(network)(TorchPlayer(network)), env.batch_class)
    figures = by_figure([env.simulate(scheduler, seed) for seed in seeds])
    return float(np.mean(without_idle_episodes(figures, "arrived")["mean_wait"]))
