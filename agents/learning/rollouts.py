"""Plays a network in many cells at once. A player is a NumPy network, or a `TorchPlayer`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym import Cell, Content, Schedule
from mmwave_gym.cells.content import Demand
from mmwave_gym.core.records import Array
from mmwave_gym.engine.arguments import COMMON_ARGUMENTS, settings_of
from mmwave_gym.engine.batch import Batch, Obs
from mmwave_gym.engine.stepper import Stepper
from mmwave_gym.frames.frame_batch import FrameBatch
from mmwave_gym.frames.frame_source import FrameSource

from ..schedulers.draft import Draft
from ..schedulers.limits import checked_samples
from .choices import sample_actions
from .delivery_scorer.pairings import play_pairings
from .pairing_scores import pairing_scores
from .ways_to_play import Way

MOST_LINKS_A_BATCH = 2**20  # about 200 MB
TEMPERATURES = (1.0, 5.0)  # the samples spread between these
PAIRING_TEMPERATURES = (0.3, 1.0)  # a frame in pieces has ten times the choices


class Assignment(NamedTuple):
    """A frame to play."""

    cell: Cell
    demand: Demand
    true_cell: Cell | None = None


class Move(NamedTuple):
    """One step of the cells that were still playing."""

    rows: Array
    obs: Any
    masks: Array
    actions: Array
    log_probs: Array
    values: Array
    rewards: Array


def batch_for(
    batch_class: type[FrameBatch], assignments: Sequence[Assignment], midway: tuple[Array, Array | None] | None = None
) -> FrameBatch:
    """The assignments are of one size, and have one number of pieces."""
    first = assignments[0]
    settings = settings_of(COMMON_ARGUMENTS, {"num_ues": first.cell.num_ues})
    source = FrameSource(settings | {"pieces": Content.of(first.demand).pieces})
    batch = batch_class(source, len(assignments))
    for index, (cell, demand, true_cell) in enumerate(assignments):
        batch.load(index, cell, Content.of(demand), true_cell, midway)
    return batch


def play_steps(
    player: Any, batch: Batch, temperatures: Array, rng: np.random.Generator, moves: list[Move] | None = None
) -> None:
    """Finish every episode, with a pass for each step. The steps are added to `moves`."""
    stepper = Stepper(batch)
    actions = np.zeros(batch.count, np.int64)
    while not (ended := batch.ended).all():
        rows = np.flatnonzero(~ended)
        obs: Obs = {key: array[rows] for key, array in batch.current.items()}
        logits, values = player.masked_scores(obs, obs["action_mask"])
        actions[rows], log_probs = sample_actions(logits, temperatures[rows], rng)
        rewards = stepper.step(actions, ended).reward[rows]
        if moves is not None:
            moves.append(Move(rows, obs, obs["action_mask"], actions[rows], log_probs, values, rewards))


def play_scores(player: Any, batch: Batch, temperatures: Array | None, rng: np.random.Generator | None) -> None:
    """Finish every episode, with a pass and a step for each pairing."""
    stepper = Stepper(batch, by_scores=True)
    while not (ended := batch.ended).all():
        obs = batch.observe()
        stepper.step(pairing_scores(player, obs, obs["action_mask"], temperatures, rng), ended)


def play_greedily(player: Any, batch: Batch) -> None:
    """Finish every episode, for a network whose way of playing suits any batch."""
    if player.way is Way.EACH_STEP:
        play_steps(player, batch, np.zeros(batch.count), np.random.default_rng(0))
    else:
        play_scores(player, batch, None, None)


def _finish(player: Any, batch: FrameBatch, temperatures: Array, rng: np.random.Generator) -> Array:
    plays: dict[Way, Any] = {Way.EACH_STEP: play_steps, Way.LOGITS: play_scores, Way.CHOICES: play_pairings}
    plays[player.way](player, batch, temperatures, rng)
    return batch.frames["total_slots"].copy()


def _batch_size(cell: Cell) -> int:
    return max(MOST_LINKS_A_BATCH // cell.num_nodes**2, 1)


def greedy_slots(player: Any, batch_class: type[FrameBatch], assignments: Sequence[Assignment]) -> Array:
    """The slots of one pass in each assignment, all in one batch."""
    batch = batch_for(batch_class, assignments)
    return _finish(player, batch, np.zeros(batch.count), np.random.default_rng(0))


def best_rollout(
    player: Any,
    batch_class: type[FrameBatch],
    cell: Cell,
    demand: Demand,
    samples: int = 1,
    seed: int = 0,
    start: Schedule | None = None,
    measured: ArrayLike | None = None,
) -> Schedule:
    """The network as a scheduler: the best of its greedy rollout and `samples` − 1 random ones."""
    heats = TEMPERATURES if player.way is Way.EACH_STEP else PAIRING_TEMPERATURES
    temperatures = np.append(0, np.geomspace(*heats, checked_samples(samples) - 1))
    draft = Draft(cell, demand, start, measured)
    rng = np.random.default_rng(seed)
    size = _batch_size(cell)
    found = []
    assignment = Assignment(cell, demand, None if draft.measured is None else cell)  # a plan expects what it believes
    for heat in np.split(temperatures, range(size, samples, size)):
        batch = batch_for(batch_class, [assignment] * len(heat), (draft.roles["holds"], draft.measured))
        stepper = Stepper(batch)
        for hop in draft.hops:
            stepper.step(np.full(batch.count, int(hop["tx"]) * batch.size + int(hop["rx"])), batch.frames["done"])
        shortest = int(_finish(player, batch, heat, rng).argmin())
        found.append(draft.schedule(batch.view(shortest).hops))
    return min(found, key=lambda schedule: schedule.total_slots)
