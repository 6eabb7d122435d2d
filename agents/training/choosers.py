"""How each kind of network draws the links of a pairing from one pass, and scores those choices again to learn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor

from mmwave_gym.core.pairing.state import CLOSE
from mmwave_gym.core.records import Array

from ..learning.choices import (
    DECISION,
    Played,
    blank_played,
    filled_part,
    joined_choices,
    new_sampler,
    ragged_indices,
    run_starts,
    sample_actions,
)
from ..learning.delivery_scorer import choices as delivery_choices
from ..learning.delivery_scorer import features as delivery_features
from ..learning.delivery_scorer import layout as delivery_layout
from ..learning.flow_scorer import features as flow_features
from ..learning.flow_scorer import layout as flow_layout
from ..learning.flow_scorer.search import sample_pairings
from ..learning.input_parts import width_of
from ..learning.layers import NEVER
from ..learning.network import TorchPlayer, masked_scores
from ..learning.observations import joined, rows_of
from ..learning.pairing_scores import with_closing
from ..learning.ways_to_play import Way


class Scored(NamedTuple):
    """Some pairings, scored again."""

    weights: Tensor  # (candidates, inputs of a term), the pairings end to end
    firsts: Array  # (pairings,): each one's first candidate
    values: Tensor


class Chooser(ABC):
    """Makes one pairing in each of several cells. Making it is the network's pass.

    Attributes:
        inputs: What `score_again` needs, once `join` has put those of many passes together.
        values: The network's, for each cell.
    """

    inputs: Any
    values: Array

    @abstractmethod
    def __init__(self, player: TorchPlayer, obs: Any, masks: Array, rng: np.random.Generator) -> None: ...

    @abstractmethod
    def choose(self, places: Array, masks: Array, observe: Callable[[], Any]) -> Array:
        """The next action in the cells at these places, whose pairings are still open."""

    @abstractmethod
    def played(self) -> Played:
        """The decisions so far."""

    @staticmethod
    def join(inputs: Sequence[Any]) -> Any:
        return type(inputs[0])._make(map(joined, zip(*inputs, strict=True)))

    @staticmethod
    @abstractmethod
    def score_again(network: Any, inputs: Any, rows: Array) -> Scored: ...


class _Seen(NamedTuple):
    obs: Any
    possible: Array


class LogitChooser(Chooser):
    """For any module. Each action is a candidate, and its logit is its one weight."""

    def __init__(self, player: TorchPlayer, obs: Any, masks: Array, rng: np.random.Generator) -> None:
        self.inputs = _Seen(obs, with_closing(masks))
        self._logits, self.values = player.masked_scores(*self.inputs)
        self._rng = rng
        self._steps: list[Played] = []

    def choose(self, places: Array, masks: Array, observe: Callable[[], Any]) -> Array:
        logits = np.where(masks, self._logits[places], np.float32(3 * NEVER))
        actions, log_probs = sample_actions(logits, np.ones(len(places)), self._rng)
        is_option = logits > NEVER
        is_option[is_option.sum(axis=1) < 2] = False  # nothing to learn from
        rows, candidates = np.nonzero(is_option)
        decided, firsts, counts = np.unique(rows, return_index=True, return_counts=True)

        decisions = np.empty(len(decided), DECISION)
        decisions["pairing"] = places[decided]
        decisions["first"] = firsts
        decisions["count"] = counts
        decisions["chosen"] = np.flatnonzero(candidates == actions[rows]) - firsts
        decisions["log_prob"] = log_probs[decided]
        self._steps.append(Played(decisions, np.arange(len(rows)), candidates, np.ones((len(rows), 1), np.float32)))
        return actions

    def played(self) -> Played:
        return joined_choices(self._steps, [0] * len(self._steps))

    @staticmethod
    def score_again(network: Any, inputs: _Seen, rows: Array) -> Scored:
        logits, values = masked_scores(network, rows_of(inputs.obs, rows), inputs.possible[rows])
        return Scored(logits.reshape(-1, 1), np.arange(len(rows)) * logits.shape[1], values)


class DeliveryChooser(Chooser):
    """For `DeliveryScorer`, whose weights score each choice from what is left of the pairing."""

    def __init__(self, player: TorchPlayer, obs: Any, masks: Array, rng: np.random.Generator) -> None:
        parts = delivery_features.as_observation(obs)
        count, size, _ = parts.rates.shape
        self.inputs, offers = delivery_features.describe_pairings(parts, np.arange(count))
        weights, self.values = player.score_pairings(self.inputs)
        self._scored = (offers, weights)
        self._scratch = delivery_choices.blank_choices(size)
        self._sampler = new_sampler(rng)
        most_decisions = count * (size // 2 + 1)
        most_terms = most_decisions * weights.shape[1]
        self._played = blank_played(most_decisions, most_terms, width_of(delivery_layout.CHOICE_INPUT))

    def choose(self, places: Array, masks: Array, observe: Callable[[], Any]) -> Array:
        parts = delivery_features.as_observation({**observe(), "action_mask": masks})
        actions = np.zeros(len(places), np.int64)
        delivery_choices.sample_each(parts, places, self._scored, self._scratch, self._sampler, self._played, actions)
        return actions

    def played(self) -> Played:
        return filled_part(self._played, self._sampler)

    @staticmethod
    def score_again(network: Any, inputs: delivery_layout.Inputs, rows: Array) -> Scored:
        weights, values = network.score_pairings(delivery_layout.Inputs._make(array[rows] for array in inputs))
        return Scored(weights.flatten(0, 1), np.arange(len(rows)) * weights.shape[1], values)


class SearchChooser(Chooser):
    """For `FlowScorer`, whose search makes all its decisions as the pairing begins."""

    def __init__(self, player: TorchPlayer, obs: Any, masks: Array, rng: np.random.Generator) -> None:
        parts = flow_features.as_observation({**obs, "action_mask": masks})
        self.inputs = inputs = flow_features.describe_pairings(parts)
        weights, self.values = player.score_pairings(inputs)
        chosen, self._played = sample_pairings(parts, inputs, weights, rng)

        cell_of_link = np.repeat(np.arange(len(masks)), inputs.counts)[chosen]
        links = np.bincount(cell_of_link, minlength=len(masks))
        _, place_in_plan = ragged_indices(np.zeros_like(links), links)
        self._plans = np.full((len(masks), links.max() + 1), CLOSE)
        self._plans[cell_of_link, place_in_plan] = inputs.candidates["action"][chosen]

    def choose(self, places: Array, masks: Array, observe: Callable[[], Any]) -> Array:
        plans = self._plans[places]
        rows = np.arange(len(places))
        actions = plans[rows, masks[rows[:, None], plans].argmax(axis=1)]
        is_legal = masks[rows, actions]
        return actions if is_legal.all() else np.where(is_legal, actions, masks.argmax(axis=1))

    def played(self) -> Played:
        return self._played

    @staticmethod
    def score_again(network: Any, inputs: flow_layout.Inputs, rows: Array) -> Scored:
        *of_cells, counts, links, candidates = inputs
        _, numbers = ragged_indices(run_starts(counts)[rows], counts[rows])
        of_rows = [array[rows] for array in (*of_cells, counts)]
        of_candidates = [links.take(numbers, axis=0), candidates.take(numbers)]
        weights, values = network.score_pairings(flow_layout.Inputs._make(of_rows + of_candidates))
        return Scored(weights, run_starts(counts[rows]), values)


CHOOSERS: dict[Way, type[Chooser]] = {Way.LOGITS: LogitChooser, Way.CHOICES: DeliveryChooser, Way.SEARCH: SearchChooser}
