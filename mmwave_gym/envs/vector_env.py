"""MmWaveCell-v0 in many cells at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..core.tables import Array
from ..validation import brief, flag, known_keys, whole
from . import spaces
from .cell_env import RESET_OPTIONS
from .crew import default_threads
from .source import SOURCE_ARGUMENTS, Source
from .worlds import Obs, Worlds

MAX_LINKS = 2**28  # about 20 GB of tables


class CellVectorEnv(VectorEnv[Obs, Array, Array]):
    """`num_envs` frames with next-step autoreset. Sub-environment i draws what `CellEnv` draws from seed + i.

    It takes the arguments of `CellEnv`, and `threads`, which changes no result. The reset option `cell` is
    one cell, or one a sub-environment, and `reset_mask` picks the sub-environments to reset.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        *,
        strict: bool = False,
        threads: int | None = None,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        known_keys("argument", arguments, (*SOURCE_ARGUMENTS, "strict", "threads"))
        if render_mode is not None:
            raise ValueError(f'render_mode={render_mode!r} needs vectorization_mode="sync"; this one does not draw')
        source = Source(**arguments)
        size = source.num_ues + 1
        self.num_envs = whole(f"num_envs, at {source.num_ues} UEs,", num_envs, 1, MAX_LINKS // size**2)
        self.strict = flag("strict", strict)
        threads = default_threads(self.num_envs * size**2) if threads is None else whole("threads", threads, 1, 256)
        self.worlds = Worlds(source, self.num_envs, threads)
        self.single_action_space = spaces.action_space(size)
        self.single_observation_space = spaces.observation_space(size)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._ended: Array | None = None

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Obs, dict[str, Any]]:
        given = dict(known_keys("reset option", {} if options is None else options, (*RESET_OPTIONS, "reset_mask")))
        chosen = self._chosen(given.pop("reset_mask", None))
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.num_envs)
        seeds, cells = self._one_each("seed", seed), self._one_each("cell", given.get("cell"))
        self.restart(
            {index: (seeds[index], given | {"cell": cells[index]}) for index in np.flatnonzero(chosen).tolist()}
        )
        return self.worlds.observe(), {}

    def restart(self, plans: Mapping[int, tuple[int | None, Mapping[str, Any] | None]]) -> None:
        """Reset some sub-environments, each with its own seed and options."""
        ended = np.zeros(self.num_envs, bool) if self._ended is None else self._ended
        self._ended = None  # a reset that fails halfway leaves nothing to step
        for index, (seed, options) in plans.items():
            if seed is not None:
                self.worlds.seed(index, seeding.np_random(seed)[0])
            self.worlds.restart(index, options and known_keys("reset option", options, RESET_OPTIONS))
            ended[index] = False
        self._ended = ended

    def restart_ended(self) -> None:
        """Reset the sub-environments that have just ended now, in place of at the next step."""
        ended = self._begun()
        self.worlds.restart_each(ended)
        ended[:] = False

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
        ended = self._begun()
        outcome, obs = self.worlds.step_and_restart(actions, ended, self.strict)
        terminated = outcome.terminated
        info = {"invalid_action": outcome.invalid_action, "_invalid_action": ~ended}
        if terminated.any():
            info |= {"total_slots": outcome.total_slots, "_total_slots": terminated.copy()}
            info |= {"unreachable": outcome.unreachable, "_unreachable": terminated.copy()}
        self._ended = terminated.copy()
        return obs, outcome.reward, terminated, np.zeros(self.num_envs, bool), info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal now, one row a sub-environment."""
        self._begun()
        return self.worlds.seen["action_mask"].astype(bool)

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "worlds"):  # not if the arguments were refused
            self.worlds.close()
