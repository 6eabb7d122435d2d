"""The single-frame environments in many cells at once."""

import inspect
import threading
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..core.tables import Array, Outcome
from ..validation import brief, flag, known_keys, whole
from . import spaces
from .arguments import refusing_unknown
from .base import SchedulingEnv
from .batch import Batch, Obs
from .cell_env import CellEnv
from .cell_source import CellSource
from .delivery_env import DeliveryEnv
from .stepper import Stepper, blank_outcome
from .view import FrameView

MAX_LINKS = 2**28  # about 20 GB of tables
_FRAME_ATTRIBUTES = ("cell", "first_cell", "true_cell", "content", "demand", "schedule")


class SchedulingVectorEnv(VectorEnv[Obs, Array, Array]):
    """`num_envs` frames with next-step autoreset. Sub-environment i draws what the single one draws from seed + i.

    It takes the single environment's arguments, `max_episode_steps`, and `threads`, which changes no result.
    The reset options `cell` and `true_cell` are one cell, or one for each sub-environment, and `reset_mask` picks
    the sub-environments to reset. Python threads that share one batch take turns.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012
    single: ClassVar[type[SchedulingEnv]]

    def __init_subclass__(cls) -> None:
        """Give the constructor the single environment's signature, so that the arguments are written once."""
        if "single" not in vars(cls):
            return

        def constructor(self: SchedulingVectorEnv, *positional: Any, **arguments: Any) -> None:
            SchedulingVectorEnv.__init__(self, *positional, **arguments)

        *own, _ = inspect.signature(SchedulingVectorEnv.__init__).parameters.values()
        _, *shared = inspect.signature(cls.single.__init__).parameters.values()
        constructor.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        cls.__init__ = refusing_unknown(constructor)  # type: ignore[method-assign]

    def __init__(
        self, num_envs: int = 1, *, threads: int | None = None, max_episode_steps: int | None = None, **arguments: Any
    ) -> None:
        if (mode := arguments.get("render_mode")) is not None:
            raise ValueError(f'render_mode={mode!r} needs vectorization_mode="sync"; this one does not draw')
        self.source = source = CellSource(self.single.kind, arguments)
        most_envs = MAX_LINKS // ((source.num_ues + 1) ** 2 * (4 if source.in_pieces else 1))
        self.num_envs = whole(f"num_envs, at {source.num_ues} UEs,", num_envs, 1, most_envs)
        self.num_ues = source.num_ues
        self.strict = flag("strict", source.settings["strict"])
        self.max_episode_steps = max_episode_steps and whole("max_episode_steps", max_episode_steps, 1)
        self._batch = Batch(source, self.num_envs)
        self._stepper = Stepper(self._batch, 1 if threads is None else whole("threads", threads, 1, 256))
        self.single_action_space = spaces.action_space(source)
        self.single_observation_space = spaces.observation_space(source)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._ended: Array | None = None
        self._steps = np.zeros(self.num_envs, np.int64)
        self.turn = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "turn"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, turn=threading.RLock())

    def reset(
        self, *, seed: int | Sequence[int | None] | Array | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Obs, dict[str, Any]]:
        allowed = (*self.single.reset_options, "reset_mask")
        given = dict(known_keys("reset option", {} if options is None else options, allowed))
        with self.turn:
            chosen = self._chosen(given.pop("reset_mask", None))
            seeds = seed.tolist() if isinstance(seed, np.ndarray | np.integer) else seed
            if isinstance(seeds, int):
                super().reset(seed=seeds)
                seeds = range(seeds, seeds + self.num_envs)
            seeds = self._one_each("seed", seeds)
            cells = {name: self._one_each(name, given[name]) for name in ("cell", "true_cell") if name in given}
            self.restart(
                {
                    index: (seeds[index], given | {name: each[index] for name, each in cells.items()})
                    for index in np.flatnonzero(chosen).tolist()
                }
            )
            return self.observe(), self._reset_info(chosen)

    def restart(self, plans: Mapping[int, tuple[int | None, Mapping[str, Any] | None]]) -> None:
        """Reset some sub-environments, each with its own seed and options."""
        ended = np.zeros(self.num_envs, bool) if self._ended is None else self._ended
        self._ended = None  # a reset that fails halfway leaves nothing to step
        for index, (seed, options) in plans.items():
            if seed is not None:
                self._batch.seed(index, seeding.np_random(int(seed) if isinstance(seed, np.integer) else seed)[0])
            self._batch.restart(index, options and known_keys("reset option", options, self.single.reset_options))
            ended[index] = False
            self._steps[index] = 0
        self._ended = ended

    def restart_ended(self, obs: Obs) -> None:
        """Reset the sub-environments that have just ended now, in place of at the next step, and update `obs`."""
        ended = np.flatnonzero(self._begun())
        self._batch.restart_each(ended)
        self._begun()[ended] = False
        self._steps[ended] = 0
        for key, array in self._batch.seen.items():
            obs[key][ended] = array[ended]

    def observe(self) -> Obs:
        return self._batch.observe()

    def _chosen(self, reset_mask: Any) -> Array:
        if reset_mask is None:
            return np.ones(self.num_envs, bool)
        if np.shape(reset_mask) != self._begun().shape or np.asarray(reset_mask).dtype != bool:
            raise ValueError(f"reset_mask must be {self.num_envs} bools, got {brief(reset_mask)}")
        return np.asarray(reset_mask)

    def _one_each(self, name: str, value: Any) -> Sequence[Any]:
        if not isinstance(value, Sequence):
            return [value] * self.num_envs
        if len(value) != self.num_envs:
            raise ValueError(f"give one {name}, or one for each of {self.num_envs} sub-environments; got {len(value)}")
        return value

    def _begun(self) -> Array:
        if self._ended is None:
            raise ResetNeeded("no episode is running: call reset() first")
        return self._ended

    def step(self, actions: Array) -> tuple[Obs, Array, Array, Array, dict[str, Any]]:
        with self.turn:
            ended = self._begun()
            truncated = np.zeros(self.num_envs, bool)
            outcome, obs = self._stepper.step_and_restart(actions, ended, self.strict)
            if self.max_episode_steps:
                self._steps = np.where(ended, 0, self._steps + 1)
                truncated = self._steps >= self.max_episode_steps
            self._ended = outcome.terminated | truncated
            return obs, outcome.reward, outcome.terminated, truncated, self._step_info(outcome, ended)

    def _reset_info(self, chosen: Array) -> dict[str, Any]:
        return {}

    def _step_info(self, outcome: Outcome, restarted: Array) -> dict[str, Any]:
        raise NotImplementedError

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal now, one row a sub-environment."""
        self._begun()
        return self._batch.seen["action_mask"].astype(bool)

    @property
    def reset_info(self) -> Mapping[str, Any]:
        """What the single environment's reset gives."""
        return self.single.blank_info if self.source.in_pieces else {}

    @property
    def views(self) -> list[FrameView]:
        return [FrameView(self._batch, index) for index in range(self.num_envs)]

    def has_attr(self, name: str) -> bool:
        """Whether the sub-environments have this attribute, if only after a reset."""
        of_frame = name in _FRAME_ATTRIBUTES and hasattr(self.single, name)
        return of_frame or name in (
            *self.source.settings,
            "action_space",
            "observation_space",
            "action_masks",
            "metadata",
        )

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """One value for each sub-environment."""
        if not self.has_attr(name):
            raise AttributeError(f"the sub-environments have no attribute {name!r}")
        if name in _FRAME_ATTRIBUTES:
            return tuple(getattr(view, name) for view in self.views)
        if name == "action_masks":
            return tuple(self.action_masks())
        value = getattr(self, f"single_{name}", getattr(self, name, self.source.settings.get(name)))
        return (value,) * self.num_envs

    call = get_attr

    def set_attr(self, name: str, values: Any) -> None:
        raise AttributeError(
            f"cannot set {name!r}: the sub-environments keep their arguments; use the options of reset"
        )

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "_stepper"):  # not if the arguments were refused
            self._stepper.close()


