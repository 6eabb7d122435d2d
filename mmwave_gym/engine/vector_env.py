"""What all vector environments have in common."""

import inspect
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..basics.kinds import Arguments, Array, Figures, Obs
from ..basics.validation import brief, flag, known_keys, whole
from .action_forms import action_space, takes_scores
from .batch import Batch, Outcome, generator_for
from .settings import refusing_unknown
from .single_env import SchedulingEnv
from .stepper import Stepper
from .view import View

MAX_LINKS = 2**28  # about 20 GB of tables
_ATTRIBUTES_OF_ANY_ENV = ("action_space", "observation_space", "action_masks", "metadata")


class SchedulingVectorEnv(VectorEnv[Obs, Array, Array]):
    """`num_envs` episodes with next-step autoreset. Sub-environment i draws what the single one draws from seed + i.

    It takes the single environment's arguments, `max_episode_steps`, and `threads`, which changes no result.
    The reset options `cell` and `true_cell` are one cell, or one for each sub-environment, and `reset_mask` picks
    the sub-environments to reset. Python threads that share one batch take turns.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012
    env_class: ClassVar[type[SchedulingEnv]]
    episode_attributes: ClassVar[tuple[str, ...]]  # those that each sub-environment has a value of its own for

    def __init_subclass__(cls) -> None:
        """Give the constructor the single environment's signature, so that the arguments are written once."""
        if "env_class" not in vars(cls):
            return

        def constructor(self: SchedulingVectorEnv, *positional: Any, **arguments: Any) -> None:
            SchedulingVectorEnv.__init__(self, *positional, **arguments)

        *own, _ = inspect.signature(SchedulingVectorEnv.__init__).parameters.values()
        _, *shared = inspect.signature(cls.env_class.__init__).parameters.values()
        constructor.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        cls.__init__ = refusing_unknown(constructor)  # type: ignore[method-assign]

    def __init__(
        self,
        num_envs: int = 1,
        *,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        **arguments: object,
    ) -> None:
        if (mode := arguments.get("render_mode")) is not None:
            raise ValueError(f'render_mode={mode!r} needs vectorization_mode="sync"; this one does not draw')
        self.source = source = self.env_class.make_source(arguments)
        most_envs = MAX_LINKS // self.env_class.batch_class.links_a_cell(source)
        self.num_envs = whole(f"num_envs, at {source.num_ues} UEs,", num_envs, 1, most_envs)
        self.num_ues = source.num_ues
        self.strict = flag("strict", source.settings["strict"])
        self.max_episode_steps = max_episode_steps and whole("max_episode_steps", max_episode_steps, 1)
        self._batch: Batch = self.env_class.batch_class(source, self.num_envs)
        self.by_scores = takes_scores(source.settings["actions"])
        thread_count = 1 if threads is None else whole("threads", threads, 1, 256)
        self._stepper = Stepper(self._batch, thread_count, self.by_scores)
        self.single_action_space = action_space(self._batch.action_count, self.by_scores)
        self.single_observation_space = self._batch.observation_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._ended: Array | None = None
        self._steps = np.zeros(self.num_envs, np.int64)
        self.turn = threading.RLock()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "turn"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, turn=threading.RLock())

    def reset(
        self, *, seed: int | Sequence[int | None] | Array | None = None, options: Arguments | None = None
    ) -> tuple[Obs, Figures]:
        allowed = (*self.env_class.reset_options, "reset_mask")
        given = dict(known_keys("reset option", {} if options is None else options, allowed))
        with self.turn:
            chosen = self._chosen(given.pop("reset_mask", None))
            seeds = seed.tolist() if isinstance(seed, np.ndarray | np.integer) else seed
            if isinstance(seeds, int):
                super().reset(seed=seeds)
                seeds = range(seeds, seeds + self.num_envs)
            seeds = self._one_each("seed", seeds)
            cells = {name: self._one_each(name, given[name]) for name in ("cell", "true_cell") if name in given}
            plans = {}
            for index in np.flatnonzero(chosen).tolist():
                own_cells = {name: each[index] for name, each in cells.items()}
                plans[index] = (seeds[index], given | own_cells)
            self.restart(plans)
            return self.observe(), self._reset_info(chosen)

    def restart(self, plans: Mapping[int, tuple[int | None, Mapping[str, object] | None]]) -> None:
        """Reset some sub-environments, each with its own seed and options."""
        ended = np.zeros(self.num_envs, bool) if self._ended is None else self._ended
        self._ended = None  # a reset that fails halfway leaves nothing to step
        for index, (seed, options) in plans.items():
            if seed is not None:
                self._batch.seed(index, generator_for(seed))
            self._batch.restart(index, options and known_keys("reset option", options, self.env_class.reset_options))
            ended[index] = False
            self._steps[index] = 0
        self._ended = ended

    def restart_ended(self, obs: Obs) -> None:
        """Reset the sub-environments that have just ended now, in place of at the next step, and update `obs`."""
        ended = np.flatnonzero(self._begun())
        self._batch.restart_each(ended)
        self._begun()[ended] = False
        self._steps[ended] = 0
        for key, array in self._batch.current.items():
            obs[key][ended] = array[ended]

    def observe(self) -> Obs:
        return self._batch.observe()

    def _chosen(self, reset_mask: Any) -> Array:
        if reset_mask is None:
            return np.ones(self.num_envs, bool)
        if np.shape(reset_mask) != self._begun().shape or np.asarray(reset_mask).dtype != bool:
            raise ValueError(f"reset_mask must be {self.num_envs} bools, got {brief(reset_mask)}")
        return np.asarray(reset_mask)

    def _one_each(self, name: str, value: object) -> Sequence[Any]:
        if not isinstance(value, Sequence):
            return [value] * self.num_envs
        if len(value) != self.num_envs:
            raise ValueError(f"give one {name}, or one for each of {self.num_envs} sub-environments; got {len(value)}")
        return value

    def _begun(self) -> Array:
        if self._ended is None:
            raise ResetNeeded("no episode is running: call reset() first")
        return self._ended

    def step(self, actions: Array) -> tuple[Obs, Array, Array, Array, Figures]:
        with self.turn:
            ended = self._begun()
            outcome, obs = self._stepper.step_and_restart(actions, ended, self.strict)
            terminated = outcome.terminated
            truncated = outcome.truncated
            if self.max_episode_steps:
                self._steps = np.where(ended, 0, self._steps + 1)
                truncated = truncated | (self._steps >= self.max_episode_steps)
            self._ended = terminated | truncated
            info = self._step_info(outcome, ended)
            if self._ended.any():
                last = self._last_figures(outcome, self._ended)
                info = last | {f"_{name}": self._ended.copy() for name in last} | info
            return obs, outcome.reward, terminated, truncated, info

    def _last_figures(self, outcome: Outcome, ended: Array) -> dict[str, Array]:
        """The reports of the episodes that have just ended, since the next step clears them. The others have 0."""
        blank = {name: value for name, value in self.env_class.blank_info.items() if not hasattr(outcome, name)}
        columns = {name: np.full(self.num_envs, value) for name, value in blank.items()}
        for index in np.flatnonzero(ended).tolist():
            report = self.env_class.view_class(self._batch, index).report
            for name, column in columns.items():
                column[index] = report[name]
        return columns

    def _reset_info(self, chosen: Array) -> Figures:
        return info_columns(self._batch.blank_outcome(), self.env_class.reset_info, chosen) | self._tallies(chosen)

    def _step_info(self, outcome: Outcome, restarted: Array) -> Figures:
        everyone = np.ones(self.num_envs, bool)
        return info_columns(outcome, self.env_class.reset_info, everyone) | self._tallies(everyone)

    def _tallies(self, present: Array) -> dict[str, Array]:
        tallies = self._batch.tallies()
        return {name: rows.copy() for name, rows in tallies.items()} | {f"_{name}": present.copy() for name in tallies}

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal now, one row a sub-environment."""
        self._begun()
        return self._batch.current["action_mask"].astype(bool)

    @property
    def views(self) -> list[View]:
        return [self.env_class.view_class(self._batch, index) for index in range(self.num_envs)]

    def has_attr(self, name: str) -> bool:
        """Whether the sub-environments have this attribute, if only after a reset."""
        return name in (*self.episode_attributes, *self.source.settings, *_ATTRIBUTES_OF_ANY_ENV)

    def get_attr(self, name: str) -> tuple[object, ...]:
        """One value for each sub-environment."""
        if not self.has_attr(name):
            raise AttributeError(f"the sub-environments have no attribute {name!r}")
        if name in self.episode_attributes:
            return tuple(getattr(view, name) for view in self.views)
        if name == "action_masks":
            return tuple(self.action_masks())
        value = getattr(self, f"single_{name}", getattr(self, name, self.source.settings.get(name)))
        return (value,) * self.num_envs

    call = get_attr

    def set_attr(self, name: str, values: object) -> None:
        raise AttributeError(
            f"cannot set {name!r}: the sub-environments keep their arguments; use the options of reset"
        )

    def close_extras(self, **_: object) -> None:
        if hasattr(self, "_stepper"):  # not if the arguments were refused
            self._stepper.close()


def info_columns(outcome: Outcome, names: Iterable[str], present: Array) -> dict[str, Array]:
    """Gymnasium's form of a batch's `info`: beside each key, which sub-environments have it."""
    values = {name: getattr(outcome, name) * present for name in names}
    return values | {f"_{name}": present.copy() for name in values}
