"""The interface of a policy, and the two simplest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmwave_gym.basics.validation import brief
from mmwave_gym.engine.batch import Obs

from ..seeds import checked_seed
from .rehearsal import rehearse


def as_batch(obs: Any, keys: tuple[str, ...] = ()) -> tuple[Obs, bool]:
    """The observation, or these keys of it, with a batch dimension; and whether it came with one."""
    if not isinstance(obs, Mapping) or not all(key in obs for key in keys or ("action_mask",)):
        raise ValueError(f"obs must be the dict that reset or step gave, got {brief(obs)}")
    batched = np.ndim(obs["action_mask"]) > 1
    return {key: np.asarray(obs[key]) if batched else np.asarray(obs[key])[None] for key in keys or obs}, batched


class Policy(ABC):
    """It picks one link at a time, until `play_by_scores` tells it that its environment takes a pairing a step."""

    _by_scores = False
    _stages: Sequence[Any] = ()  # the views in which it may try a pairing out

    def play_by_scores(self, views: Sequence[Any]) -> None:
        """There are no views of an environment in another process."""
        self._by_scores = True
        self._stages = views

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
        """(action, state), for one observation or a batch. The first argument goes by either name."""
        call = {"state": state, "episode_start": episode_start, "deterministic": deterministic}
        respond = self.respond_with_scores if self._by_scores else self.respond
        return respond(obs if observation is None else observation, call | {"action_masks": action_masks})

    @abstractmethod
    def respond(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]: ...

    def respond_with_scores(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        """Scores that make the pairing which `respond` would make link by link."""
        first_actions, state = self.respond(obs, call)
        if np.size(first_actions) != len(self._stages):
            raise ValueError(
                'with actions="scores" this policy tries each pairing out in its environment, which must be in this '
                "process, and be the one that you step"
            )
        later_call = call | {"action_masks": None, "state": state}
        scores = rehearse(self._stages, np.ravel(first_actions), lambda raw: self._respond_to_raw(raw, later_call))
        return (scores if np.ndim(first_actions) else scores[0]), state

    def _respond_to_raw(self, batch: Obs, call: dict[str, Any]) -> Any:
        """The actions for a batch of observations that no wrapper has seen."""
        return self.respond(batch, call)[0]


class RandomPolicy(Policy):
    """Uniform over the legal actions, whatever `deterministic` says."""

    def __init__(self, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)

    def respond(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        masks = call["action_masks"]
        batch, batched = as_batch(obs if masks is None else {"action_mask": masks}, ("action_mask",))
        counts = (batch["action_mask"] != 0).cumsum(axis=1)
        actions = (counts > self._rng.integers(counts[:, -1:])).argmax(axis=1)
        return (actions if batched else actions[0]), call["state"]

    def respond_with_scores(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        """Where it cannot try its pairing out, random scores do as well."""
        if self._stages:
            return super().respond_with_scores(obs, call)
        masks = obs["action_mask"] if call["action_masks"] is None else call["action_masks"]
        return self._rng.uniform(-1, 1, np.shape(masks)).astype(np.float32), call["state"]


def random_policy(env: Any, seed: int = 0) -> Policy:
    return RandomPolicy(checked_seed(seed))
