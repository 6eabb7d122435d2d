"""One process's part in an update of PPO: it plays some groups of episodes, and works out their gradients.

A *turn* is what one pass of the network decides: a step under `episodic-ppo`, and a whole pairing under `pairing-ppo`.
A *chooser* makes a turn's decisions. Each decision has its own ratio, and its turn's advantage.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor, nn

from mmwave_gym.basics.kinds import Arguments, Array

from ..learning.choices import Played, joined_choices
from ..learning.choosers import Chooser
from ..learning.observations import joined
from ..learning.torch_player import TorchPlayer
from .advantages import (
    Targets,
    Turn,
    advantages_of,
    bundles_of,
    minibatches,
    targets_of,
    targets_of_twins,
    turns_to_learn_from,
)
from .arenas import Arena
from .episode_source import EpisodeSource
from .losses import Experience, losses_of
from .method import method_of
from .settings import Training


class Size(NamedTuple):
    """Of a group that has been played."""

    steps: int
    turns: int


class Slope(NamedTuple):
    """What one group adds to a minibatch."""

    gradients: Sequence[Tensor | Array | None]  # of each parameter
    losses: list[float]


class _Group(NamedTuple):
    experience: Experience
    rng: np.random.Generator


class Learner:
    """It has the groups of these `numbers`. `play`, `shuffle` and `slopes` answer with a dict by those."""

    def __init__(self, network: nn.Module, settings: Training, arguments: Arguments, numbers: range) -> None:
        self.numbers = numbers
        self.network = network
        self.settings = settings
        self.method = method_of(settings, network)
        self.episodes = EpisodeSource(settings, arguments, self.method.chooser, self.method.groups)
        self._player = TorchPlayer(network, settings.threads)
        self._groups: dict[int, _Group] = {}
        self._minibatches: dict[int, list[Array]] = {}

    def play(self, seed: int) -> dict[int, Size]:
        """Each group has random numbers of its own, so it does not matter which process plays it."""
        self._groups = {}
        for number in self.numbers:
            rng = np.random.default_rng([seed, number])
            if (experience := self.play_group(self.episodes.draw(rng), rng)) is not None:
                self._groups[number] = _Group(experience, rng)
        played = {number: group.experience for number, group in self._groups.items()}
        return {number: Size(each.steps, len(each.kept_turns)) for number, each in played.items()}

    def shuffle(self, count: int) -> dict[int, None]:
        """Deal each group's turns out to this many minibatches."""
        for number, (experience, rng) in self._groups.items():
            kept = experience.kept_turns
            self._minibatches[number] = [kept[part] for part in minibatches(experience.bundles[kept], count, rng)]
        return {}

    def slopes(self, minibatch: int, entropy_weight: float) -> dict[int, Slope]:
        found = {}
        for number, (experience, _) in self._groups.items():
            rows = self._minibatches[number][minibatch]
            if len(rows):
                found[number] = self._slope(experience, rows, entropy_weight)
        return found

    def _slope(self, experience: Experience, rows: Array, entropy_weight: float) -> Slope:
        method = self.method
        losses = losses_of(self._player, method, experience, rows)
        loss = losses.policy + method.value_weight * losses.value - entropy_weight * losses.entropy
        self.network.zero_grad()
        (loss / method.minibatch).backward()
        if method.steepest_slope is not None:
            most = method.steepest_slope * math.sqrt(len(rows)) / method.minibatch
            nn.utils.clip_grad_norm_(self.network.parameters(), most)
        return Slope([parameter.grad for parameter in self.network.parameters()], [term.item() for term in losses])

    def play_group(self, arena: Arena, rng: np.random.Generator) -> Experience | None:
        """Play its episodes side by side. Gives None if none had anything to play."""
        rows = arena.waiting()
        turns: list[Turn] = []
        inputs = []
        played: list[Played] = []
        last_values = np.zeros(arena.count, np.float32)  # of the episodes that were cut short
        steps = turn_number = 0
        if len(rows):
            chooser = self.method.chooser(self._player, arena.situation(rows), rng)
        while len(rows):
            interest = (1 - self.settings.gamma) * arena.debts(rows)
            rewards, terminated, truncated, taken = _take_turn(arena, rows, chooser)
            steps += taken
            if turn_number in arena.kept_turns:
                turns.append(Turn(rows, chooser.values, rewards - interest))
                inputs.append(chooser.inputs)
                played.append(chooser.played())
            turn_number += 1

            is_cut = (truncated | (turn_number == arena.kept_turns.stop)) & ~terminated
            if is_cut.any() and chooser.fills_a_pairing:  # `episodic-ppo` takes any end for the last
                last_values[rows[is_cut]] = self._next_turn(chooser, arena, rows, is_cut, rng).values
            goes_on = ~is_cut & ~terminated
            if goes_on.any():
                chooser = self._next_turn(chooser, arena, rows, goes_on, rng)
            rows = rows[goes_on]
        if not turns:  # all may have ended before the turns to keep
            return self.play_group(self.episodes.draw(rng), rng) if steps else None

        decided = joined_choices(played, [len(turn.rows) for turn in turns])
        first_terms = np.searchsorted(decided.option, decided.decisions["first"])
        term_counts = np.diff(first_terms, append=len(decided.option))
        targets = self._targets(turns, last_values, arena)
        all_inputs = type(inputs[0])(*map(joined, zip(*inputs, strict=True)))
        bundles = bundles_of(turns, self.method.twins, chooser.stretch, arena.kept_turns.start)
        kept_turns = np.arange(len(bundles))
        if self.method.twins > 1:
            kept_turns = turns_to_learn_from(bundles, decided.decisions["turn"], rng)
        advantages = advantages_of(decided.decisions, targets)
        return Experience(
            all_inputs, decided, first_terms, term_counts, targets, advantages, bundles, kept_turns, steps
        )

    def _next_turn(
        self, chooser: Chooser[Any], arena: Arena, rows: Array, which: Array, rng: np.random.Generator
    ) -> Chooser[Any]:
        return chooser.following(which, self._player, arena.situation(rows[which]), rng)

    def _targets(self, turns: Sequence[Turn], last_values: Array, arena: Arena) -> Targets:
        method = self.method
        gamma = self.settings.gamma
        episodes = np.concatenate([turn.rows for turn in turns])
        sizes = np.abs(np.concatenate([turn.rewards for turn in turns]))
        unit = 1.0
        if method.normalise_rewards:  # so that a return is about 1
            unit = sizes.mean() / max(1 - gamma, 1 / len(turns)) or 1.0
            turns = [turn._replace(rewards=turn.rewards / unit) for turn in turns]
            sizes /= unit
        if method.twins > 1:
            return targets_of_twins(
                turns, method.twins, last_values, gamma, method.gae_lambda, arena.miss_charge() / unit
            )

        totals = np.bincount(episodes, sizes)  # (episodes,)
        scales = 1 / np.maximum(totals, totals.mean() / 100 or 1.0)
        if method.chooser.fills_a_pairing:
            scales *= np.bincount(episodes)  # a mean pairing then counts 1
        elif not arena.is_compiled:  # a user's reward may be 0 in some episodes, so all share one scale
            scales[:] = 1 / max(totals.mean(), 1e-9)
        return targets_of(turns, scales, last_values, gamma, method.gae_lambda)


def _take_turn(arena: Arena, rows: Array, chooser: Chooser[Any]) -> tuple[Array, Array, Array, int]:
    """Gives each turn's reward, whether it terminated its episode or truncated it, and the steps of them all."""
    rewards = np.zeros(len(rows))
    terminated = np.zeros(len(rows), bool)
    truncated = np.zeros(len(rows), bool)
    steps = 0
    places = np.arange(len(rows))  # of the turns that are not over
    while len(places):
        playing = rows[places]
        actions = chooser.choose(places, arena.masks(playing), arena.observe(playing) if chooser.watches else None)
        stepped = arena.step(playing, actions)
        rewards[places] += stepped.rewards
        terminated[places] = stepped.terminated
        truncated[places] = stepped.truncated
        steps += len(places)
        places = places[~stepped.closed & chooser.fills_a_pairing]
    return rewards, terminated, truncated, steps
