"""A *chooser* draws the actions of one turn from one pass of a network, and scores those choices again to learn."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Generic, NamedTuple, Self, TypeVar

import numpy as np

from mmwave_gym.basics.kinds import Array, Observed

from .choices import DECISION, Played, joined_choices, sample_actions
from .layers import NEVER
from .observations import Situation, rows_of, with_closing

if TYPE_CHECKING:
    from torch import Tensor

    from .torch_player import TorchPlayer

Inputs = TypeVar("Inputs", bound=tuple[Observed, ...])


class Scored(NamedTuple):
    """Some turns, scored again."""

    weights: "Tensor"  # (candidates, inputs of a term), the turns end to end
    firsts: Array  # (turns,): each one's first candidate
    values: "Tensor"


class Chooser(ABC, Generic[Inputs]):
    """Takes one turn in each of several cells. Making it is the network's pass.

    Attributes:
        inputs: What `score_again` needs, once those of many passes lie end to end.
        values: The network's, for each cell.
        fills_a_pairing: Whether its turn is a whole pairing, or one step.
        watches: Whether `choose` needs the observation of each step, beside its mask.
        values_any_scale: Whether its network must find the scale of the values for itself.
        stretch: How many turns of an episode in a row it must score again together.
    """

    inputs: Inputs
    values: Array
    fills_a_pairing = True
    watches = False
    values_any_scale = False
    stretch = 1

    @abstractmethod
    def __init__(self, player: "TorchPlayer", seen: Situation, rng: np.random.Generator) -> None: ...

    def following(self, which: Array, player: "TorchPlayer", seen: Situation, rng: np.random.Generator) -> Self:
        """The chooser of the next turn, in those of its cells that `which` marks."""
        return type(self)(player, seen, rng)

    @abstractmethod
    def choose(self, places: Array, masks: Array, obs: Observed | None) -> Array:
        """The next action in the cells at these places, whose turns are not over."""

    @abstractmethod
    def played(self) -> Played:
        """The decisions so far."""

    @staticmethod
    @abstractmethod
    def score_again(player: "TorchPlayer", inputs: Inputs, rows: Array) -> Scored: ...


class _Seen(NamedTuple):
    obs: Observed
    possible: Array


class FromLogits(Chooser[Inputs]):
    """For any module. Each action is a candidate, and its logit is its one weight."""

    values_any_scale = True

    def _begin(self, logits: Array, rng: np.random.Generator) -> None:
        self._logits = logits
        self._rng = rng
        self._steps: list[Played] = []

    def choose(self, places: Array, masks: Array, obs: Observed | None) -> Array:
        logits = np.where(masks, self._logits[places], np.float32(3 * NEVER))
        actions, log_probs = sample_actions(logits, np.ones(len(places)), self._rng)
        is_option = logits > NEVER
        is_option[is_option.sum(axis=1) < 2] = False  # nothing to learn from
        rows, candidates = np.nonzero(is_option)
        decided, firsts, counts = np.unique(rows, return_index=True, return_counts=True)

        decisions = np.zeros(len(decided), DECISION)
        decisions["turn"] = places[decided]
        decisions["first"] = firsts
        decisions["count"] = counts
        decisions["chosen"] = np.flatnonzero(candidates == actions[rows]) - firsts
        decisions["log_prob"] = log_probs[decided]
        self._steps.append(Played(decisions, np.arange(len(rows)), candidates, np.ones((len(rows), 1), np.float32)))
        return actions

    def played(self) -> Played:
        return joined_choices(self._steps, [0] * len(self._steps))


def scored_by(logits: "Tensor", values: "Tensor") -> Scored:
    turns, actions = logits.shape
    return Scored(logits.reshape(-1, 1), np.arange(turns) * actions, values)


class LogitChooser(FromLogits[_Seen]):
    def __init__(self, player: "TorchPlayer", seen: Situation, rng: np.random.Generator) -> None:
        self.inputs = _Seen(seen.obs, with_closing(seen.masks) if self.fills_a_pairing else seen.masks)
        logits, self.values = player.masked_scores(*self.inputs)
        self._begin(logits, rng)

    @staticmethod
    def score_again(player: "TorchPlayer", inputs: _Seen, rows: Array) -> Scored:
        return scored_by(*player.masked_tensors(rows_of(inputs.obs, rows), inputs.possible[rows]))


class StepChooser(LogitChooser):
    """That of `episodic-ppo`: a new pass for each step."""

    fills_a_pairing = False
