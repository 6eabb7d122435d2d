"""What the single and the vector environments ask of the cells under them, whatever those carry."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.utils import seeding

from ..basics.kinds import Arguments, Array, Obs, Space
from ..basics.validation import brief
from ..core.actions import CLOSE
from ..core.pieces.state import FrameOutcome
from ..core.queues.state import FlowOutcome
from ..core.records import Orders
from ..core.tables import Lengths, Table, as_bytes
from .cell_source import CellSource

Outcome = FrameOutcome | FlowOutcome


class Stepping(NamedTuple):
    """`kernel(*arguments, outcome, first, end)` steps a range of the cells."""

    kernel: Callable[..., None]
    arguments: tuple[object, ...]
    outcome: Outcome


class Batch(ABC):
    """`count` cells of one size, each with random numbers of its own. A single environment has a batch of one."""

    draws_in_step = False  # whether compiled code can begin a new episode by itself

    def __init__(self, source: CellSource, count: int, action_count: int) -> None:
        self.source = source
        self.count = count
        self.size = source.size
        self.action_count = action_count
        self.rngs: list[np.random.Generator | None] = [None] * count

    def __getstate__(self) -> dict[str, object]:
        """Copying a view would give an array of its own, which no step updates. So the views are made anew."""
        return {name: value for name, value in vars(self).items() if name not in ("current", "_stepped_bytes")}

    @functools.cached_property
    def current(self) -> Obs:
        """Views of the current observations, which the next step overwrites."""
        return dict(sorted(self._observation_views().items()))

    def observe(self) -> Obs:
        return {key: array.copy() for key, array in self.current.items()}

    def tallies(self) -> dict[str, Array]:
        """Views of the arrays that each `info` has, with a row for each cell. The next step overwrites them."""
        return {}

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
            meaning = "close the pairing" if action == CLOSE else self._describe_action(action)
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

    @functools.cached_property
    def _stepped_bytes(self) -> list[tuple[memoryview, int, str, int]]:
        """For each table that steps change: its bytes, one cell's count of them, its first axis, and one entry's."""
        tables = []
        for spec, array in self.stepped_tables():
            axis, entry_bytes = (str(spec.axes[0]), array.strides[1]) if spec.axes else ("", 0)
            tables.append((as_bytes(array).data, array.nbytes // self.count, axis, entry_bytes))
        return tables

    def saved(self, index: int) -> list[bytes]:
        """One cell's state, for `put_back`."""
        in_use = self.lengths_in_use(index)
        parts = []
        for memory, cell_bytes, axis, entry_bytes in self._stepped_bytes:
            length = min(in_use[axis] * entry_bytes, cell_bytes) if axis in in_use else cell_bytes
            parts.append(memory[index * cell_bytes : index * cell_bytes + length].tobytes())
        return parts

    def put_back(self, index: int, saved: Sequence[bytes]) -> None:
        """Go to a saved state of the same scene."""
        for (memory, cell_bytes, _, _), content in zip(self._stepped_bytes, saved, strict=True):
            memory[index * cell_bytes : index * cell_bytes + len(content)] = content

    def lengths_in_use(self, index: int) -> Lengths:
        """Of the first axes that a cell fills only in part. A saved state leaves out the rest."""
        return {}

    def restart_each(self, indices: Array) -> None:
        """Begin new episodes in cells from the source."""
        for index in indices.tolist():
            self.restart(index)

    def finish_steps(self, first: int, end: int) -> None:  # noqa: B027
        """Whatever compiled code had to leave to Python, after a step of these cells."""

    @abstractmethod
    def restart(self, index: int, options: Arguments | None = None) -> None:
        """Begin an episode: in the cell that the options of a reset give, or in one from the source."""

    @property
    @abstractmethod
    def layout(self) -> Mapping[str, object]:
        """What two batches must share, for one to take the other's states."""

    @abstractmethod
    def objects_of(self, index: int) -> Any:
        """What a cell's state has beside its tables and its generator. No later step may change it."""

    @abstractmethod
    def restore(self, index: int, objects: Any, tables: Sequence[bytes]) -> None:
        """Go to a state of any scene. It gets a new `serial`, so that no policy takes it for one that it knew."""

    @abstractmethod
    def _observation_views(self) -> Obs: ...

    @abstractmethod
    def observation_space(self) -> Space:
        """That of one cell."""

    @staticmethod
    @abstractmethod
    def links_a_cell(source: Any) -> int:
        """Its memory, in units of one link of the paper's problem."""

    @abstractmethod
    def _describe_action(self, action: int) -> str: ...

    @abstractmethod
    def blank_outcome(self) -> Outcome: ...

    @abstractmethod
    def stepping(self, orders: Orders, scores: Array | None) -> Stepping: ...

    @abstractmethod
    def step_one(self, index: int, action: int) -> None:
        """The compiled part of one cell's step."""

    @abstractmethod
    def step_by_scores(self, index: int, scores: Array) -> bool:
        """The compiled part of one cell's pairing. Says whether it had a masked action."""

    @abstractmethod
    def stepped_tables(self) -> Iterator[tuple[Table, Array]]:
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


def generator_for(seed: int | np.integer | None) -> np.random.Generator:
    """As Gymnasium seeds one, but NumPy's integers count too."""
    return seeding.np_random(int(seed) if isinstance(seed, np.integer) else seed)[0]
