"""A model of another library, such as Stable-Baselines3, as a policy."""

import inspect
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mmwave_gym.basics.kinds import Action, Observed
from mmwave_gym.basics.validation import brief

from ..environments import layers_of
from .base import Call, Policy


class ModelPolicy(Policy):
    """A model with SB3's `predict`, which is given the mask if it takes one, and observations as it saw them."""

    def __init__(self, model: Any, env: object) -> None:
        _require_its_actions(model, env)
        self.model = model
        self._normaliser = None if _is_normalised(env) else _normaliser_of(model)
        self._parameters = dict(inspect.signature(model.predict).parameters)
        self._takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in self._parameters.values())

    def _answer(self, obs: Observed, call: Call) -> tuple[Action, object]:
        """A model gives whatever its own action space has, and may keep a state."""
        if call.action_masks is None and isinstance(obs, Mapping) and "action_mask" in obs:
            call = call._replace(action_masks=np.asarray(obs["action_mask"], bool))
        if self._normaliser is not None:
            obs = self._normaliser.normalize_obs(obs)
        taken = {name: value for name, value in call._asdict().items() if self._takes_all or name in self._parameters}
        result = self.model.predict(obs, **taken)
        if not isinstance(result, tuple) or len(result) != 2:
            raise ValueError(f"predict must return (action, state), got {brief(result)}")
        return result

    def respond(self, obs: Observed, call: Call) -> Action:
        return self._answer(obs, call)[0]


def action_space_of(env: object) -> object:
    """That of one sub-environment."""
    return getattr(env, "single_action_space", None) or getattr(env, "action_space", None)


def _require_its_actions(model: object, env: object) -> None:
    given, taken = getattr(model, "action_space", None), action_space_of(env)
    if isinstance(given, spaces.Box) and isinstance(taken, spaces.Discrete):
        raise ValueError('this model gives a score for each action; play it with actions="scores"')
    if isinstance(given, spaces.Discrete) and isinstance(taken, spaces.Box):
        raise ValueError('this model picks one action a step; play it with actions="links", not actions="scores"')


def _is_normalised(env: object) -> bool:
    normalising = getattr(sys.modules.get("stable_baselines3.common.vec_env"), "VecNormalize", ())
    return any(isinstance(layer, normalising) and layer.norm_obs for layer, _ in layers_of(env))


def _normaliser_of(model: Any) -> Any:
    """The `VecNormalize` that it trained under, if any. Its file holds no statistics, only a trace of their use."""
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    if normaliser is None and getattr(model, "_last_original_obs", None) is not None:
        last_seen = model._last_obs
        if last_seen is not None and not _lies_within(last_seen, model.observation_space):
            raise ValueError(
                "this model trained on observations that VecNormalize had scaled, and has lost its statistics; "
                "load it with env=VecNormalize.load(FILE, make_vec_env(…))"
            )
    return normaliser


def _lies_within(batch: Any, space: Any) -> bool:
    if isinstance(space, spaces.Dict):
        return all(_lies_within(batch[key], part) for key, part in space.items())
    return not isinstance(space, spaces.Box) or bool(((space.low <= batch) & (batch <= space.high)).all())
