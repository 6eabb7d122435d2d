"""Plays a network in many cells at once. A player is a NumPy network, or a `TorchPlayer`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym import Cell, Content, Schedule
from mmwave_gym.content import Demand
from mmwave_gym.core.records import Array
from mmwave_gym.engine.batch import Obs
from mmwave_gym.engine.stepper import Stepper
from mmwave_gym.envs.arguments import COMMON_ARGUMENTS, settings_of
from mmwave_gym.frames.frame_batch import FrameBatch
from mmwave_gym.frames.frame_source import FrameSource

from ..schedulers.draft import Draft
from ..schedulers.limits import checked_samples
from .delivery_scorer.pairings import play_pairings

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


def sample_actions(logits: Array, temperatures: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """An action a row, and its log-probability. A temperature of 0 takes the best."""
    heat = np.where(temperatures > 0, temperatures, 1).astype(np.float32)[:, None]
    shifted = np.maximum((logits - logits.max(axis=1, keepdims=True)) / heat, -80)
    cumulative = (np.exp(shifted) * (shifted > -80)).cumsum(axis=1)
    # The draw stays under the total, so it cannot land on a masked action at the end.
    draws = rng.random((len(logits), 1), np.float32) * np.float32(1 - 1e-6) * cumulative[:, -1:]
    actions = np.where(temperatures > 0, (cumulative > draws).argmax(axis=1), logits.argmax(axis=1))
    return actions, shifted[np.arange(len(actions)), actions] - np.log(cumulative[:, -1])


def play_steps(
    player: Any, batch: FrameBatch, temperatures: Array, rng: np.random.Generator, moves: list[Move] | None = None
) -> None:
    """Finish every frame, with a pass for each step. The steps are added to `moves`."""
    stepper = Stepper(batch)
    actions = np.zeros(batch.count, np.int64)
    while not (ended := batch.frames["done"].copy()).all():
        rows = np.flatnonzero(~ended)
        obs: Obs = {key: array[rows] for key, array in batch.current.items()}
        logits, values = player.masked_scores(obs, obs["action_mask"])
        actions[rows], log_probs = sample_actions(logits, temperatures[rows], rng)
        rewards = stepper.step(actions, ended).reward[rows]
        if moves is not None:
            moves.append(Move(rows, obs, obs["action_mask"], actions[rows], log_probs, values, rewards))


def _finish(player: Any, batch: FrameBatch, temperatures: Array, rng: np.random.Generator) -> Array:
    (play_pairings if player.plays_by_pairing else play_steps)(player, batch, temperatures, rng)
    return batch.frames["total_slots"].copy()


def _batch_size(cell: Cell) -> int:
    return max(MOST_LINKS_A_BATCH // cell.num_nodes**2, 1)


def greedy_slots(player: Any, batch_class: type[FrameBatch], assignments: Sequence[Assignment]) -> Array:
    """The slots of one pass in each assignment."""
    size = _batch_size(assignments[0].cell)
    rng = np.random.default_rng(0)
    batches = (batch_for(batch_class, assignments[first : first + size]) for first in range(0, len(assignments), size))
    return np.concatenate([_finish(player, batch, np.zeros(batch.count), rng) for batch in batches])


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
    heats = PAIRING_TEMPERATURES if player.plays_by_pairing else TEMPERATURES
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
