"""What the policies that read their environment, and not only its observation, have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Generic, TypeVar, cast

import numpy as np

from mmwave_gym.basics.kinds import Action, Array, Obs, Observed
from mmwave_gym.basics.validation import brief
from mmwave_gym.engine.view import View

from ..environments import innermost_layers, layers_of
from .base import Call, Policy, as_batch

OwnView = TypeVar("OwnView", bound=View)

# Wrappers that change neither the observation nor the mask.
BYSTANDERS = {"Monitor", "VecMonitor", "RecordEpisodeStatistics", "RecordVideo", "TimeLimit", "UniformInfo"}
BYSTANDERS |= {"WithInputs", "VectorWithInputs"}  # these only add keys to the observation


def is_wrapped(env: object) -> bool:
    """In anything that may change its observations or its masks."""
    return any(wraps and type(layer).__name__ not in BYSTANDERS for layer, wraps in layers_of(env))


def views_if_any(env: object) -> list[View]:
    return [view for layer in innermost_layers(env) for view in getattr(layer, "views", ())]


def views_of(env: object) -> list[View]:
    views = views_if_any(env)
    if not views:
        raise ValueError(
            f"a planner needs an mmwave-gym environment in this process, to read its cell; got {brief(env)}"
        )
    return views


def _is_batch(obs: object, space: object) -> bool:
    """Stable-Baselines3's `evaluate_policy` makes a batch of one from a single environment."""
    if isinstance(obs, Mapping) and isinstance(space, Mapping):
        return any(_is_batch(obs[key], space[key]) for key in obs.keys() & space.keys())
    shape = getattr(space, "shape", None)
    return isinstance(obs, np.ndarray) and shape is not None and obs.shape == (1, *shape)


class ViewPolicy(Policy, Generic[OwnView]):
    """Plays each sub-environment of the environment that it was made with, from that one's view."""

    telling_keys: ClassVar[tuple[str, ...]]  # the parts of an observation that tell one state from another

    def __init__(self, env: object, name: str) -> None:
        self._name = name
        self._views = cast(list[OwnView], views_of(env))
        self._wrapped = is_wrapped(env)
        self._is_vector = hasattr(env, "num_envs")
        self._space = getattr(env, "observation_space", None)

    def respond(self, obs: Observed, call: Call) -> Action:
        batched = self._is_batch(obs)
        actions = self._actions(obs, call.action_masks)
        return np.array(actions) if batched else np.int64(actions[0])

    def _respond_to_raw(self, batch: Obs, call: Call) -> Array:
        return np.array(self._actions(batch, None))

    def _is_batch(self, obs: Observed) -> bool:
        return (self._is_vector or _is_batch(obs, self._space)) if self._wrapped else self._require_current(obs)

    @abstractmethod
    def _actions(self, obs: Observed, masks: Array | None) -> list[int]:
        """One for each view."""

    def _require_current(self, obs: Observed) -> bool:
        """Says whether it is a batch."""
        batch, batched = as_batch(obs, self.telling_keys)
        has_a_row_each = len(batch["action_mask"]) == len(self._views)
        if not has_a_row_each or not all(view.shows(batch, place) for place, view in enumerate(self._views)):
            raise ValueError(
                f"{self._name} plans from the environment that it was made with, and obs is not that "
                "environment's current observation; make the policy with the environment that you step"
            )
        return batched
