"""PPO, for any network. `improve` is one update, and what it calls follows it in order.

A *turn* is what one pass of the network decides: a step under `episodic-ppo`, and a whole pairing under `pairing-ppo`.
A *chooser* makes a turn's decisions. Each decision has its own ratio, and its turn's advantage.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from mmwave_gym.basics.kinds import Arguments, Array, Observed

from ..environments import find_env
from ..learning.choices import Played, joined_choices, ragged_indices, run_starts
from ..learning.choosers import Chooser, StepChooser
from ..learning.observations import joined
from ..learning.stock import chooser_for
from ..learning.torch_player import TorchPlayer, require_numbers
from ..seeds import SeedStream
from .advantages import Targets, Turn, minibatches, targets_of, targets_of_twins, value_loss
from .arenas import Arena
from .episode_source import EpisodeSource
from .optimizer import SplitOptimizer
from .settings import Training
from .trainer import Trainer

CLIP = 0.2
WARM_UP_STEPS = 20_000
NOTHING_TO_LEARN = (
    "the AP reaches no UE that wants anything in these cells, so there is nothing to learn; raise tx_power_dbm"
)


class Method(NamedTuple):
    """All that differs between the two algorithms."""

    chooser: type[Chooser[Any]]
    groups: int  # in an update; the episodes of each have one size
    minibatch: int  # turns
    gae_lambda: float
    value_weight: float
    value_tolerance: float  # beyond which an error of the value counts linearly
    twins: int = 1
    normalise_rewards: bool = False


def method_of(settings: Training, network: nn.Module) -> Method:
    if settings.algo == "episodic-ppo":
        return Method(StepChooser, groups=3, minibatch=512, gae_lambda=0.8, value_weight=10.0, value_tolerance=0.1)
    recipe = find_env(settings.env).task.learning.pairings
    return Method(
        chooser_for(type(network)),
        groups=4 if settings.mixture else 1,
        minibatch=recipe.minibatch,
        gae_lambda=recipe.gae_lambda,
        value_weight=1.0,
        value_tolerance=1.0,
        twins=recipe.twins,
        normalise_rewards=recipe.normalise_rewards,
    )


class Experience(NamedTuple):
    """The turns of one group, end to end."""

    inputs: tuple[Observed, ...]  # the chooser's
    played: Played
    first_terms: Array  # of each decision
    term_counts: Array
    targets: Targets
    steps: int


class Losses(NamedTuple):
    """Each is summed over a minibatch."""

    policy: Tensor
    value: Tensor
    entropy: Tensor


class PPO(Trainer):
    def __init__(self, network: nn.Module, settings: Training, arguments: Arguments) -> None:
        super().__init__(network, settings)
        self.method = method_of(settings, network)
        self.episodes = EpisodeSource(settings, arguments, self.method.chooser, self.method.groups)
        self.optimizer = SplitOptimizer(network.parameters(), settings.learning_rate)
        self._player = TorchPlayer(network, settings.threads)

    def improve(self, steps_done: int, share_left: float) -> tuple[int, dict[str, float]]:
        # Each update has random numbers of its own, so a resumed run is the same run.
        rng = np.random.default_rng(SeedStream.TRAINING.seed(self.settings.seed, steps_done))
        played = [self.play(self.episodes.draw(rng), rng) for _ in range(self.method.groups)]
        groups = [group for group in played if group is not None]
        if not groups:
            raise ValueError(NOTHING_TO_LEARN)

        steps = sum(group.steps for group in groups)
        warmth = min((steps_done + steps) / min(WARM_UP_STEPS, self.settings.timesteps / 10), 1)
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * warmth * share_left
        return steps, self._learn(groups, self.settings.entropy * share_left, rng)

    def play(self, arena: Arena, rng: np.random.Generator) -> Experience | None:
        """Play a group's episodes side by side. Gives None if none had anything to play."""
        rows = arena.waiting()
        turns: list[Turn] = []
        inputs = []
        played: list[Played] = []
        last_values = np.zeros(arena.count, np.float32)  # of the episodes that were cut short
        steps = turn_number = 0
        while len(rows):
            chooser = self.method.chooser(self._player, arena.observe(rows), arena.masks(rows), rng)
            interest = (1 - self.settings.gamma) * arena.debts(rows)
            rewards, terminated, truncated, taken = _take_turn(arena, rows, chooser)
            steps += taken
            if turn_number in arena.kept_turns:
                turns.append(Turn(rows, chooser.values, rewards - interest))
                inputs.append(chooser.inputs)
                played.append(chooser.played())
            turn_number += 1

            is_cut = (truncated | (turn_number == arena.kept_turns.stop)) & ~terminated
            if len(cut := rows[is_cut]) and chooser.fills_a_pairing:  # `episodic-ppo` takes any end for the last
                last_values[cut] = self.method.chooser(self._player, arena.observe(cut), arena.masks(cut), rng).values
            rows = rows[~is_cut & ~terminated]
        if not turns:  # all may have ended before the turns to keep
            return self.play(self.episodes.draw(rng), rng) if steps else None

        decided = joined_choices(played, [len(turn.rows) for turn in turns])
        first_terms = np.searchsorted(decided.option, decided.decisions["first"])
        term_counts = np.diff(first_terms, append=len(decided.option))
        targets = self._targets(turns, last_values, arena)
        all_inputs = type(inputs[0])(*map(joined, zip(*inputs, strict=True)))
        return Experience(all_inputs, decided, first_terms, term_counts, targets, steps)

    def _targets(self, turns: Sequence[Turn], last_values: Array, arena: Arena) -> Targets:
        method = self.method
        gamma = self.settings.gamma
        episodes = np.concatenate([turn.rows for turn in turns])
        sizes = np.abs(np.concatenate([turn.rewards for turn in turns]))
        if method.normalise_rewards:  # so that a return is about 1
            unit = sizes.mean() / max(1 - gamma, 1 / len(turns)) or 1.0
            turns = [turn._replace(rewards=turn.rewards / unit) for turn in turns]
            sizes /= unit
        if method.twins > 1:
            return targets_of_twins(turns, method.twins, last_values, gamma, method.gae_lambda)

        totals = np.bincount(episodes, sizes)  # (episodes,)
        scales = 1 / np.maximum(totals, totals.mean() / 100 or 1.0)
        if method.chooser.fills_a_pairing:
            scales *= np.bincount(episodes)  # a mean pairing then counts 1
        elif not arena.is_compiled:  # a user's reward may be 0 in some episodes, so all share one scale
            scales[:] = 1 / max(totals.mean(), 1e-9)
        return targets_of(turns, scales, last_values, gamma, method.gae_lambda)

    def _learn(self, groups: Sequence[Experience], entropy_weight: float, rng: np.random.Generator) -> dict[str, float]:
        """One epoch, in which each minibatch has a part of every group. Gives the mean losses."""
        method = self.method
        turns = sum(len(group.targets.returns) for group in groups)
        count = max(round(turns / method.minibatch), 1)
        totals = np.zeros(len(Losses._fields))
        for parts in zip(*(minibatches(group.targets, count, rng) for group in groups), strict=True):
            self.optimizer.zero_grad()
            for group, rows in zip(groups, parts, strict=True):
                if len(rows):
                    losses = self._losses(group, rows)
                    loss = losses.policy + method.value_weight * losses.value - entropy_weight * losses.entropy
                    (loss / method.minibatch).backward()
                    totals += [term.item() for term in losses]
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
            self.optimizer.step()
        return dict(zip(("policy_loss", "value_loss", "entropy"), (totals / turns).tolist(), strict=True))

    def _losses(self, group: Experience, rows: Array) -> Losses:
        """For the turns in these rows."""
        played = group.played
        weights, first_candidates, values = self.method.chooser.score_again(self._player, group.inputs, rows)
        require_numbers(self.network, values, "a value")

        def tensor(array: Array) -> Tensor:
            return torch.from_numpy(np.ascontiguousarray(array)).to(values.device)

        row_of_turn = np.full(len(group.targets.returns), -1)  # −1 outside these rows
        row_of_turn[rows] = np.arange(len(rows))
        numbers = np.flatnonzero(row_of_turn[played.decisions["turn"]] >= 0)  # (decisions,)
        decisions = played.decisions.take(numbers)
        first_options = run_starts(decisions["count"])
        decision_of_option = np.repeat(np.arange(len(decisions)), decisions["count"])  # (options,)

        decision_of_term, terms = ragged_indices(group.first_terms[numbers], group.term_counts[numbers])  # (terms,)
        first_candidate = first_candidates[row_of_turn[decisions["turn"]]]  # (decisions,)
        candidate_of_term = first_candidate[decision_of_term] + played.candidate[terms]
        option_of_term = (first_options - decisions["first"])[decision_of_term] + played.option[terms]
        term_values = (weights.index_select(0, tensor(candidate_of_term)) * tensor(played.inputs[terms])).sum(1)
        logits = term_values.new_zeros(len(decision_of_option)).index_add(0, tensor(option_of_term), term_values)
        log_probs = _ragged_log_softmax(logits, tensor(decision_of_option), len(decisions))

        chosen = log_probs.index_select(0, tensor(first_options + decisions["chosen"]))  # (decisions,)
        advantages = tensor(group.targets.advantages[decisions["turn"]])
        return Losses(
            policy=clipped_loss(chosen - tensor(decisions["log_prob"].copy()), advantages),
            value=value_loss(values, group.targets, rows, self.method.value_tolerance),
            entropy=-(log_probs.exp() * log_probs).sum(),
        )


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


def _ragged_log_softmax(logits: Tensor, run_of_logit: Tensor, runs: int) -> Tensor:
    """A log-softmax within each run."""
    highest = logits.new_full((runs,), -torch.inf).scatter_reduce(0, run_of_logit, logits.detach(), "amax")
    shifted = logits - highest.index_select(0, run_of_logit)  # so that no exponential overflows
    totals = shifted.new_zeros(runs).index_add(0, run_of_logit, shifted.exp())
    return shifted - totals.log().index_select(0, run_of_logit)


def clipped_loss(log_ratios: Tensor, advantages: Tensor) -> Tensor:
    ratios = log_ratios.exp()
    return -torch.minimum(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages).sum()
