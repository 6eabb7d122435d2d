"""Wrappers for any of the environments."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .validation import brief

Step = tuple[Any, Any, bool, bool, dict[str, Any]]


class UniformInfo(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Gives every `info`, that of `reset` too, the same keys, as Minari's `record_infos=True` needs.

    A figure that only the last step reports is 0 until then.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._blank = dict(env.get_wrapper_attr("blank_info"))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        return obs, self._blank | info

    def step(self, action: Any) -> Step:
        obs, reward, terminated, truncated, info = self.env.step(action)
        return obs, reward, terminated, truncated, self._blank | info


class ObeyMask(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Enforces the mask of the wrappers inside it, whether they put it in `obs["action_mask"]` or in `action_masks`.

    A forbidden action is replaced by the lowest allowed one, and flagged. An empty mask truncates the episode.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        super().__init__(env)
        if env.action_space != env.unwrapped.action_space:
            raise ValueError("a wrapper may change rewards, observations and masks, but not the action space")
        self._core: Any = env.unwrapped
        self._allowed: NDArray[np.bool_] | None = None
        self._stuck_at: Any = None  # the observation whose mask was empty

    def action_masks(self) -> NDArray[np.bool_]:
        return self._core.action_masks() if self._allowed is None else self._allowed.copy()

    def _with_mask(self, obs: Any) -> Any:
        allowed = self._core.action_masks()
        shows_mask = isinstance(obs, Mapping) and "action_mask" in obs
        for mask in (self.env.get_wrapper_attr("action_masks")(), *([obs["action_mask"]] if shows_mask else [])):
            if np.size(mask) != len(allowed):
                raise ValueError(f"a wrapper's mask must have {len(allowed)} entries, got shape {np.shape(mask)}")
            allowed &= np.ravel(mask) != 0
        stuck = not allowed.any()
        allowed[0] |= stuck  # no library takes a mask that is all false
        if shows_mask:
            shown = np.asarray(obs["action_mask"])
            obs = {**obs, "action_mask": allowed.astype(shown.dtype).reshape(shown.shape)}
        self._allowed = allowed
        self._stuck_at = obs if stuck else None
        return obs

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        return self._with_mask(obs), info

    def step(self, action: Any) -> Step:
        if self._stuck_at is not None:
            return self._stuck_at, 0.0, False, True, {"invalid_action": False}
        allowed = self.action_masks()
        forbidden = self.action_space.contains(action) and not allowed[action]
        if forbidden and self._core.strict:
            raise ValueError(
                f"action {action} is masked, and strict is on; legal: {brief(allowed.nonzero()[0].tolist())}"
            )
        obs, reward, terminated, truncated, info = self.env.step(int(allowed.argmax()) if forbidden else action)
        obs = self._with_mask(obs)
        info = info | {"invalid_action": bool(forbidden or info.get("invalid_action"))}
        return obs, reward, terminated, truncated or (self._stuck_at is not None and not terminated), info
