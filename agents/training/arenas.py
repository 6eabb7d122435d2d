"""Episodes that a trainer plays side by side, link by link: in a compiled batch, or in environments of any kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmwave_gym.core.records import Array
from mmwave_gym.engine.batch import Batch, Obs
from mmwave_gym.engine.stepper import Stepper
from mmwave_gym.tasks import Hook, load_hook

from ..environments import Env, unwrapped
from ..learning.observations import joined, rows_of


class Stepped(NamedTuple):
    """Each has an entry for each row that was stepped."""

    rewards: Array
    closed: Array  # whether the pairing is over
    terminated: Array
    truncated: Array


class Arena(ABC):
    count: int

    @abstractmethod
    def waiting(self) -> Array:
        """The rows that have anything to play, as they begin."""

    @abstractmethod
    def observe(self, rows: Array) -> Any: ...

    @abstractmethod
    def masks(self, rows: Array) -> Array: ...

    @abstractmethod
    def step(self, rows: Array, actions: Array) -> Stepped: ...

    def debts(self, rows: Array) -> Array:
        """As `PairingRecipe` has them. None are known where a wrapper may have changed the reward."""
        return np.zeros(len(rows))


class BatchArena(Arena):
    def __init__(self, batch: Batch, show: Callable[[Obs], Obs] | None = None, debts: Hook | None = None) -> None:
        """`show` adds to a batch of observations what a wrapper would."""
        self.count = batch.count
        self._batch = batch
        self._stepper = Stepper(batch)
        self._show = show
        self._debts = debts

    def waiting(self) -> Array:
        return np.flatnonzero(~self._batch.ended)

    def observe(self, rows: Array) -> Any:
        obs = rows_of(self._batch.current, rows)
        return obs if self._show is None else self._show(obs)

    def masks(self, rows: Array) -> Array:
        return self._batch.current["action_mask"][rows].view(bool)

    def debts(self, rows: Array) -> Array:
        return super().debts(rows) if self._debts is None else load_hook(self._debts)(self._batch)[rows]

    def step(self, rows: Array, actions: Array) -> Stepped:
        batch = self._batch
        all_actions = np.zeros(self.count, np.int64)
        all_actions[rows] = actions
        resting = np.ones(self.count, bool)
        resting[rows] = False
        outcome = self._stepper.step(all_actions, resting)
        terminated, truncated = batch.endings(outcome)
        return Stepped(outcome.reward[rows], batch.open_links[rows] == 0, terminated[rows], truncated[rows])


class LoopedArena(Arena):
    """Where no compiled batch can stand in for the environments."""

    def __init__(self, envs: Sequence[Env], seeds: Sequence[int]) -> None:
        self.count = len(seeds)
        self._envs = envs
        self._obs = [envs[row].reset(seed=seed)[0] for row, seed in enumerate(seeds)]

    def waiting(self) -> Array:
        return np.arange(self.count)

    def observe(self, rows: Array) -> Any:
        return joined([self._obs[row] for row in rows], np.stack)

    def masks(self, rows: Array) -> Array:
        return np.array([self._envs[row].get_wrapper_attr("action_masks")() for row in rows], bool)

    def step(self, rows: Array, actions: Array) -> Stepped:
        outcomes = []
        for row, action in zip(rows.tolist(), actions.tolist(), strict=True):
            env = self._envs[row]
            self._obs[row], reward, terminated, truncated, _ = env.step(action)
            closed = terminated or truncated or not unwrapped(env).view.batch.open_links[0]
            outcomes.append((float(reward), closed, terminated, truncated))
        return Stepped._make(map(np.array, zip(*outcomes, strict=True)))
