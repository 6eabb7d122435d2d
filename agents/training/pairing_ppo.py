"""PPO with one pass a pairing, for any network. Each decision has its own ratio, and its pairing's advantage."""

import functools
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn

from mmwave_gym.core.records import Array

from ..environments import find_env, make_env
from ..learning.choices import Played, joined_choices, ragged_indices, run_starts
from ..learning.network import require_numbers
from ..learning.ways_to_play import Way
from ..seeds import SeedStream, draw_part_start
from ..with_inputs import WithInputs, add_inputs
from .advantages import Targets, targets_of, targets_of_twins, value_loss
from .arenas import Arena, BatchArena, LoopedArena
from .choosers import CHOOSERS, Chooser
from .episodic_ppo import EpisodicPPO, Experience, Losses, clipped_loss
from .settings import Training

MOST_BYTES_A_GROUP = 2**29  # of observations, for a network that reads them whole
LEAST_PAIRINGS = 8  # of an episode that is cut short to keep within that
MOST_PROBED_PAIRINGS = 100_000


class PairingMove(NamedTuple):
    """One pairing of the cells that were still playing."""

    rows: Array
    inputs: Any
    played: Played
    values: Array
    rewards: Array


class Choices(NamedTuple):
    """Those of a whole group."""

    inputs: Any
    played: Played
    first_terms: Array  # of each decision
    term_counts: Array


