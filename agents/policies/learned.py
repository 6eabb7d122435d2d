"""A network as a policy."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mmwave_gym.core import observation as column
from mmwave_gym.core.records import Array

from ..learning.choices import new_sampler, sample_actions
from ..learning.delivery_scorer import choices
from ..learning.delivery_scorer.features import as_observation, describe_pairings
from ..learning.delivery_scorer.layout import DeliveryObs, Offers
from ..learning.numpy_network import NumpyLinkScorer
from ..learning.observations import rows_of, with_masks
from ..learning.pairing_scores import pairing_scores
from ..learning.rollouts import best_rollout
from ..learning.stock import StockNetwork, can_read, stock_that_reads
from ..learning.ways_to_play import Way
from .base import Policy, as_batch
from .planner import Planner, frame_view_of
from .view_policy import is_wrapped, views_if_any

MOST_BYTES_REMEMBERED = 2**26

Scored = tuple[Offers, Array, choices.Choices]
Mark = tuple[bool, Any]  # whether a pairing has a link yet, and what tells it from other pairings


class LearnedPolicy(Policy):
    """One pass, which reads the observation alone."""

    def __init__(self, player: Any, on_torch: Callable[[], Any], seed: int = 0) -> None:
        self.player = player
        self._on_torch = on_torch
        self._rng = np.random.default_rng(seed)

    @functools.cached_property
    def network(self) -> Any:
        """As a torch module."""
        return self._on_torch()


class StepPolicy(LearnedPolicy):
    """Asks the network at every step, and masks its logits."""

    @functools.cached_property
    def _memory(self) -> dict[bytes, Array]:
        return {}

    def respond(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        batch, masks, batched = _batch_and_masks(obs, call["action_masks"])
        actions = self._recall(batch, masks) if call["deterministic"] else self._ask(batch, masks, temperature=1)
        return (actions if batched else actions[0]), call["state"]

    def _recall(self, batch: Any, masks: Array) -> Array:
        """Under traffic the same states recur, and only this network's value reads the queue and the clock."""
        frame = batch.get("frame") if type(self.player) is NumpyLinkScorer and isinstance(batch, dict) else None
        if frame is None or frame.shape != (1, column.FRAME_COLUMNS) or not frame[0, column.CLOCK]:
            return self._ask(batch, masks)
        parts = (frame[:, : column.QUEUE] if name == "frame" else batch[name] for name in sorted(batch))
        key = b"".join(part.tobytes() for part in (*parts, masks))
        if key not in self._memory:
            if len(self._memory) * len(key) > MOST_BYTES_REMEMBERED:
                self._memory.clear()
            self._memory[key] = self._ask(batch, masks)
        return self._memory[key].copy()

    def _ask(self, batch: Any, masks: Array, temperature: float = 0) -> Array:
        logits, _ = self.player.masked_scores(batch, masks)
        if not temperature:
            return logits.argmax(axis=1)
        return sample_actions(logits, np.full(len(logits), temperature), self._rng)[0]


def _batch_and_masks(obs: Any, masks: Any) -> tuple[Any, Array, bool]:
    """Both with a batch dimension, and whether they came with one."""
    if masks is None:
        batch, batched = as_batch(obs)
        return batch, batch["action_mask"], batched
    batched = np.ndim(masks) > 1  # a wrapper may have stacked the observation's mask, or taken it out
    return (obs if batched else _with_batch_axis(obs)), np.atleast_2d(masks), batched


def _with_batch_axis(obs: Any) -> Any:
    return (
        {key: np.asarray(value)[None] for key, value in obs.items()}
        if isinstance(obs, Mapping)
        else np.asarray(obs)[None]
    )


