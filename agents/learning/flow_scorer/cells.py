"""Several cells as a pairing begins, and the three steps to each one's pairing: describe, weigh and search."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.actions import CLOSE
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.records import index_of

from ..choices import Played
from .compiled_pass import CompiledNetwork, weigh_each
from .features import blank_workspace, describe_each, describe_pairings, most_candidates_of
from .layout import FlowObs, Form, Inputs, Workspace
from .search import Search, best_pairings, blank_search, sample_pairings, search_each
from .unshown import Told, Unshown, unshown_of


class Cells(ABC):
    """A pairing is given by whether each candidate is in it.

    Attributes:
        plan: All three steps in one compiled call, as `plan(*arguments, *scratch, form, network, weights, chosen,
            scores)`.
    """

    plan: ClassVar[Callable[..., None]]

    def __init__(self, obs: FlowObs, told: Sequence[Told]) -> None:
        self.obs = obs
        self.unshown = unshown_of(obs, told)

    @abstractmethod
    def describe(self) -> Inputs: ...

    @abstractmethod
    def best(self, inputs: Inputs, weights: Array) -> Array: ...

    @abstractmethod
    def sample(self, inputs: Inputs, weights: Array, rng: np.random.Generator) -> tuple[Array, Played]:
        """Pairings near the best, with the decisions that led to them."""

    @property
    @abstractmethod
    def most_candidates(self) -> int:
        """Of one cell."""

    @abstractmethod
    def plan_arguments(self) -> tuple[object, ...] | None:
        """None if one call cannot plan these cells."""

    @abstractmethod
    def plan_scratch(self) -> tuple[object, ...]:
        """It serves any cells of the same shape."""

    def finish(self) -> None:  # noqa: B027
        """After `plan`."""


@compiled
def write_scores(inputs: Inputs, chosen: Array, scores: Array) -> None:
    """They take the chosen candidates, as far as the mask allows them, and then close."""
    first = 0
    for row, count in enumerate(inputs.counts):
        for action in range(scores.shape[1]):
            scores[index_of(row), index_of(action)] = -1
        scores[row, CLOSE] = 0
        for number in range(first, first + count):
            if chosen[number]:
                scores[row, inputs.candidates[number].action] = 1
        first += count


@compiled
def _plan_flows(
    obs: FlowObs,
    unshown: Unshown,
    work: Workspace,
    search: Search,
    form: Form,
    network: CompiledNetwork,
    weights: Array,
    chosen: Array,
    scores: Array,
) -> None:
    describe_each(obs, unshown, work, form)
    weigh_each(network, form.floats, weights)
    search_each(obs, unshown, (form.floats.counts, form.floats.candidates, weights), search, None, chosen)
    write_scores(form.floats, chosen, scores)


class FlowCells(Cells):
    plan = staticmethod(_plan_flows)

    def describe(self) -> Inputs:
        return describe_pairings(self.obs, self.unshown)

    def best(self, inputs: Inputs, weights: Array) -> Array:
        return best_pairings(self.obs, self.unshown, inputs, weights)

    def sample(self, inputs: Inputs, weights: Array, rng: np.random.Generator) -> tuple[Array, Played]:
        return sample_pairings(self.obs, self.unshown, inputs, weights, rng)

    @property
    def most_candidates(self) -> int:
        return most_candidates_of(self.obs)

    def plan_arguments(self) -> tuple[object, ...]:
        return self.obs, self.unshown

    def plan_scratch(self) -> tuple[object, ...]:
        return blank_workspace(self.obs), blank_search(self.obs.rates.shape[1], self.most_candidates)