def _columns(outcome: Outcome, names: tuple[str, ...], present: Array) -> dict[str, Array]:
    """Gymnasium's form of a batch's `info`: beside each key, which sub-environments have it."""
    return {name: getattr(outcome, name) * present for name in names} | {f"_{name}": present.copy() for name in names}


class CellVectorEnv(SchedulingVectorEnv):
    """MmWaveCell-v0 in many cells at once."""

    single = CellEnv

    def _step_info(self, outcome: Outcome, restarted: Array) -> dict[str, Any]:
        info = {"invalid_action": outcome.invalid_action, "_invalid_action": ~restarted}
        if outcome.terminated.any():
            info |= _columns(outcome, ("total_slots", "unreachable"), outcome.terminated)
        return info


class DeliveryVectorEnv(SchedulingVectorEnv):
    """MmWaveDelivery-v0 in many cells at once."""

    single = DeliveryEnv
    _KEYS = ("invalid_action", "failed_links", "total_slots", "unreachable")

    def _reset_info(self, chosen: Array) -> dict[str, Any]:
        return _columns(blank_outcome(self.num_envs), self._KEYS, chosen.copy())

    def _step_info(self, outcome: Outcome, restarted: Array) -> dict[str, Any]:
        return _columns(outcome, self._KEYS, np.ones(self.num_envs, bool))
