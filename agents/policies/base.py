"""The interface of a policy, and the two simplest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from mmwave_gym.basics.kinds import Action, Array, Obs, Observed
from mmwave_gym.basics.validation import brief
from mmwave_gym.engine.view import View

from ..seeds import checked_seed
from .rehearsal import rehearse


class Call(NamedTuple):
    """What `predict` was given beside the observation."""

    deterministic: bool
    action_masks: Array | None
    state: object
    episode_start: Array | None


def as_batch(obs: object, keys: tuple[str, ...] = ()) -> tuple[Obs, bool]:
    """The observation, or these keys of it, with a batch dimension; and whether it came with one."""
    if not isinstance(obs, Mapping) or not all(key in obs for key in keys or ("action_mask",)):
        raise ValueError(f"obs must be the dict that reset or step gave, got {brief(obs)}")
    batched = np.ndim(obs["action_mask"]) > 1
    return {key: np.asarray(obs[key]) if batched else np.asarray(obs[key])[None] for key in keys or obs}, batched


class Policy(ABC):
    """It picks one link at a time, until `play_by_scores` tells it that its environment takes a pairing a step.

    Attributes:
        remembers_episodes: Whether its play in one episode may depend on the episodes before.
    """

    remembers_episodes = True
    _by_scores = False
    _stages: Sequence[View] = ()  # in which it may try a pairing out

    def play_by_scores(self, views: Sequence[View]) -> None:
        """There are no views of an environment in another process."""
        self._by_scores = True
        self._stages = views

    def predict(
        self,
        observation: Observed | None = None,
        state: object = None,
        episode_start: Array | None = None,
        deterministic: bool = True,
        action_masks: Array | None = None,
        *,
        obs: Observed | None = None,
    ) -> tuple[Action, object]:
        """(action, state), for one observation or a batch. SB3 calls it `observation`, and Gymnasium `obs`."""
        call = Call(deterministic, action_masks, state, episode_start)
        return self._answer(cast(Observed, obs if observation is None else observation), call)

    def _answer(self, obs: Observed, call: Call) -> tuple[Action, object]:
        respond = self.respond_with_scores if self._by_scores else self.respond
        return respond(obs, call), call.state

    @abstractmethod
    def respond(self, obs: Observed, call: Call) -> Action: ...

    def respond_with_scores(self, obs: Observed, call: Call) -> Array:
        """Scores that make the pairing which `respond` would make link by link."""
        first_actions = self.respond(obs, call)
        if np.size(first_actions) != len(self._stages):
            raise ValueError(
                'with actions="scores" this policy tries each pairing out in its environment, which must be in this '
                "process, and be the one that you step"
            )
        later_call = call._replace(action_masks=None)
        scores = rehearse(self._stages, np.ravel(first_actions), lambda raw: self._respond_to_raw(raw, later_call))
        return scores if np.ndim(first_actions) else scores[0]

    def _respond_to_raw(self, batch: Obs, call: Call) -> Array:
        """The actions for a batch of observations that no wrapper has seen."""
        return np.asarray(self.respond(batch, call))


class RandomPolicy(Policy):
    """Uniform over the legal actions, whatever `deterministic` says."""

    def __init__(self, env: object, seed: int = 0) -> None:
        self._rng = np.random.default_rng(checked_seed(seed))

    def respond(self, obs: Observed, call: Call) -> Action:
        masks = call.action_masks
        batch, batched = as_batch(obs if masks is None else {"action_mask": masks}, ("action_mask",))
        counts = (batch["action_mask"] != 0).cumsum(axis=1)
        actions = (counts > self._rng.integers(counts[:, -1:])).argmax(axis=1)
        return actions if batched else actions[0]

    def respond_with_scores(self, obs: Observed, call: Call) -> Array:
        """Where it cannot try its pairing out, random scores do as well."""
        if self._stages:
            return super().respond_with_scores(obs, call)
        masks = obs["action_mask"] if call.action_masks is None else call.action_masks
        return self._rng.uniform(-1, 1, np.shape(masks)).astype(np.float32)
