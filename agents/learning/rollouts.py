"""Plays a network in many frames at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym import Cell, Content, Schedule
from mmwave_gym.basics.kinds import Array
from mmwave_gym.cells.content import Demand
from mmwave_gym.core.actions import link_action
from mmwave_gym.engine.arguments import COMMON_ARGUMENTS, settings_of
from mmwave_gym.engine.stepper import Stepper
from mmwave_gym.frames.frame_batch import FrameBatch
from mmwave_gym.frames.frame_source import FrameSource
from mmwave_gym.frames.view import FrameView

from ..schedulers.draft import Draft
from ..schedulers.limits import checked_samples
from .learned import LearnedPolicy

MOST_LINKS_A_BATCH = 2**20  # about 200 MB


class Assignment(NamedTuple):
    """A frame to play."""

    cell: Cell
    demand: Demand
    true_cell: Cell | None = None


def batch_for(
    batch_class: type[FrameBatch], assignments: Sequence[Assignment], midway: tuple[Array, Array | None] | None = None
) -> FrameBatch:
    """The assignments are of one size, and have one number of pieces."""
    first = assignments[0]
    settings = settings_of(COMMON_ARGUMENTS, {"num_ues": first.cell.num_ues})
    source = FrameSource(settings | {"pieces": Content.of(first.demand).pieces})
    batch = batch_class(source, len(assignments))
    for index, (cell, demand, true_cell) in enumerate(assignments):
        batch.begin(index, cell, Content.of(demand), true_cell, midway)
    return batch


def greedy_slots(policy: LearnedPolicy, batch_class: type[FrameBatch], assignments: Sequence[Assignment]) -> Array:
    """The slots of one pass in each assignment, all in one batch."""
    batch = batch_for(batch_class, assignments)
    policy.play_out(batch, None, np.random.default_rng(0))
    return batch.counters["total_slots"].copy()


def best_rollout(
    policy: LearnedPolicy,
    batch_class: type[FrameBatch],
    cell: Cell,
    demand: Demand,
    samples: int = 1,
    seed: int = 0,
    start: Schedule | None = None,
    measured: ArrayLike | None = None,
) -> Schedule:
    """The network as a scheduler: the best of its greedy rollout and `samples` − 1 random ones."""
    temperatures = np.append(0, np.geomspace(*policy.sampled_temperatures, checked_samples(samples) - 1))
    draft = Draft(cell, demand, start, measured)
    rng = np.random.default_rng(seed)
    size = max(MOST_LINKS_A_BATCH // cell.num_nodes**2, 1)
    found = []
    assignment = Assignment(cell, demand, None if draft.measured is None else cell)  # a plan expects what it believes
    for heat in np.split(temperatures, range(size, samples, size)):
        batch = batch_for(batch_class, [assignment] * len(heat), (draft.roles["holds"], draft.measured))
        stepper = Stepper(batch)
        for hop in draft.hops:
            action = link_action(batch.size, 0, int(hop["tx"]), int(hop["rx"]))
            stepper.step(np.full(batch.count, action), batch.ended)
        policy.play_out(batch, heat, rng)
        shortest = int(batch.counters["total_slots"].argmin())
        found.append(draft.schedule(FrameView(batch, shortest).hops))
    return min(found, key=lambda schedule: schedule.total_slots)
