"""`FlowScorer` in training and in play. Its search makes all the decisions of a pairing as that begins."""

from typing import TYPE_CHECKING

import numpy as np

from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.core.actions import CLOSE

from ..choices import Played, ragged_indices, run_starts
from ..choosers import Chooser, Scored
from ..learned import ScoringPolicy
from ..observations import with_masks
from .features import as_observation, describe_pairings
from .layout import Inputs
from .search import best_pairings, sample_pairings

if TYPE_CHECKING:
    from ..torch_player import TorchPlayer


class SearchChooser(Chooser[Inputs]):
    def __init__(self, player: "TorchPlayer", obs: Observed, masks: Array, rng: np.random.Generator) -> None:
        parts = as_observation(with_masks(obs, masks))
        self.inputs = inputs = describe_pairings(parts)
        weights, self.values = player.score_pairings(inputs)
        chosen, self._played = sample_pairings(parts, inputs, weights, rng)

        cell_of_link = inputs.cells[chosen]
        links = np.bincount(cell_of_link, minlength=len(masks))
        _, place_in_plan = ragged_indices(np.zeros_like(links), links)
        self._plans = np.full((len(masks), links.max() + 1), CLOSE)
        self._plans[cell_of_link, place_in_plan] = inputs.candidates["action"][chosen]

    def choose(self, places: Array, masks: Array, obs: Observed | None) -> Array:
        plans = self._plans[places]
        rows = np.arange(len(places))
        actions = plans[rows, masks[rows[:, None], plans].argmax(axis=1)]
        is_legal = masks[rows, actions]
        return actions if is_legal.all() else np.where(is_legal, actions, masks.argmax(axis=1))

    def played(self) -> Played:
        return self._played

    @staticmethod
    def score_again(player: "TorchPlayer", inputs: Inputs, rows: Array) -> Scored:
        *of_cells, counts, links, candidates = inputs
        _, numbers = ragged_indices(run_starts(counts)[rows], counts[rows])
        of_rows = [array[rows] for array in (*of_cells, counts)]
        of_candidates = [links.take(numbers, axis=0), candidates.take(numbers)]
        weights, values = player.pairing_tensors(Inputs._make(of_rows + of_candidates))
        return Scored(weights, run_starts(counts[rows]), values)


class SearchPolicy(ScoringPolicy):
    def scores_for(self, batch: Observed, masks: Array, temperatures: Array | None, rng: np.random.Generator) -> Array:
        """They take the links that the search chose, as far as the mask allows them, and then close."""
        parts = as_observation(with_masks(batch, masks))
        inputs = describe_pairings(parts)
        weights = self.player.weigh_links(inputs)
        if temperatures is None:
            chosen = best_pairings(parts, inputs, weights)
        else:
            chosen, _ = sample_pairings(parts, inputs, weights, rng)
        scores = np.full(parts.action_mask.shape, -1, np.float32)
        scores[:, CLOSE] = 0
        scores[inputs.cells[chosen], inputs.candidates["action"][chosen]] = 1
        return scores
