"""`FlowScorer` in training and in play. Its search makes all the decisions of a pairing as that begins."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.core.actions import CLOSE
from mmwave_gym.core.jit import specialised

from ..choices import Played, ragged_indices, run_starts
from ..choosers import Chooser, Scored
from ..layers import Player
from ..learned import ScoringPolicy
from ..numpy_network import NumpyNetwork
from ..observations import Situation, has_sweeps, with_masks
from .architecture import FlowScorerArchitecture
from .cells import Cells, FlowCells, write_scores
from .compiled_pass import compile_network
from .features import as_observation
from .layout import CORRECTIONS, Inputs, blank_form
from .rooms.cells import NEEDS_ITS_ROOM, Rooms
from .unshown import Told, told_at, told_from_afar

if TYPE_CHECKING:
    from ..torch_player import TorchPlayer


class NumpyFlowScorer(FlowScorerArchitecture, NumpyNetwork):
    pass


def cells_of(seen: Situation, otherwise: Told | None = None) -> Cells:
    """`otherwise` is for cells that have no places."""
    is_xr = has_sweeps(seen.obs)
    obs = as_observation(with_masks(seen.obs, seen.masks), is_xr)
    told = [told_at(place) for place in seen.places] or [otherwise or Told()]
    return Rooms(obs, told, seen.places) if is_xr else FlowCells(obs, told)


class SearchChooser(Chooser[Inputs]):
    def __init__(self, player: "TorchPlayer", seen: Situation, rng: np.random.Generator) -> None:
        cells = cells_of(seen)
        self.inputs = inputs = cells.describe()
        weights, self.values = player.score_pairings(inputs)
        chosen, self._played = cells.sample(inputs, weights, rng)

        cell_of_link = inputs.cells[chosen]
        links = np.bincount(cell_of_link, minlength=len(seen.masks))
        _, place_in_plan = ragged_indices(np.zeros_like(links), links)
        self._plans = np.full((len(links), links.max() + 1), CLOSE)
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


class OneCall:
    """Plans the pairings of cells that are shaped like the given ones, in one compiled call."""

    def __init__(self, network: NumpyFlowScorer, cells: Cells, arguments: tuple[object, ...]) -> None:
        self._shape = _shape_of(cells)
        form = blank_form(cells.obs, cells.most_candidates)
        candidates = len(form.floats.links)
        compiled = compile_network(network, cells.obs.rates.shape[1], cells.most_candidates)
        weights = np.zeros((candidates, CORRECTIONS), np.float32)
        self._tools = (*cells.plan_scratch(), form, compiled, weights, np.zeros(candidates, bool))
        self._plan = specialised(type(cells).plan, *arguments, *self._tools, _blank_scores(cells))

    def suits(self, cells: Cells) -> bool:
        return self._shape == _shape_of(cells)

    def scores_for(self, cells: Cells, arguments: tuple[object, ...]) -> Array:
        scores = _blank_scores(cells)
        self._plan(*arguments, *self._tools, scores)
        cells.finish()
        return scores


def _shape_of(cells: Cells) -> object:
    return type(cells), cells.obs.queues.shape


def _blank_scores(cells: Cells) -> Array:
    return np.empty(cells.obs.action_mask.shape, np.float32)


class SearchPolicy(ScoringPolicy):
    _one_call: OneCall | None = None

    def __init__(
        self, player: Player, env: object = None, seed: int = 0, on_torch: Callable[[], object] | None = None
    ) -> None:
        super().__init__(player, env, seed, on_torch)
        if not self._places and has_sweeps(getattr(env, "observation_space", None)):
            raise ValueError(NEEDS_ITS_ROOM)
        self._told = told_at(self._places[0]) if self._places else told_from_afar(env)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_one_call"}

    def scores_for(self, seen: Situation, temperatures: Array | None, rng: np.random.Generator) -> Array:
        cells = cells_of(seen, self._told)
        network = self.player
        if temperatures is None and isinstance(network, NumpyFlowScorer) and (arguments := cells.plan_arguments()):
            if self._one_call is None or not self._one_call.suits(cells):
                self._one_call = OneCall(network, cells, arguments)
            return self._one_call.scores_for(cells, arguments)

        inputs = cells.describe()
        weights = network.weigh_links(inputs)
        chosen = cells.best(inputs, weights) if temperatures is None else cells.sample(inputs, weights, rng)[0]
        write_scores(inputs, chosen, scores := _blank_scores(cells))
        return scores
