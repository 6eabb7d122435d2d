"""Rooms of XR as `Cells`. An observation shows neither their codebook nor their past, so these read the environment."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.many_paths.channel import ManyPathsChannel
from mmwave_gym.core.queues.state import FlowState
from mmwave_gym.core.tables import at, blank
from mmwave_gym.xr.xr_batch import XRBatch

from ....schedulers.xr.workspace import MOST_CANDIDATES
from ...choices import Played, blank_played, filled_part, new_sampler
from ...observations import Place
from ..cells import Cells, write_scores
from ..compiled_pass import CompiledNetwork, weigh_each
from ..features import blank_workspace
from ..layout import CORRECTIONS, FlowObs, Form, Inputs, Workspace, blank_form
from ..unshown import Told, Unshown
from .features import SWEEP_CANDIDATES, describe_in_a_room
from .search import MOST_OPTIONS, Chance, Options, search_in_a_room
from .sight import Room
from .surveys import Surveys, note_memories, recalled_surveys

NEEDS_ITS_ROOM = (
    "in XR, FlowScorer's inputs come from the environment too. That must be in this process, and obs must be its "
    "current observation; make the policy, or WithInputs, with the environment that you step"
)
DECISIONS_A_ROOM = 2  # whether to sweep, and what to send


class Stretch(NamedTuple):
    """Rooms that follow each other in a batch of observations, and that one batch of the environment keeps."""

    states: FlowState
    channels: ManyPathsChannel
    surveys: Surveys
    rows: Array  # of that batch
    first_place: int  # among the observations


@compiled
def _describe_each(batch: FlowObs, unshown: Unshown, stretch: Stretch, work: Workspace, form: Form) -> None:
    states, channels, surveys, rows, first_place = stretch
    if first_place == 0:
        work.cell[0].first = 0
    for place, row in enumerate(rows, first_place):
        room = Room(at(states, row), at(channels, row), at(surveys.rules, row), surveys.memories[row])
        describe_in_a_room(at(batch, place), unshown.facts[place], room, at(surveys.desks, 0), work, form, place)


@compiled
def _search_each(
    stretch: Stretch, inputs: Inputs, weights: Array, options: Options, chance: Chance, chosen: Array
) -> None:
    states, channels, surveys, rows, first_place = stretch
    first = 0
    for count in inputs.counts[:first_place]:
        first += count
    for place, row in enumerate(rows, first_place):
        room = Room(at(states, row), at(channels, row), at(surveys.rules, row), surveys.memories[row])
        end = first + inputs.counts[place]
        search_in_a_room(
            room, inputs.candidates[first:end], weights[first:end], options, place, chance, chosen[first:end]
        )
        first = end


@compiled
def _plan_rooms(
    obs: FlowObs,
    unshown: Unshown,
    stretch: Stretch,
    work: Workspace,
    options: Options,
    chance: Chance,
    form: Form,
    network: CompiledNetwork,
    weights: Array,
    chosen: Array,
    scores: Array,
) -> None:
    _describe_each(obs, unshown, stretch, work, form)
    weigh_each(network, form.floats, weights)
    _search_each(stretch, form.floats, weights, options, chance, chosen)
    write_scores(form.floats, chosen, scores)


def _are_current(obs: FlowObs, places: Sequence[Place]) -> bool:
    """Compiled code relies on the shapes."""
    if len(places) != len(obs.clock):
        return False
    shown = [(place.batch.current, place.row) for place in places]
    has_their_shape = all(current["queues"].shape[1:] == obs.queues.shape[1:] for current, _ in shown)
    return has_their_shape and obs.clock[:, 0].tolist() == [current["clock"].item(row, 0) for current, row in shown]


class Rooms(Cells):
    plan = staticmethod(_plan_rooms)
    most_candidates = MOST_CANDIDATES + SWEEP_CANDIDATES

    def __init__(self, obs: FlowObs, told: Sequence[Told], places: Sequence[Place]) -> None:
        if not _are_current(obs, places):
            raise ValueError(NEEDS_ITS_ROOM)
        super().__init__(obs, told)
        self._kept_in = [
            (cast(XRBatch, batch), [place.row for place in of_one_batch])
            for batch, of_one_batch in itertools.groupby(places, lambda place: place.batch)
        ]
        self._stretches = []
        first_place = 0
        for batch, rows in self._kept_in:
            channels = cast(ManyPathsChannel, batch.envs.channel)
            surveys = recalled_surveys(batch, rows)
            self._stretches.append(Stretch(batch.envs.state, channels, surveys, np.array(rows), first_place))
            first_place += len(rows)

    def describe(self) -> Inputs:
        form = blank_form(self.obs, self.most_candidates)
        work = blank_workspace(self.obs)
        for stretch in self._stretches:
            _describe_each(self.obs, self.unshown, stretch, work, form)
        self.finish()
        return form.filled()

    def best(self, inputs: Inputs, weights: Array) -> Array:
        return self._search(inputs, weights, self._chance(None))

    def sample(self, inputs: Inputs, weights: Array, rng: np.random.Generator) -> tuple[Array, Played]:
        chance = self._chance(rng)
        return self._search(inputs, weights, chance), filled_part(chance.played, chance.sampler)

    def _search(self, inputs: Inputs, weights: Array, chance: Chance) -> Array:
        chosen = np.zeros(len(weights), bool)
        options = self._blank_options()
        for stretch in self._stretches:
            _search_each(stretch, inputs, weights, options, chance, chosen)
        return chosen

    def _blank_options(self) -> Options:
        return blank(Options, None, {"nodes": self.obs.rates.shape[1]})

    def _chance(self, rng: np.random.Generator | None) -> Chance:
        count, size, _ = self.obs.rates.shape
        played = blank_played(DECISIONS_A_ROOM * count, MOST_OPTIONS * (size // 2) * count, CORRECTIONS)
        return Chance(rng is not None, new_sampler(rng or np.random.default_rng(0)), played)

    def plan_arguments(self) -> tuple[object, ...] | None:
        return (self.obs, self.unshown, *self._stretches) if len(self._stretches) == 1 else None

    def plan_scratch(self) -> tuple[object, ...]:
        return blank_workspace(self.obs), self._blank_options(), self._chance(None)

    def finish(self) -> None:
        for batch, rows in self._kept_in:
            note_memories(batch, rows)
