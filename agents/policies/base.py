"""The interface of a policy, and the two simplest."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmwave_gym.core.tables import Array
from mmwave_gym.envs.worlds import Obs
from mmwave_gym.validation import brief


def as_batch(obs: Any) -> tuple[Obs, bool]:
    """The observation with a batch dimension, and whether it came with one."""
    if not isinstance(obs, Mapping) or "action_mask" not in obs:
        raise ValueError(f"obs must be the dict that reset or step gave, got {brief(obs)}")
    batched = np.ndim(obs["action_mask"]) > 1
    return {key: np.asarray(value) if batched else np.asarray(value)[None] for key, value in obs.items()}, batched


class Policy(ABC):
    """Takes one observation or a batch. The mask is read from the observation."""

    def predict(
        self,
        observation: Any = None,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
        *,
        obs: Any = None,
    ) -> tuple[Any, Any]:
        batch, batched = as_batch(obs if observation is None else observation)  # SB3 says `observation`
        actions = self.choose(batch, deterministic)
        return (actions if batched else actions[0]), state

    @abstractmethod
    def choose(self, batch: Obs, deterministic: bool) -> Array:
        """An action for each observation."""


class RandomPolicy(Policy):
    """Uniform over the legal actions, whatever `deterministic` says."""

    def __init__(self, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)

    def choose(self, batch: Obs, deterministic: bool) -> Array:
        counts = (batch["action_mask"] != 0).cumsum(axis=1)
        return (counts > self._rng.integers(counts[:, -1:])).argmax(axis=1)


class ModelPolicy(Policy):
    """A model with SB3's `predict`, which is given the mask if it takes one."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self._parameters = inspect.signature(model.predict).parameters

    def predict(
        self,
        observation: Any = None,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
        *,
        obs: Any = None,
    ) -> tuple[Any, Any]:
        observation = obs if observation is None else observation
        mask = np.asarray(observation["action_mask"], bool) if action_masks is None else action_masks
        offered = {"state": state, "episode_start": episode_start, "deterministic": deterministic, "action_masks": mask}
        takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in self._parameters.values())
        result = self.model.predict(
            observation, **{k: v for k, v in offered.items() if takes_all or k in self._parameters}
        )
        if not isinstance(result, tuple) or len(result) != 2:
            raise ValueError(f"predict must return (action, state), got {brief(result)}")
        return result

    def choose(self, batch: Obs, deterministic: bool) -> Array:
        return np.asarray(self.predict(batch, deterministic=deterministic)[0])
