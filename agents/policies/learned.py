"""A network as a policy."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mmwave_gym.core import observation as column
from mmwave_gym.core.records import Array

from ..learning.delivery_scorer import choices
from ..learning.delivery_scorer.features import as_observation, describe_pairings
from ..learning.delivery_scorer.layout import DeliveryObs, Offers
from ..learning.numpy_network import NumpyLinkScorer
from ..learning.rollouts import best_rollout, sample_actions
from .base import Policy, as_batch
from .planner import Planner, frame_view_of

MOST_BYTES_REMEMBERED = 2**26

Scored = tuple[Offers, Array, choices.Choices]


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
        masks = call["action_masks"]
        if masks is None or (isinstance(obs, Mapping) and "action_mask" in obs):
            batch, batched = as_batch(obs)
            masks = batch["action_mask"] if masks is None else np.atleast_2d(masks)
        else:  # a wrapper has taken the mask out of the observation
            batched = np.ndim(masks) > 1
            masks = np.atleast_2d(masks)
            batch = obs if batched else _with_batch_axis(obs)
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
        self._sampler = np.zeros(1, choices.SAMPLER)
        self._sampler["stream"] = self._rng.integers(2**63)
        self._scored: dict[int, tuple[list[bytes], Scored]] = {}  # by row, with what it was worked out from

    def respond(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        batch, batched = as_batch(obs)
        if call["action_masks"] is not None:
            batch["action_mask"] = np.atleast_2d(call["action_masks"])
        parts = as_observation(batch)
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
        return (PairingPolicy if player.plays_by_pairing else StepPolicy)(player, on_torch, seed)
    scheduler = functools.partial(best_rollout, player, frame_view_of(env).batch_class, samples=samples, seed=seed)
    return Planner(scheduler, env, name, built_in=True, sees_truth=sees_truth)
