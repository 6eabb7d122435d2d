"""From the rewards and values of some episodes to what PPO learns from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mmwave_gym.basics.kinds import Array

from ..learning.choices import NO_ANSWER

LEVEL_WEIGHT = 0.02  # of a value's own error, beside that of its difference from its twins'
QUIET_SPREAD = 0.03  # of a miss's charge; advantages that spread less are of episodes that had no miss
IDLE_SHARE = 0.25  # of the turns with no decision, which only the values learn from


class Turn(NamedTuple):
    """Of the episodes that were still playing."""

    rows: Array
    values: Array
    rewards: Array


class Targets(NamedTuple):
    """For each turn of each episode, in the order played."""

    advantages: Array
    returns: Array
    scales: Array  # of the episode's rewards, so that slow cells do not drown the others
    teams: Array | None = None  # the same number for the turns that twins took at the same time


def _estimates(
    turns: Sequence[Turn], last_values: Array, gamma: float, gae_lambda: float
) -> tuple[Array, Array, Array]:
    """Generalised advantage estimation. Gives each turn's episode, its advantage and its return."""
    next_values = last_values.astype(np.float32)
    running = np.zeros_like(next_values)
    backwards = []
    for turn in reversed(turns):
        rows = turn.rows
        running[rows] = turn.rewards + gamma * (next_values[rows] + gae_lambda * running[rows]) - turn.values
        next_values[rows] = turn.values
        backwards.append(running[rows])
    advantages = np.concatenate(backwards[::-1])
    episodes = np.concatenate([turn.rows for turn in turns])
    return episodes, advantages, np.concatenate([turn.values for turn in turns]) + advantages


def targets_of(
    turns: Sequence[Turn], episode_scales: Array, last_values: Array, gamma: float, gae_lambda: float
) -> Targets:
    """An episode's last value is that of the state at which it was cut."""
    episodes, advantages, returns = _estimates(turns, last_values, gamma, gae_lambda)
    scales = episode_scales[episodes].astype(np.float32)
    scaled = advantages * scales
    return Targets((scaled - scaled.mean()) / (scaled.std() + 1e-4), returns, scales)


def targets_of_twins(
    turns: Sequence[Turn], twins: int, last_values: Array, gamma: float, gae_lambda: float, miss_charge: float = 0.0
) -> Targets:
    """For episodes that share their luck in runs of `twins`. What they have in common is no merit of any one."""
    episodes, advantages, returns = _estimates(turns, last_values, gamma, gae_lambda)
    cells = episodes // twins
    teams = bundles_of(turns, twins)
    relative = advantages - _mean_within(teams, advantages)

    # A hard cell matters more to the mean cost than an easy one, but its advantages are noisier too.
    usual_spread = max(relative.std(), QUIET_SPREAD * miss_charge)
    spreads = np.sqrt(_mean_within(cells, relative**2)) + 0.01 * usual_spread
    scales = (1 / np.sqrt(spreads * usual_spread + 1e-12)).astype(np.float32)
    return Targets((relative * scales).astype(np.float32), returns, scales, teams)


def advantages_of(decisions: Array, targets: Targets) -> Array:
    """Each decision has its turn's, but for those on whether to sweep.

    A sweep costs at once, and pays over more pairings than an advantage sees, so a network would learn to shun it. With
    the mean of each answer taken out, it learns only when to sweep, and how often is left to the rule.
    """
    advantages = targets.advantages[decisions["turn"]]
    on_sweeps = decisions["answer"] != NO_ANSWER
    advantages[on_sweeps] -= _mean_within(decisions["answer"][on_sweeps], advantages[on_sweeps])
    return advantages


def bundles_of(turns: Sequence[Turn], twins: int, stretch: int = 1, first_time: int = 0) -> Array:
    """The same number for the turns that twins took within one stretch of time."""
    cells = np.concatenate([turn.rows for turn in turns]) // twins
    times = first_time + np.repeat(np.arange(len(turns)), [len(turn.rows) for turn in turns])
    return times // stretch * (cells.max() + 1) + cells


def _mean_within(groups: Array, numbers: Array) -> Array:
    """For each number, the mean of its group."""
    return np.bincount(groups, numbers)[groups] / np.bincount(groups)[groups]


def turns_to_learn_from(bundles: Array, decided_turns: Array, rng: np.random.Generator) -> Array:
    """All bundles in which anything was decided, and some of the others."""
    is_kept = rng.random(bundles.max() + 1) < IDLE_SHARE
    is_kept[bundles[decided_turns]] = True
    is_kept[bundles[0]] = True  # so that there is one
    return np.flatnonzero(is_kept[bundles])


def minibatches(bundles: Array, count: int, rng: np.random.Generator) -> list[Array]:
    """The turns in random parts. Those with the same number in `bundles` stay together, and in their order."""
    names, bundle_of_turn = np.unique(bundles, return_inverse=True)
    part_of_turn = (rng.permutation(len(names)) % count)[bundle_of_turn]
    return [np.flatnonzero(part_of_turn == part) for part in range(count)]


def value_loss(values: Tensor, targets: Targets, rows: Array, tolerance: float) -> Tensor:
    """Among twins only the differences of values count, and they are far easier to learn than the level."""
    returns, scales = (torch.from_numpy(array[rows]).to(values.device) for array in (targets.returns, targets.scales))

    def total(errors: Tensor) -> Tensor:
        return torch.nn.functional.smooth_l1_loss(errors, torch.zeros_like(errors), beta=tolerance, reduction="sum")

    errors = values * scales - returns * scales
    if targets.teams is None:
        return total(errors)
    _, *arrays = np.unique(targets.teams[rows], return_inverse=True, return_counts=True)
    teams, sizes = (torch.from_numpy(array).to(values.device) for array in arrays)
    means = errors.new_zeros(len(sizes)).index_add(0, teams, errors) / sizes
    return total(errors - means[teams]) + LEVEL_WEIGHT * total(errors)
