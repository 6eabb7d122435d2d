"""Wrappers for any of the environments."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from .basics.kinds import Action, Array, Env, Figures
from .basics.validation import brief
from .core.actions import CLOSE
from .engine.action_forms import checked_scores

Step = tuple[Any, Any, bool, bool, Figures]

_ENDS_AT_ONCE = "so the episode ends at once, and every policy would look perfect"


class UniformInfo(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Gives every `info`, that of `reset` too, the same keys, as Minari's `record_infos=True` needs.

    A figure that only the last step reports is 0 until then.

    Args:
        env: Any of this package's environments.

    Example:
        >>> env = UniformInfo(gymnasium.make("MmWaveCell-v0"))
        >>> env.reset(seed=0)[1]["total_slots"]
        0
    """

    def __init__(self, env: Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._blank = dict(env.get_wrapper_attr("blank_info"))

    def reset(self, *, seed: int | None = None, options: dict[str, object] | None = None) -> tuple[Any, Figures]:
        obs, info = self.env.reset(seed=seed, options=options)
        return obs, self._blank | info

    def step(self, action: Action) -> Step:
        obs, reward, terminated, truncated, info = self.env.step(action)
        return obs, reward, terminated, truncated, self._blank | info


def _count_of(env: Env) -> int:
    if not isinstance(env.action_space, gymnasium.spaces.Discrete) or env.action_space.start != 0:
        raise ValueError(f"a task's actions must be a Discrete space that starts at 0, got {env.action_space}")
    return int(env.action_space.n)


def _names_in(env: Any) -> str:
    """Of the layers that a reward has come through, but for this package's own."""
    layers = [env]
    while isinstance(layers[-1], gymnasium.Wrapper):
        layers.append(layers[-1].env)
    names = [type(layer).__name__ for layer in layers if not type(layer).__module__.startswith("mmwave_")]
    return " around ".join(names or [type(env).__name__])


class ObeyMask(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Enforces the masks inside it, whether they stand in `obs["action_mask"]` or come from `action_masks`.

    A forbidden action is replaced by the lowest allowed one, and flagged. An empty mask truncates the episode.
    Of stacked masks, the newest counts. The last `info` of an episode has the numbers of its `report`.
    With `actions="scores"`, a link that is forbidden as the pairing begins stays out of all of it.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        if env.action_space != env.unwrapped.action_space:
            raise ValueError("a wrapper may change rewards, observations and masks, but not the action space")
        self._by_scores = getattr(env.unwrapped, "by_scores", False)
        self._action_count = gymnasium.spaces.flatdim(env.action_space) if self._by_scores else _count_of(env)
        self._allowed: NDArray[np.bool_] | None = None
        self._stuck_at: Any = None  # the observation whose mask was empty
        self._is_first_step = True

    def action_masks(self) -> NDArray[np.bool_]:
        if self._allowed is None:
            raise ResetNeeded("there is no mask yet: call reset() first")
        return self._allowed.copy()

    def _masks_from_methods(self) -> Iterator[Any]:
        """Of the outermost layer that has the method, and of the innermost, which a wrapper's cannot widen."""
        layers = [self.env]
        while isinstance(layers[-1], gymnasium.Wrapper):
            layers.append(layers[-1].env)
        methods = [layer.action_masks for layer in layers if hasattr(layer, "action_masks")]
        for method in methods[:1] + methods[1:][-1:]:
            yield method()

    def _newest_of(self, mask: Array) -> Array:
        """A view of its last row, if it is a stack."""
        return mask[-1] if mask.ndim == 2 and mask.shape[1] == self._action_count else mask

    def _with_mask(self, obs: Any) -> Any:
        masks = list(self._masks_from_methods())
        shows_mask = isinstance(obs, Mapping) and "action_mask" in obs
        if shows_mask:
            masks.append(self._newest_of(np.asarray(obs["action_mask"])))
        if not masks:
            raise ValueError(f'a task\'s observation must be a dict with "action_mask", got {brief(obs)}')
        allowed = np.ones(self._action_count, bool)
        for mask in masks:
            if np.size(mask) != len(allowed):
                raise ValueError(f"a mask must have {len(allowed)} entries, got shape {np.shape(mask)}")
            allowed &= np.ravel(mask) != 0
        stuck = not allowed.any()
        allowed[0] |= stuck  # no library takes a mask that is all false
        if shows_mask:
            shown = np.array(obs["action_mask"])
            self._newest_of(shown).flat[:] = allowed
            obs = {**obs, "action_mask": shown}
        self._allowed = allowed
        self._stuck_at = obs if stuck else None
        return obs

    def reset(self, *, seed: int | None = None, options: dict[str, object] | None = None) -> tuple[Any, Figures]:
        obs, info = self.env.reset(seed=seed, options=options)
        obs = self._with_mask(obs)
        self._is_first_step = True
        if self._stuck_at is not None and self.env is not self.unwrapped:
            raise ValueError(f"{_names_in(self.env)} leaves no action in the first mask, {_ENDS_AT_ONCE}")
        return obs, info

    def _env_replaces_as_well(self, allowed: NDArray[np.bool_]) -> bool:
        """Where no wrapper forbids anything more, an environment with a rule of its own for masked actions keeps it."""
        inner: Any = self.unwrapped
        return getattr(inner, "replaces_masked_actions", False) and np.array_equal(allowed, inner.action_masks())

    def _allowed_action(self, action: Action, allowed: NDArray[np.bool_]) -> tuple[Any, bool]:
        """With whether it was forbidden."""
        forbidden = self.action_space.contains(action) and not allowed[action]
        if forbidden and getattr(self.unwrapped, "strict", False):
            legal = allowed.nonzero()[0].tolist()
            raise ValueError(f"action {action} is masked, and strict is on; legal: {brief(legal)}")
        if forbidden and not self._env_replaces_as_well(allowed):
            action = int(allowed.argmax())
        return action, forbidden

    def _allowed_scores(self, given: Any, allowed: NDArray[np.bool_]) -> tuple[Any, bool]:
        """With whether every allowed action had −∞."""
        inner: Any = self.unwrapped
        forbidden_links = inner.action_masks() & ~allowed
        forbidden_links[CLOSE] = False
        if not forbidden_links.any():
            return given, False
        scores = checked_scores(given, allowed.shape)
        unscored = scores[allowed].max() == -np.inf
        if unscored:
            if inner.strict:
                raise ValueError("every allowed action has the score -inf, and strict is on")
            scores[allowed.argmax()] = 0.0
        scores[forbidden_links] = -np.inf
        scores[CLOSE] = max(scores[CLOSE], np.finfo(float).min)  # or the environment would make up for it with any link
        return scores, unscored

    def step(self, action: Action) -> Step:
        if self._stuck_at is not None:
            return self._stuck_at, 0.0, False, True, self._reported() | {"invalid_action": False}
        obey = self._allowed_scores if self._by_scores else self._allowed_action
        action, forbidden = obey(action, self.action_masks())
        obs, reward, terminated, truncated, info = self.env.step(action)
        if not math.isfinite(reward):
            raise ValueError(f"{_names_in(self.env)} gave a reward of {reward}; rewards must be finite")
        obs = self._with_mask(obs)
        got_stuck = self._stuck_at is not None and not terminated
        info = info | {"invalid_action": bool(forbidden or info.get("invalid_action"))}
        if terminated or truncated or got_stuck:
            self._require_some_play(by_the_mask=got_stuck and not truncated)
            info = self._reported() | info
        self._is_first_step = False
        return obs, reward, terminated, truncated or got_stuck, info

    def _require_some_play(self, by_the_mask: bool) -> None:
        """A mask may run empty after one link, as when that has spent a budget."""
        if self._is_first_step and not by_the_mask and getattr(self.unwrapped, "is_running", False):
            raise ValueError(f"{_names_in(self.env)} stops at the first step, {_ENDS_AT_ONCE}")

    def _reported(self) -> Figures:
        report = getattr(self.unwrapped, "report", None)
        figures = report.items() if isinstance(report, Mapping) else ()
        return {name: value for name, value in figures if isinstance(value, Real)}
