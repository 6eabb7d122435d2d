"""Episodes that a trainer plays side by side, link by link: in a compiled batch, or in environments of any kind."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array, Env, Observed
from mmwave_gym.engine.batch import Batch
from mmwave_gym.engine.stepper import Stepper
from mmwave_gym.engine.view import View
from mmwave_gym.tasks import PairingRecipe, load_hook

from ..learning.observations import Place, Situation, joined, places_in, places_of
from ..with_inputs import add_inputs

ALL_TURNS = range(sys.maxsize)


class Stepped(NamedTuple):
    """Each has an entry for each row that was stepped."""

    rewards: Array
    closed: Array  # whether the pairing is over
    terminated: Array
    truncated: Array


class Arena(ABC):
    count: int
    kept_turns: range  # to learn from. The earlier ones are only played, and the later ones not even that
    is_compiled: bool

    @abstractmethod
    def waiting(self) -> Array:
        """The rows that have anything to play, as they begin."""

    @abstractmethod
    def observe(self, rows: Array) -> Observed: ...

    @abstractmethod
    def masks(self, rows: Array) -> Array: ...

    @abstractmethod
    def places(self, rows: Array) -> list[Place]: ...

    @abstractmethod
    def step(self, rows: Array, actions: Array) -> Stepped: ...

    def situation(self, rows: Array) -> Situation:
        return Situation(self.observe(rows), self.masks(rows), self.places(rows))

    def miss_charge(self) -> float:
        """As `PairingRecipe` has it. It is known only where the debts are."""
        return 0.0

    def debts(self, rows: Array) -> Array:
        """As `PairingRecipe` has them. None are known where a wrapper may have changed the reward."""
        return np.zeros(len(rows))


class BatchArena(Arena):
    is_compiled = True

    def __init__(self, batch: Batch, kept_turns: range, adds_inputs: bool, recipe: PairingRecipe) -> None:
        self.count = batch.count
        self.kept_turns = kept_turns
        self._batch = batch
        self._stepper = Stepper(batch)
        self._adds_inputs = adds_inputs
        self._debts = recipe.debts and load_hook(recipe.debts)
        self._miss_charge = recipe.miss_charge and load_hook(recipe.miss_charge)

    def waiting(self) -> Array:
        return np.flatnonzero(~self._batch.ended)

    def observe(self, rows: Array) -> Observed:
        obs = {key: array[rows] for key, array in self._batch.current.items()}
        return add_inputs(obs, self.places(rows)) if self._adds_inputs else obs

    def masks(self, rows: Array) -> Array:
        return self._batch.current["action_mask"][rows].view(bool)

    def places(self, rows: Array) -> list[Place]:
        return places_in(self._batch, rows.tolist())

    def miss_charge(self) -> float:
        return float(self._miss_charge(self._batch)) if self._miss_charge else super().miss_charge()

    def debts(self, rows: Array) -> Array:
        return self._debts(self._batch)[rows] if self._debts else super().debts(rows)

    def step(self, rows: Array, actions: Array) -> Stepped:
        batch = self._batch
        all_actions = np.zeros(self.count, np.int64)
        all_actions[rows] = actions
        resting = np.ones(self.count, bool)
        resting[rows] = False
        outcome = self._stepper.step(all_actions, resting)
        closed = batch.open_links[rows] == 0
        return Stepped(outcome.reward[rows], closed, outcome.terminated[rows], outcome.truncated[rows])


class LoopedArena(Arena):
    """Where no compiled batch can stand in for the environments."""

    is_compiled = False

    def __init__(self, envs: Sequence[Env], seeds: Sequence[int], kept_turns: range) -> None:
        self.kept_turns = kept_turns
        self.count = len(seeds)
        self._envs = envs
        self._places = [places_of(env) for env in envs]
        self._obs = [envs[row].reset(seed=seed)[0] for row, seed in enumerate(seeds)]

    def waiting(self) -> Array:
        return np.arange(self.count)

    def observe(self, rows: Array) -> Observed:
        return joined([self._obs[row] for row in rows], np.stack)

    def masks(self, rows: Array) -> Array:
        return np.array([self._envs[row].get_wrapper_attr("action_masks")() for row in rows], bool)

    def places(self, rows: Array) -> list[Place]:
        return [place for row in rows for place in self._places[row]]

    def step(self, rows: Array, actions: Array) -> Stepped:
        outcomes = []
        for row, action in zip(rows.tolist(), actions.tolist(), strict=True):
            env = self._envs[row]
            self._obs[row], reward, terminated, truncated, _ = env.step(action)
            view = getattr(env.unwrapped, "view", None)  # a user's task may have no pairings
            closed = terminated or truncated or not (isinstance(view, View) and view.batch.open_links[0])
            outcomes.append((float(reward), closed, terminated, truncated))
        return Stepped._make(map(np.array, zip(*outcomes, strict=True)))
