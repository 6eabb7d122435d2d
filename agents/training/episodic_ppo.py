"""PPO on whole episodes, in which each update may see cells of several sizes."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from mmwave_gym.core.records import Array
from mmwave_gym.tasks import load_hook

from ..environments import make_env, unwrapped
from ..learning.choices import sample_actions
from ..learning.network import TorchPlayer, masked_scores, require_numbers
from ..learning.observations import joined, rows_of
from ..learning.rollouts import Move, play_steps
from ..seeds import SeedStream, training_seeds
from .advantages import Targets, minibatches, targets_of, value_loss
from .optimizer import SplitOptimizer
from .settings import Training, task_shortcuts
from .trainer import Trainer

GAE_LAMBDA = 0.8
CLIP = 0.2
WARM_UP_STEPS = 20_000


class Losses(NamedTuple):
    """Each is summed over a minibatch."""

    policy: Tensor
    value: Tensor
    entropy: Tensor


class Experience(NamedTuple):
    """Episodes of one size."""

    moves: Any  # all in one
    targets: Targets
    steps: int


class EpisodicPPO(Trainer):
    groups = 3  # in an update
    steps_a_group = 1400
    minibatch = 512  # moves
    value_weight = 10.0

    def __init__(self, network: nn.Module, settings: Training, arguments: Mapping[str, Any]) -> None:
        super().__init__(network, settings, arguments)
        self.optimizer = SplitOptimizer(network.parameters(), settings.learning_rate)
        self._player = TorchPlayer(network, settings.threads)
        self._envs = [make_env(settings.env, **arguments)]
        learning = task_shortcuts(settings, self._wrapper_in_the_way())
        self._batch_drawer = learning.draw_mixture if settings.mixture else learning.draw_batch
        if settings.mixture and self._batch_drawer is None:
            raise ValueError("mixture draws a built-in task's own cells, and so takes no wrapper and no other id")

    def _wrapper_in_the_way(self) -> Any:
        """One that keeps a compiled batch from standing in for the environments."""
        return self.arguments.get("wrapper")

    def _enough_envs(self, count: int) -> list[Any]:
        self._envs += [make_env(self.settings.env, **self.arguments) for _ in range(count - len(self._envs))]
        return self._envs

    def _draw_seeds(self, count: int, rng: np.random.Generator) -> list[int]:
        return training_seeds(count, rng, self.settings.seed)

    def _episodes_of(self, steps_each: int) -> int:
        """How many make a group."""
        steps = min(self.steps_a_group, self.settings.timesteps / self.groups)
        return max(round(steps / steps_each), 1)

    def _frame_count(self, num_ues: int, pieces: int) -> int:
        return self._episodes_of(num_ues * pieces)

    @functools.cached_property
    def _typical_steps(self) -> int:
        """Of an episode: as the environment says, or else as one at random has them."""
        env = self._envs[0]
        if hasattr(env.unwrapped, "typical_steps"):
            return unwrapped(env).typical_steps
        rng = np.random.default_rng(0)
        env.reset(seed=SeedStream.TRAINING.seed(0))
        for steps in range(1, self.steps_a_group):
            legal = np.flatnonzero(env.get_wrapper_attr("action_masks")())
            _, _, terminated, truncated, _ = env.step(rng.choice(legal))
            if terminated or truncated:
                return steps
        return self.steps_a_group

    def _draw_batch(self, rng: np.random.Generator) -> Any:
        assert self._batch_drawer is not None
        return load_hook(self._batch_drawer)(unwrapped(self._envs[0]), self._frame_count, rng)

    def _play(self, rng: np.random.Generator) -> Experience | None:
        moves: list[Move] = []
        if self._batch_drawer is not None:
            batch = self._draw_batch(rng)
            play_steps(self._player, batch, np.ones(batch.count), rng, moves)
            scales = batch.frames["demand"] / np.maximum(batch.frames["total_slots"], 1)
        else:
            scales = self._play_one_by_one(rng, moves)
        if not moves:
            return None
        as_one = Move._make(map(joined, zip(*moves, strict=True)))
        targets = targets_of(moves, scales, np.zeros(len(scales)), self.settings.gamma, GAE_LAMBDA)
        return Experience(as_one, targets, len(as_one.actions))

    def _play_one_by_one(self, rng: np.random.Generator, moves: list[Move]) -> Array:
        """Where no compiled batch can stand in for the environments. Gives the scale of each episode's rewards."""
        count = self._episodes_of(self._typical_steps)
        envs = self._enough_envs(count)
        seeds = self._draw_seeds(count, rng)
        playing = {row: envs[row].reset(seed=seed)[0] for row, seed in enumerate(seeds)}  # each one's observation
        while playing:
            rows = np.array(list(playing))
            obs = joined(list(playing.values()), np.stack)
            masks = np.array([envs[row].action_masks() for row in rows])
            logits, values = self._player.masked_scores(obs, masks)
            actions, log_probs = sample_actions(logits, np.ones(len(rows)), rng)
            rewards = np.zeros(len(rows))
            for place, row in enumerate(rows.tolist()):
                playing[row], rewards[place], terminated, truncated, _ = envs[row].step(actions[place])
                if terminated or truncated:
                    del playing[row]
            moves.append(Move(rows, obs, masks, actions, log_probs, values, rewards))
        total_reward = sum(np.abs(move.rewards).sum() for move in moves)
        return np.full(count, count / max(total_reward, 1e-9))

    def improve(self, steps_done: int, share_left: float) -> tuple[int, dict[str, float]]:
        # Each batch has random numbers of its own, so a resumed run is the same run.
        rng = np.random.default_rng(SeedStream.TRAINING.seed(self.settings.seed, steps_done))
        groups = [group for _ in range(self.groups) if (group := self._play(rng)) is not None]
        if not groups:
            raise ValueError(
                "the AP reaches no UE that wants anything in these cells, so there is nothing to learn; "
                "raise tx_power_dbm"
            )

        steps = sum(group.steps for group in groups)
        sizes = [len(group.targets.returns) for group in groups]
        warmth = min((steps_done + steps) / min(WARM_UP_STEPS, self.settings.timesteps / 10), 1)
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * warmth * share_left
        updates = max(round(sum(sizes) / self.minibatch), 1)
        totals = np.zeros(3)
        for parts in zip(*(minibatches(group.targets, updates, rng) for group in groups), strict=True):
            self.optimizer.zero_grad()
            for group, rows in zip(groups, parts, strict=True):
                if len(rows):
                    losses = self._losses(group, rows)
                    entropy_bonus = self.settings.entropy * share_left * losses.entropy
                    loss = losses.policy + self.value_weight * losses.value - entropy_bonus
                    (loss / self.minibatch).backward()
                    totals += [term.item() for term in losses]
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
            self.optimizer.step()
        return steps, dict(zip(("policy_loss", "value_loss", "entropy"), (totals / sum(sizes)).tolist(), strict=True))

    def _losses(self, group: Experience, rows: Array) -> Losses:
        moves: Move = group.moves
        logits, values = masked_scores(self.network, rows_of(moves.obs, rows), moves.masks[rows])
        require_numbers(self.network, values, "a value")
        actions, old_log_probs, advantages = (
            torch.from_numpy(array[rows]).to(logits.device)
            for array in (moves.actions, moves.log_probs, group.targets.advantages)
        )
        log_probs = logits.log_softmax(1)
        return Losses(
            policy=clipped_loss(log_probs.gather(1, actions[:, None])[:, 0] - old_log_probs, advantages),
            value=value_loss(values, group.targets, rows, tolerance=0.1),
            entropy=-(log_probs.exp() * log_probs).sum(),
        )


def clipped_loss(log_ratios: Tensor, advantages: Tensor) -> Tensor:
    ratios = log_ratios.exp()
    return -torch.minimum(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages).sum()
