"""A network as a policy."""

import functools
from typing import Any

import numpy as np
import torch

from mmwave_gym.core import observation as column
from mmwave_gym.core.tables import Array
from mmwave_gym.envs.worlds import Obs

from ..learning.network import LinkScorer, torch_threads
from ..learning.rollouts import best_rollout, sample_actions
from .base import BatchPolicy, Policy
from .planner import Planner

MOST_BYTES_REMEMBERED = 2**26


class NetworkPolicy(BatchPolicy):
    """One pass, which reads the observation alone."""

    def __init__(self, network: LinkScorer, seed: int = 0, frozen: bool = False) -> None:
        """`frozen` promises that the weights will not change."""
        self.network = network
        self._rng = np.random.default_rng(seed)
        self._remembers = frozen and type(network) is LinkScorer
        self._memory: dict[bytes, Array] = {}

    def choose(self, batch: Obs, deterministic: bool) -> Array:
        frame = batch.get("frame", np.empty(0))
        under_traffic = frame.shape == (1, column.FRAME_COLUMNS) and frame[0, column.CLOCK] > 0
        if not (self._remembers and deterministic and under_traffic):
            return self._ask(batch, deterministic)
        # Under traffic the same states recur, and only the network's value reads the queue and the clock.
        key = b"".join(
            (frame[:, : column.QUEUE] if name == "frame" else batch[name]).tobytes() for name in sorted(batch)
        )
        if key not in self._memory:
            if len(self._memory) * len(key) > MOST_BYTES_REMEMBERED:
                self._memory.clear()
            self._memory[key] = self._ask(batch, deterministic)
        return self._memory[key].copy()

    def _ask(self, batch: Obs, deterministic: bool) -> Array:
        with torch.inference_mode(), torch_threads(1):
            logits, _ = self.network(batch)
            if deterministic:
                return logits.cpu().numpy().argmax(axis=1)
            return sample_actions(logits, np.ones(len(logits)), self._rng)[0]


def learned_policy(network: LinkScorer, env: Any, name: str, frozen: bool, samples: int = 1, seed: int = 0) -> Policy:
    if samples == 1:
        return NetworkPolicy(network, seed, frozen)
    return Planner(functools.partial(best_rollout, network, samples=samples, seed=seed), env, name)