class PairingPolicy(LearnedPolicy):
    """Asks the network once a pairing. What it keeps between steps only saves time: no action depends on it."""

    def __init__(self, player: Any, on_torch: Callable[[], Any], seed: int = 0) -> None:
        super().__init__(player, on_torch, seed)
        self._sampler = new_sampler(self._rng)
        self._scored: dict[int, tuple[list[bytes], Scored]] = {}  # by row, with what it was worked out from

    def respond(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        batch, masks, batched = _batch_and_masks(obs, call["action_masks"])
        parts = as_observation(with_masks(batch, masks))
        temperature = 0.0 if call["deterministic"] else 1.0
        actions = [
            choices.choose_one(parts, row, *self._scores(parts, row), temperature, self._sampler)
            for row in range(len(parts.rates))
        ]
        return (np.array(actions) if batched else np.int64(actions[0])), call["state"]

    def _scores(self, parts: DeliveryObs, row: int) -> Scored:
        fixed = (
            parts.held,
            parts.audience,
            parts.setup,
            parts.rates,
            parts.measured,
            parts.path_gain,
            parts.directions,
            parts.strain,
        )
        key = [part[row].tobytes() for part in (*fixed, parts.frame[:, : column.LENGTH])]
        known = self._scored.get(row)
        begins_a_pairing = not parts.frame[row, column.LENGTH]  # a torch network may have learnt since the last
        if known is None or key != known[0] or begins_a_pairing:
            inputs, offers = describe_pairings(parts, np.array([row]))
            scored = (offers, self.player.score_pairings(inputs)[0], choices.blank_choices(parts.rates.shape[1]))
            self._scored[row] = key, scored
        return self._scored[row][1]


class ScoringPolicy(LearnedPolicy):
    """Asks the network for scores as a pairing begins, and then takes the best action that each step's mask allows.

    The observation says when one begins. A wrapper may have changed that, so under one the environment is asked.
    """

    def __init__(self, player: Any, on_torch: Callable[[], Any], seed: int, env: Any) -> None:
        super().__init__(player, on_torch, seed)
        self._views = views_if_any(env) if is_wrapped(env) else []
        self._stock: StockNetwork | None = None  # whose kind of observation it was last given
        self._marks: list[Any] = []  # by row, what tells the pairing that was scored from others
        self._scores: Array = np.zeros((0, 0))

    def respond_with_scores(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        batch, masks, batched = _batch_and_masks(obs, call["action_masks"])
        scores = self._ask(batch, masks, call["deterministic"])
        return (scores if batched else scores[0]), call["state"]

    def respond(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        """Most calls only take the next link, so they touch as little of the observation as they can."""
        masks = _masks_of(obs, call["action_masks"])
        batched = masks.ndim > 1
        marks = self._marks_in_the_environment() if self._views else self._marks_shown(obs, batched)
        if self._scores.size != masks.size or len(self._marks) != len(marks):
            self._scores = np.zeros((len(marks), masks.shape[-1]))
            self._marks = [None] * len(marks)
        # Also where a pairing begins with the same mark: a torch network may have learnt since.
        anew = [row for row, (is_open, mark) in enumerate(marks) if not is_open or mark != self._marks[row]]
        if anew:
            self._score_anew(anew, obs, call)
            self._marks = [mark for _, mark in marks]
        actions = np.where(masks, self._scores, -np.inf).argmax(axis=1)
        return (actions if batched else actions[0]), call["state"]

    def _score_anew(self, rows: list[int], obs: Any, call: dict[str, Any]) -> None:
        batch, masks, _ = _batch_and_masks(obs, call["action_masks"])
        if len(rows) == len(masks):
            self._scores[:] = self._ask(batch, masks, call["deterministic"])
        else:
            self._scores[rows] = self._ask(rows_of(batch, np.array(rows)), masks[rows], call["deterministic"])

    def _ask(self, batch: Any, masks: Array, deterministic: bool) -> Array:
        return pairing_scores(self.player, batch, masks, None if deterministic else np.ones(len(masks)), self._rng)

    def _marks_in_the_environment(self) -> list[Mark]:
        counters = [view.counters for view in self._views]
        return [(each["hops"] > each["closed_hops"], (each["serial"], each["pairings"])) for each in counters]

    def _marks_shown(self, obs: Any, batched: bool) -> list[Mark]:
        if self._stock is None or not can_read(self._stock, obs):
            self._stock = _stock_that_marks(obs)
        stock = self._stock
        parts = [np.asarray(obs[key]) for key in (stock.opening, *stock.steady)]
        rows = zip(*parts, strict=True) if batched else [parts]
        return [(stock.is_open(opening), [part.tobytes() for part in steady]) for opening, *steady in rows]


def _masks_of(obs: Any, masks: Any) -> Array:
    if masks is None and not (isinstance(obs, Mapping) and "action_mask" in obs):
        as_batch(obs)  # it says what is wrong
    return np.asarray(obs["action_mask"] if masks is None else masks)


def _stock_that_marks(obs: Any) -> StockNetwork:
    stock = stock_that_reads(obs)
    if not can_read(stock, obs):
        raise ValueError(
            "this network runs once a pairing, and obs does not say when one begins; "
            "make the policy with the environment that you step, in this process"
        )
    return stock


def learned_policy(
    player: Any,
    on_torch: Callable[[], Any],
    env: Any,
    name: str,
    samples: int = 1,
    seed: int = 0,
    sees_truth: bool = False,
) -> Policy:
    if samples == 1 and not sees_truth:
        if player.way in (Way.LOGITS, Way.SEARCH):
            return ScoringPolicy(player, on_torch, seed, env)
        return (PairingPolicy if player.way is Way.CHOICES else StepPolicy)(player, on_torch, seed)
    scheduler = functools.partial(best_rollout, player, frame_view_of(env).batch_class, samples=samples, seed=seed)
    return Planner(scheduler, env, name, built_in=True, sees_truth=sees_truth)
