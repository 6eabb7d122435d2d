"""PPO on whole episodes, in which each update may see cells of several sizes."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from mmwave_gym.core.records import Array
from mmwave_gym.frames.frame_batch import FrameBatch
from mmwave_gym.tasks import load_hook

from ..environments import make_env, unwrapped
from ..learning.network import TorchPlayer, masked_scores
from ..learning.rollouts import Move, play_steps, sample_actions
from ..seeds import SeedStream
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


class Targets(NamedTuple):
    """For each move of a group of episodes."""

    advantages: Array
    returns: Array
    scales: Array  # of the episode's rewards, so that slow cells do not drown the others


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
        learning = task_shortcuts(settings, arguments.get("wrapper"))
        self._batch_drawer = learning.draw_mixture if settings.mixture else learning.draw_batch
        if settings.mixture and self._batch_drawer is None:
            raise ValueError("mixture draws a built-in task's own cells, and so takes no wrapper and no other id")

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

    def _draw_batch(self, rng: np.random.Generator) -> FrameBatch:
        assert self._batch_drawer is not None
        return load_hook(self._batch_drawer)(self._envs[0], self._frame_count, rng)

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
        joined = Move._make(_joined(parts) for parts in zip(*moves, strict=True))
        return Experience(joined, targets_of(moves, scales, self.settings.gamma), len(joined.actions))

    def _play_one_by_one(self, rng: np.random.Generator, moves: list[Move]) -> Array:
        """Where no compiled batch can stand in for the environments. Gives the scale of each episode's rewards."""
        count = self._episodes_of(self._typical_steps)
        envs: list[Any] = self._envs
        envs += [make_env(self.settings.env, **self.arguments) for _ in range(count - len(envs))]
        seeds = [
            SeedStream.TRAINING.seed(self.settings.seed, int(index)) for index in rng.integers(2**62, 2**63, count)
        ]
        playing = {row: envs[row].reset(seed=seed)[0] for row, seed in enumerate(seeds)}  # each one's observation
        while playing:
            rows = np.array(list(playing))
            obs = _joined(list(playing.values()), np.stack)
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
            raise ValueError("the AP reaches no UE in these cells, so there is nothing to learn; raise tx_power_dbm")

        steps = sum(group.steps for group in groups)
        sizes = [len(group.targets.returns) for group in groups]
        warmth = min((steps_done + steps) / min(WARM_UP_STEPS, self.settings.timesteps / 10), 1)
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * warmth * share_left
        updates = max(round(sum(sizes) / self.minibatch), 1)
        totals = np.zeros(3)
        for parts in zip(*(np.array_split(rng.permutation(size), updates) for size in sizes), strict=True):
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
        obs = {key: array[rows] for key, array in moves.obs.items()} if isinstance(moves.obs, dict) else moves.obs[rows]
        logits, values = masked_scores(self.network, obs, moves.masks[rows])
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


def _joined(parts: Sequence[Any], join: Any = np.concatenate) -> Any:
    return {key: join([part[key] for part in parts]) for key in parts[0]} if isinstance(parts[0], dict) else join(parts)


def clipped_loss(log_ratios: Tensor, advantages: Tensor) -> Tensor:
    ratios = log_ratios.exp()
    return -torch.minimum(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages).sum()


def value_loss(values: Tensor, targets: Targets, rows: Array, tolerance: float) -> Tensor:
    returns, scales = (torch.from_numpy(array[rows]).to(values.device) for array in (targets.returns, targets.scales))
    return torch.nn.functional.smooth_l1_loss(values * scales, returns * scales, beta=tolerance, reduction="sum")


def targets_of(moves: Sequence[Any], episode_scales: Array, gamma: float) -> Targets:
    """Generalised advantage estimation, over moves that have `rows`, `rewards` and `values`."""
    next_values, running = np.zeros((2, len(episode_scales)), np.float32)
    backwards = []
    for move in reversed(moves):
        rows = move.rows
        running[rows] = move.rewards + gamma * (next_values[rows] + GAE_LAMBDA * running[rows]) - move.values
        next_values[rows] = move.values
        backwards.append(running[rows])
    advantages = np.concatenate(backwards[::-1])
    rows, values = (np.concatenate([getattr(move, name) for move in moves]) for name in ("rows", "values"))
    scales = episode_scales[rows].astype(np.float32)
    scaled = advantages * scales
    return Targets((scaled - scaled.mean()) / (scaled.std() + 1e-4), values + advantages, scales)
