"""PPO on whole episodes, in which each update sees cells of several sizes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from mmwave_gym.core.tables import Array
from mmwave_gym.envs.source import Source
from mmwave_gym.envs.worlds import Obs, Worlds

from ..learning.network import LinkScorer
from ..learning.rollouts import Move, play, worlds_for
from ..streams import Stream
from . import mixture
from .optimizer import SplitOptimizer
from .settings import Training
from .trainer import Trainer

SIZES_A_BATCH = 3
STEPS_A_SIZE = 1400
MINIBATCH = 512
GAE_LAMBDA = 0.8
CLIP = 0.2
VALUE_WEIGHT = 10.0
WARM_UP_STEPS = 20_000


class Experience(NamedTuple):
    """The steps of episodes of one size."""

    obs: Obs
    actions: Array
    log_probs: Array
    advantages: Array
    returns: Array
    scales: Array  # 1 / the episode's slots a packet, so that slow cells do not drown the others


class EpisodicPPO(Trainer):
    def __init__(self, network: LinkScorer, settings: Training, arguments: Mapping[str, Any]) -> None:
        self.network, self.settings = network, settings
        self.optimizer = SplitOptimizer(network.parameters(), settings.learning_rate)
        self._source = Source(**{name: value for name, value in arguments.items() if name != "strict"})

    def _draw_worlds(self, rng: np.random.Generator) -> Worlds:
        num_ues = mixture.draw_size(rng) if self.settings.mixture else self._source.num_ues
        count = max(round(min(STEPS_A_SIZE, self.settings.timesteps / SIZES_A_BATCH) / num_ues), 1)
        if self.settings.mixture:
            return worlds_for([mixture.draw_frame(num_ues, rng) for _ in range(count)])
        worlds = Worlds(self._source, count)
        for index in range(count):
            worlds.seed(index, rng)
            worlds.restart(index)
        return worlds

    def improve(self, steps_done: int, share_left: float) -> tuple[int, dict[str, float]]:
        # Each batch has random numbers of its own, so a resumed run is the same run.
        rng = np.random.default_rng(Stream.TRAINING.seed(self.settings.seed, steps_done))
        batches = []
        for _ in range(SIZES_A_BATCH):
            worlds = self._draw_worlds(rng)
            moves: list[Move] = []
            slots = play(self.network, worlds, np.ones(worlds.count), rng, moves)
            if moves:
                batches.append(_experience(moves, slots / worlds.arrays.frame["demand"]))
        if not batches:
            raise ValueError("the AP reaches no UE in these cells, so there is nothing to learn; raise tx_power_dbm")

        steps = sum(len(batch.actions) for batch in batches)
        warmth = min((steps_done + steps) / min(WARM_UP_STEPS, self.settings.timesteps / 10), 1)
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * warmth * share_left
        updates = max(round(steps / MINIBATCH), 1)
        shuffled = [np.array_split(rng.permutation(len(batch.actions)), updates) for batch in batches]
        totals = np.zeros(3)
        for parts in zip(*shuffled, strict=True):
            self.optimizer.zero_grad()
            for batch, rows in zip(batches, parts, strict=True):
                if len(rows):
                    policy_loss, value_loss, entropy = losses = self._losses(batch, rows)
                    loss = policy_loss + VALUE_WEIGHT * value_loss - self.settings.entropy * share_left * entropy
                    (loss / MINIBATCH).backward()
                    totals += [term.item() for term in losses]
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0, foreach=True)
            self.optimizer.step()
        return steps, dict(zip(("policy_loss", "value_loss", "entropy"), (totals / steps).tolist(), strict=True))

    def _losses(self, batch: Experience, rows: Array) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        logits, values = self.network({key: array[rows] for key, array in batch.obs.items()})
        actions, old_log_probs, advantages, returns, scales = (
            torch.from_numpy(array[rows]).to(logits.device) for array in batch[1:]
        )
        log_probs = logits.log_softmax(1)
        ratios = (log_probs.gather(1, actions[:, None])[:, 0] - old_log_probs).exp()
        gains = torch.minimum(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages)
        errors = torch.nn.functional.smooth_l1_loss(values * scales, returns * scales, beta=0.1, reduction="sum")
        return -gains.sum(), errors, -(log_probs.exp() * log_probs).sum()


def _experience(moves: list[Move], slots_per_packet: Array) -> Experience:
    next_values, running = np.zeros((2, len(slots_per_packet)), np.float32)
    backwards = []
    for move in reversed(moves):
        worlds = move.worlds
        running[worlds] = move.rewards + next_values[worlds] - move.values + GAE_LAMBDA * running[worlds]
        next_values[worlds] = move.values
        backwards.append(running[worlds])
    advantages = np.concatenate(backwards[::-1])
    worlds, actions, log_probs, values = (
        np.concatenate([getattr(move, name) for move in moves]) for name in ("worlds", "actions", "log_probs", "values")
    )
    scales = (1 / slots_per_packet[worlds]).astype(np.float32)
    scaled = advantages * scales
    obs = {key: np.concatenate([move.obs[key] for move in moves]) for key in moves[0].obs}
    return Experience(
        obs, actions, log_probs, (scaled - scaled.mean()) / (scaled.std() + 1e-4), values + advantages, scales
    )
