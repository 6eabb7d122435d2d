"""`DeliveryScorer` in training and in play. It runs once a pairing, and its weights score each choice anew."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from mmwave_gym.basics.kinds import Action, Array, Observed
from mmwave_gym.core import observation as column
from mmwave_gym.engine.batch import Batch
from mmwave_gym.frames.frame_batch import DeliveryBatch

from ...policies.base import Call
from ..choices import Played, blank_played, filled_part, new_sampler
from ..choosers import Chooser, Scored
from ..input_parts import width_of
from ..learned import LearnedPolicy, batch_and_masks
from ..observations import Situation, with_masks
from . import choices
from .features import as_observation, describe_pairings
from .layout import CHOICE_INPUT, DeliveryObs, Inputs, Offers

if TYPE_CHECKING:
    from ..torch_player import TorchPlayer

Pass = tuple[Offers, Array, choices.Choices]
_STEADY_PARTS = ("held", "audience", "setup", "rates", "measured", "path_gain", "directions", "strain")


class DeliveryChooser(Chooser[Inputs]):
    watches = True

    def __init__(self, player: "TorchPlayer", seen: Situation, rng: np.random.Generator) -> None:
        parts = as_observation(seen.obs)
        count, size, _ = parts.rates.shape
        self.inputs, offers = describe_pairings(parts, np.arange(count))
        weights, self.values = player.score_pairings(self.inputs)
        self._scored = (offers, weights)
        self._scratch = choices.blank_choices(size)
        self._sampler = new_sampler(rng)
        most_decisions = count * (size // 2 + 1)
        self._played = blank_played(most_decisions, most_decisions * weights.shape[1], width_of(CHOICE_INPUT))

    def choose(self, places: Array, masks: Array, obs: Observed | None) -> Array:
        parts = as_observation(with_masks(obs, masks))
        actions = np.zeros(len(places), np.int64)
        choices.sample_each(parts, places, self._scored, self._scratch, self._sampler, self._played, actions)
        return actions

    def played(self) -> Played:
        return filled_part(self._played, self._sampler)

    @staticmethod
    def score_again(player: "TorchPlayer", inputs: Inputs, rows: Array) -> Scored:
        weights, values = player.pairing_tensors(Inputs._make(array[rows] for array in inputs))
        return Scored(weights.flatten(0, 1), np.arange(len(rows)) * weights.shape[1], values)


class DeliveryPolicy(LearnedPolicy):
    """What it keeps between steps only saves time: no action depends on it."""

    @functools.cached_property
    def _sampler(self) -> Array:
        return new_sampler(self._rng)

    @functools.cached_property
    def _passes(self) -> dict[int, tuple[list[bytes], Pass]]:
        """By row, with what each was worked out from."""
        return {}

    def respond(self, obs: Observed, call: Call) -> Action:
        batch, masks, batched = batch_and_masks(obs, call.action_masks)
        parts = as_observation(with_masks(batch, masks))
        temperature = 0.0 if call.deterministic else 1.0
        actions = np.zeros(len(parts.rates), np.int64)
        for row in range(len(actions)):
            actions[row] = choices.choose_one(parts, row, *self._pass_for(parts, row), temperature, self._sampler)
        return actions if batched else actions[0]

    def _pass_for(self, parts: DeliveryObs, row: int) -> Pass:
        key = [getattr(parts, name)[row].tobytes() for name in _STEADY_PARTS]
        key.append(parts.frame[row, : column.LENGTH].tobytes())
        known = self._passes.get(row)
        begins_a_pairing = not parts.frame[row, column.LENGTH]  # a torch network may have learnt since the last
        if known is None or key != known[0] or begins_a_pairing:
            inputs, offers = describe_pairings(parts, np.array([row]))
            weights, _ = self.player.score_pairings(inputs)
            self._passes[row] = key, (offers, weights, choices.blank_choices(parts.rates.shape[1]))
        return self._passes[row][1]

    def play_out(self, batch: Batch, temperatures: Array | None, rng: np.random.Generator) -> None:
        assert isinstance(batch, DeliveryBatch)
        temperatures = np.zeros(batch.count) if temperatures is None else temperatures
        obs = DeliveryObs(**batch.current)
        envs = (batch.envs, batch.piece_obs, obs)
        scratch = choices.blank_choices(batch.size)
        sampler = new_sampler(rng)
        while len(rows := np.flatnonzero(~batch.ended)):
            inputs, offers = describe_pairings(obs, rows)
            weights, _ = self.player.score_pairings(inputs)
            choices.fill_pairings(envs, rows, (offers, weights), temperatures, scratch, sampler)