class PairingPPO(EpisodicPPO):
    value_weight = 1.0

    def __init__(self, network: nn.Module, settings: Training, arguments: Mapping[str, Any]) -> None:
        self._shows_inputs = arguments.get("wrapper") is WithInputs
        super().__init__(network, settings, arguments)
        if not hasattr(self._envs[0].unwrapped, "view"):
            raise ValueError(f"pairing-ppo needs an environment that has pairings, and {settings.env} has none")
        self._recipe = recipe = find_env(settings.env).task.learning.pairings
        self._chooser = CHOOSERS[self._player.way]
        self.groups = 4 if settings.mixture else 1
        self.minibatch = recipe.minibatch
        self._node_passes = recipe.node_passes * (1 if settings.mixture else 2)
        self._most_pairings = math.inf
        if self._player.way is Way.LOGITS:
            self._most_pairings = MOST_BYTES_A_GROUP / _bytes_of(self._envs[0].observation_space)

    @functools.cached_property
    def _episode_pairings(self) -> int:
        """Those of an episode at random."""
        rng = np.random.default_rng(0)
        arena = LoopedArena([make_env(self.settings.env, **self.arguments)], [SeedStream.TRAINING.seed(0)])
        row = arena.waiting()
        pairings = 0
        while pairings < MOST_PROBED_PAIRINGS:
            stepped = arena.step(row, rng.choice(np.flatnonzero(arena.masks(row)), 1))
            pairings += int(stepped.closed[0])
            if stepped.terminated[0] or stepped.truncated[0]:
                break
        return pairings

    @functools.cached_property
    def _most_kept(self) -> int:
        """The pairings of an episode that an update may learn from. A wrapper must see its episodes end."""
        if self._recipe.cut_after is None:
            return sys.maxsize
        fitting = max(min(self._most_pairings / self._recipe.twins, MOST_PROBED_PAIRINGS), LEAST_PAIRINGS)
        return int(fitting if self._batch_drawer is None else min(self._recipe.cut_after, fitting))

    def _pairings_to_pass_over(self, rng: np.random.Generator) -> int:
        """Where memory holds only a part of an episode. A compiled batch comes with its part chosen."""
        needs_no_part = self._recipe.cut_after is None or self._batch_drawer is not None
        if needs_no_part or self._episode_pairings <= self._most_kept:
            return 0
        return draw_part_start(self._episode_pairings, self._most_kept, rng)

    def _wrapper_in_the_way(self) -> Any:
        """`WithInputs` is none, since it can be applied to a compiled batch."""
        return None if self._shows_inputs else super()._wrapper_in_the_way()

    def _frame_count(self, num_ues: int, pieces: int) -> int:
        twins = self._recipe.twins
        if self._recipe.cut_after is None:
            pairings = 2.5 * pieces + num_ues.bit_length()
            steps = float(num_ues * pieces)
        else:
            pairings = self._most_kept if self._batch_drawer else min(self._most_kept, self._episode_pairings)
            steps = pairings * num_ues / 2
        count = min(
            self._node_passes / (max(num_ues, 15) * pairings),
            self._most_pairings / pairings,
            self.settings.timesteps / (self.groups * steps),
        )
        return max(round(count / twins), 1) * twins

    def _arena(self, rng: np.random.Generator) -> Arena:
        if self._batch_drawer is not None:
            return BatchArena(self._draw_batch(rng), add_inputs if self._shows_inputs else None, self._recipe.debts)
        inner: Any = self._envs[0].unwrapped
        count = self._frame_count(inner.num_ues, inner.settings.get("pieces", 1))
        seeds = self._draw_seeds(count // self._recipe.twins, rng)
        return LoopedArena(self._enough_envs(count), [seed for seed in seeds for _ in range(self._recipe.twins)])

    def _play(self, rng: np.random.Generator) -> Experience | None:
        arena = self._arena(rng)
        moves: list[PairingMove] = []
        last_values = np.zeros(arena.count, np.float32)  # of the episodes that were cut short
        rows, steps = self._pass_over(arena, self._pairings_to_pass_over(rng), rng)
        while len(rows):
            chooser = self._chooser(self._player, arena.observe(rows), arena.masks(rows), rng)
            interest = (1 - self.settings.gamma) * arena.debts(rows)
            rewards, terminated, truncated, taken = _fill_pairings(arena, rows, chooser)
            moves.append(PairingMove(rows, chooser.inputs, chooser.played(), chooser.values, rewards - interest))
            steps += taken
            is_cut = (truncated | (len(moves) >= self._most_kept)) & ~terminated
            if len(cut := rows[is_cut]):
                last_values[cut] = self._chooser(self._player, arena.observe(cut), arena.masks(cut), rng).values
            rows = rows[~is_cut & ~terminated]
        if not moves:
            return self._play(rng) if steps else None  # all may have ended before their part began
        return Experience(self._as_one(moves), self._targets(moves, last_values), steps)

    def _pass_over(self, arena: Arena, pairings: int, rng: np.random.Generator) -> tuple[Array, int]:
        """Play without learning. Gives the rows that go on, and the steps taken."""
        rows = arena.waiting()
        steps = 0
        for _ in range(pairings):
            if not len(rows):
                break
            chooser = self._chooser(self._player, arena.observe(rows), arena.masks(rows), rng)
            _, terminated, truncated, taken = _fill_pairings(arena, rows, chooser)
            steps += taken
            rows = rows[~terminated & ~truncated]
        return rows, steps

    def _targets(self, moves: Sequence[PairingMove], last_values: Array) -> Targets:
        recipe = self._recipe
        episodes = np.concatenate([move.rows for move in moves])
        sizes = np.abs(np.concatenate([move.rewards for move in moves]))
        if recipe.normalise_rewards:  # so that a return is about 1
            unit = sizes.mean() / max(1 - self.settings.gamma, 1 / len(moves)) or 1.0
            moves = [move._replace(rewards=move.rewards / unit) for move in moves]
            sizes /= unit
        if recipe.twins > 1:
            return targets_of_twins(moves, recipe.twins, last_values, self.settings.gamma, recipe.gae_lambda)
        totals = np.bincount(episodes, sizes)
        per_mean_pairing = np.bincount(episodes) / np.maximum(totals, totals.mean() / 100 or 1.0)
        return targets_of(moves, per_mean_pairing, last_values, self.settings.gamma, recipe.gae_lambda)

    def _as_one(self, moves: Sequence[PairingMove]) -> Choices:
        played = joined_choices([move.played for move in moves], [len(move.rows) for move in moves])
        first_terms = np.searchsorted(played.option, played.decisions["first"])
        term_counts = np.diff(first_terms, append=len(played.option))
        return Choices(self._chooser.join([move.inputs for move in moves]), played, first_terms, term_counts)

    def _losses(self, group: Experience, rows: Array) -> Losses:
        """For the pairings in these rows."""
        choices: Choices = group.moves
        played = choices.played
        weights, first_candidates, values = self._chooser.score_again(self.network, choices.inputs, rows)
        require_numbers(self.network, values, "a value")

        def tensor(array: Array) -> Tensor:
            return torch.from_numpy(np.ascontiguousarray(array)).to(values.device)

        row_of_pairing = np.full(len(group.targets.returns), -1)  # −1 outside these rows
        row_of_pairing[rows] = np.arange(len(rows))
        numbers = np.flatnonzero(row_of_pairing[played.decisions["pairing"]] >= 0)  # (decisions,)
        decisions = played.decisions.take(numbers)
        first_options = run_starts(decisions["count"])
        decision_of_option = np.repeat(np.arange(len(decisions)), decisions["count"])  # (options,)

        decision_of_term, terms = ragged_indices(choices.first_terms[numbers], choices.term_counts[numbers])  # (terms,)
        first_candidate = first_candidates[row_of_pairing[decisions["pairing"]]]  # (decisions,)
        candidate_of_term = first_candidate[decision_of_term] + played.candidate[terms]
        option_of_term = (first_options - decisions["first"])[decision_of_term] + played.option[terms]
        term_values = (weights.index_select(0, tensor(candidate_of_term)) * tensor(played.inputs[terms])).sum(1)
        logits = term_values.new_zeros(len(decision_of_option)).index_add(0, tensor(option_of_term), term_values)
        log_probs = ragged_log_softmax(logits, tensor(decision_of_option), len(decisions))

        chosen = log_probs.index_select(0, tensor(first_options + decisions["chosen"]))  # (decisions,)
        advantages = tensor(group.targets.advantages[decisions["pairing"]])
        return Losses(
            policy=clipped_loss(chosen - tensor(decisions["log_prob"].copy()), advantages),
            value=value_loss(values, group.targets, rows, tolerance=1.0),
            entropy=-(log_probs.exp() * log_probs).sum(),
        )


def _fill_pairings(arena: Arena, rows: Array, chooser: Chooser) -> tuple[Array, Array, Array, int]:
    """Gives each pairing's reward, whether it terminated its episode or truncated it, and the steps of them all."""
    rewards = np.zeros(len(rows))
    terminated = np.zeros(len(rows), bool)
    truncated = np.zeros(len(rows), bool)
    steps = 0
    places = np.arange(len(rows))  # of the pairings that are still open
    while len(places):
        playing = rows[places]
        actions = chooser.choose(places, arena.masks(playing), functools.partial(arena.observe, playing))
        stepped = arena.step(playing, actions)
        rewards[places] += stepped.rewards
        terminated[places] = stepped.terminated
        truncated[places] = stepped.truncated
        steps += len(places)
        places = places[~stepped.closed]
    return rewards, terminated, truncated, steps


def _bytes_of(space: spaces.Space[Any]) -> int:
    """Of one observation, roughly."""
    return 4 * spaces.flatdim(space)


def ragged_log_softmax(logits: Tensor, run_of_logit: Tensor, runs: int) -> Tensor:
    """A log-softmax within each run."""
    highest = logits.new_full((runs,), -torch.inf).scatter_reduce(0, run_of_logit, logits.detach(), "amax")
    shifted = logits - highest.index_select(0, run_of_logit)  # so that no exponential overflows
    totals = shifted.new_zeros(runs).index_add(0, run_of_logit, shifted.exp())
    return shifted - totals.log().index_select(0, run_of_logit)
