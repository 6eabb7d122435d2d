"""A network as a policy, in the two ways in which any network can play."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from mmwave_gym.basics.kinds import Action, Array, Observed
from mmwave_gym.core.actions import CLOSE
from mmwave_gym.engine.batch import Batch
from mmwave_gym.engine.stepper import Stepper

from ..policies.base import Call, Policy, as_batch
from ..policies.view_policy import is_wrapped, views_if_any
from .choices import sample_actions
from .layers import Player
from .observations import Situation, pairing_marks, places_in, places_of, rows_of, with_closing


class LearnedPolicy(Policy):
    """One try of a network."""

    sampled_temperatures: ClassVar = (0.3, 1.0)  # the rollouts of `samples` spread between these
    remembers_episodes = False

    def __init__(
        self, player: Player, env: object = None, seed: int = 0, on_torch: Callable[[], object] | None = None
    ) -> None:
        self.player = player
        self._on_torch = on_torch
        self._rng = np.random.default_rng(seed)

    @functools.cached_property
    def network(self) -> object:
        """As a torch module."""
        return getattr(self.player, "module", None) if self._on_torch is None else self._on_torch()

    @abstractmethod
    def play_out(self, batch: Batch, temperatures: Array | None, rng: np.random.Generator) -> None:
        """Finish every episode of a compiled batch. With no temperatures, it takes the best actions."""


def batch_and_masks(obs: Observed, masks: Array | None) -> tuple[Observed, Array, bool]:
    """Both with a batch dimension, and whether they came with one."""
    if masks is None:
        batch, batched = as_batch(obs)
        return batch, batch["action_mask"], batched
    batched = np.ndim(masks) > 1  # a wrapper may have stacked the observation's mask, or taken it out
    return (obs if batched else _with_batch_axis(obs)), np.atleast_2d(masks), batched


def _with_batch_axis(obs: Observed) -> Observed:
    if isinstance(obs, Mapping):
        return {key: np.asarray(value)[None] for key, value in obs.items()}
    return np.asarray(obs)[None]


class StepPolicy(LearnedPolicy):
    """Asks the network at every step, and masks its logits."""

    sampled_temperatures = (1.0, 5.0)

    def respond(self, obs: Observed, call: Call) -> Action:
        batch, masks, batched = batch_and_masks(obs, call.action_masks)
        if call.deterministic:
            actions = self._best_actions(batch, masks)
        else:
            logits, _ = self.player.masked_scores(batch, masks)
            actions, _ = sample_actions(logits, np.ones(len(logits)), self._rng)
        return actions if batched else actions[0]

    def _best_actions(self, batch: Observed, masks: Array) -> Array:
        logits, _ = self.player.masked_scores(batch, masks)
        return logits.argmax(axis=1)

    def play_out(self, batch: Batch, temperatures: Array | None, rng: np.random.Generator) -> None:
        temperatures = np.zeros(batch.count) if temperatures is None else temperatures
        stepper = Stepper(batch)
        actions = np.zeros(batch.count, np.int64)
        while not (ended := batch.ended).all():
            rows = np.flatnonzero(~ended)
            logits, _ = self.player.masked_scores(rows_of(batch.current, rows), batch.current["action_mask"][rows])
            actions[rows], _ = sample_actions(logits, temperatures[rows], rng)
            stepper.step(actions, ended)


class ScoringPolicy(LearnedPolicy):
    """Asks the network for scores as a pairing begins, and then takes the best action that each step's mask allows.

    The observation says when one begins. A wrapper may have changed that, so under one the environment is asked.
    """

    def __init__(
        self, player: Player, env: object = None, seed: int = 0, on_torch: Callable[[], object] | None = None
    ) -> None:
        super().__init__(player, env, seed, on_torch)
        self._views = views_if_any(env) if is_wrapped(env) else []
        self._places = places_of(env)
        self._marks: list[object] = []  # by row, what tells the pairing that was scored from others
        self._scores: Array = np.zeros((0, 0))
        self._wanted: list[int] = []  # of a single environment: its actions down to closing, the best first

    def scores_for(self, seen: Situation, temperatures: Array | None, rng: np.random.Generator) -> Array:
        """As `actions="scores"` takes them. With temperatures, they are drawn, more or less boldly."""
        logits, _ = self.player.masked_scores(seen.obs, with_closing(seen.masks))
        return with_noise(logits, temperatures, rng)

    def _ask(self, rows: Sequence[int], batch: Observed, masks: Array, deterministic: bool) -> Array:
        """The batch is of the sub-environments in these rows."""
        places = [self._places[row] for row in rows if row < len(self._places)]
        return self.scores_for(
            Situation(batch, masks, places), None if deterministic else np.ones(len(masks)), self._rng
        )

    def respond_with_scores(self, obs: Observed, call: Call) -> Array:
        batch, masks, batched = batch_and_masks(obs, call.action_masks)
        scores = self._ask(range(len(masks)), batch, masks, call.deterministic)
        return scores if batched else scores[0]

    def respond(self, obs: Observed, call: Call) -> Action:
        """Most calls only take the next link, so they touch as little of the observation as they can."""
        masks = _masks_of(obs, call.action_masks)
        batched = masks.ndim > 1
        marks = self._marks_in_the_environment() if self._views else pairing_marks(obs, batched)
        if self._scores.size != masks.size or len(self._marks) != len(marks):
            self._scores = np.zeros((len(marks), masks.shape[-1]))
            self._marks = [None] * len(marks)
        # Also where a pairing begins with the same mark: a torch network may have learnt since.
        anew = [row for row, (is_open, mark) in enumerate(marks) if not is_open or mark != self._marks[row]]
        if anew:
            self._score_anew(anew, obs, call)
            self._marks = [mark for _, mark in marks]
            self._wanted = [] if batched else _down_to_closing(self._scores[0])
        for action in () if batched else self._wanted:
            if masks[action]:
                return np.int64(action)
        actions = np.where(masks, self._scores, -np.inf).argmax(axis=1)
        return actions if batched else actions[0]

    def _score_anew(self, rows: list[int], obs: Observed, call: Call) -> None:
        batch, masks, _ = batch_and_masks(obs, call.action_masks)
        if len(rows) == len(masks):
            self._scores[:] = self._ask(rows, batch, masks, call.deterministic)
        else:
            self._scores[rows] = self._ask(rows, rows_of(batch, np.array(rows)), masks[rows], call.deterministic)

    def _marks_in_the_environment(self) -> list[tuple[bool, object]]:
        return [(view.counters["hops"] > view.counters["closed_hops"], view.moment) for view in self._views]

    def play_out(self, batch: Batch, temperatures: Array | None, rng: np.random.Generator) -> None:
        stepper = Stepper(batch, by_scores=True)
        places = places_in(batch, range(batch.count))
        while not (ended := batch.ended).all():
            obs = batch.observe()
            stepper.step(self.scores_for(Situation(obs, obs["action_mask"], places), temperatures, rng), ended)


def _down_to_closing(scores: Array) -> list[int]:
    actions = (scores >= scores[CLOSE]).nonzero()[0]
    return list(actions[(-scores[actions]).argsort(kind="stable")].tolist())


def with_noise(logits: Array, temperatures: Array | None, rng: np.random.Generator) -> Array:
    """So that the highest is a draw from their softmax. With no temperatures, they stay as they are."""
    return logits if temperatures is None else logits + temperatures[:, None] * rng.gumbel(size=logits.shape)


def _masks_of(obs: Observed, masks: Array | None) -> Array:
    if masks is None and not (isinstance(obs, Mapping) and "action_mask" in obs):
        as_batch(obs)  # if this is no observation, that is the better error
    return np.asarray(obs["action_mask"] if masks is None else masks)
