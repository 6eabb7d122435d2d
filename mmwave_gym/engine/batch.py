"""What the single and the vector environments ask of the cells under them, whatever those carry."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding

from ..basics.validation import brief
from ..core.pairing.state import CLOSE
from ..core.records import Array, Orders
from .cell_source import CellSource
from .memory import as_bytes

Obs = dict[str, Array]


class Batch(ABC):
    """`count` cells of one size, each with random numbers of its own. A single environment has a batch of one."""

    draws_in_step = False  # whether compiled code can begin a new episode by itself

    def __init__(self, source: CellSource, count: int, action_count: int) -> None:
        self.count = count
        self.size = source.num_ues + 1
        self.action_count = action_count
        self.rngs: list[np.random.Generator | None] = [None] * count

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "current"}  # a copy of a view is none

    @functools.cached_property
    def current(self) -> Obs:
        """Views of the current observations, which the next step overwrites."""
        return dict(sorted(self._observation_views().items()))

    def observe(self) -> Obs:
        return {key: array.copy() for key, array in self.current.items()}

    def shows(self, index: int, observations: Obs, row: int) -> bool:
        """Whether that row of these arrays is this cell's current observation."""
        current = self.current
        return all(
            array[row].astype(current[key].dtype, copy=False).tobytes() == current[key][index].tobytes()
            for key, array in observations.items()
        )

    def seed(self, index: int, rng: np.random.Generator) -> None:
        self.rngs[index] = rng

    def rng(self, index: int) -> np.random.Generator:
        rng = self.rngs[index]
        if rng is None:
            rng = np.random.default_rng()
            self.seed(index, rng)
        return rng

    def refuse_masked(self, index: int, action: int) -> None:
        mask = self.current["action_mask"][index]
        if not mask[action]:
            meaning = "close the pairing" if action == CLOSE else self._describe_link(action)
            legal = np.flatnonzero(mask).tolist()
            raise ValueError(f"action {action} ({meaning}) is masked, and strict is on; legal: {brief(legal)}")

    def refuse_unscored(self, index: int, scores: Array) -> None:
        """Whether every legal action will come to have −∞ shows only as the pairing fills, so this tries it out."""
        if scores.min() > -np.inf:
            return
        before = self.saved(index)
        invalid = self.step_by_scores(index, scores)
        self.put_back(index, before)
        if invalid:
            raise ValueError("every legal action has the score -inf, which counts as a masked action, and strict is on")

    def saved(self, index: int) -> list[bytes]:
        """One cell's state, for `put_back`."""
        return [as_bytes(array[index : index + 1]).tobytes() for array in self.stepped_arrays()]

    def put_back(self, index: int, saved: list[bytes]) -> None:
        """Undo the steps since then. No episode may have begun meanwhile."""
        for array, content in zip(self.stepped_arrays(), saved, strict=True):
            as_bytes(array[index : index + 1]).data[:] = content

    def _describe_link(self, action: int) -> str:
        return "link {}→{}".format(*divmod(action, self.size))

    def restart_each(self, indices: Array) -> None:
        """Begin new episodes in cells from the source."""
        for index in indices.tolist():
            self.restart(index)

    def endings(self, outcome: Any) -> tuple[Array, Array]:
        """Which episodes a step terminated, and which it truncated."""
        return outcome.terminated, np.zeros(self.count, bool)

    def finish_steps(self, first: int, end: int) -> None:  # noqa: B027
        """Whatever compiled code had to leave to Python, after a step of these cells."""

    @abstractmethod
    def restart(self, index: int, options: Mapping[str, Any] | None = None) -> None:
        """Begin an episode: in the cell that the options of a reset give, or in one from the source."""

    @abstractmethod
    def _observation_views(self) -> Obs: ...

    @abstractmethod
    def observation_space(self) -> "spaces.Space[Any]":
        """That of one cell."""

    @abstractmethod
    def view(self, index: int) -> Any:
        """One cell's episode, as the objects that users and policies read."""

    @abstractmethod
    def blank_outcome(self) -> Any:
        """A named tuple of arrays for what one step gives, with `reward` and `invalid_action` among them."""

    @abstractmethod
    def stepping(
        self, orders: Orders, scores: Array | None, outcome: Any
    ) -> tuple[Callable[..., None], tuple[Any, ...]]:
        """The compiled function that steps a range of the cells, and its arguments before the ends of that range."""

    @abstractmethod
    def step_one(self, index: int, action: int) -> None:
        """The compiled part of one cell's step."""

    @abstractmethod
    def step_by_scores(self, index: int, scores: Array) -> bool:
        """The compiled part of one cell's pairing. Says whether it had a masked action."""

    @abstractmethod
    def stepped_arrays(self) -> list[Array]:
        """All that a step can change. Each has a row for each cell."""

    @property
    @abstractmethod
    def counters(self) -> Array:
        """A record for each cell, with the fields that every pairing keeps."""

    @property
    @abstractmethod
    def ended(self) -> Array:
        """Whether each cell's episode, or frame, is over."""

    @property
    def open_links(self) -> Array:
        """How many each cell's open pairing has."""
        return self.counters["hops"] - self.counters["closed_hops"]


def generator_for(seed: Any) -> np.random.Generator:
    """As Gymnasium seeds one, but NumPy's integers count too."""
    return seeding.np_random(int(seed) if isinstance(seed, np.integer) else seed)[0]


def dict_space(parts: "Mapping[str, spaces.Space[Any]]") -> spaces.Dict:
    return spaces.Dict(dict(sorted(parts.items())))
