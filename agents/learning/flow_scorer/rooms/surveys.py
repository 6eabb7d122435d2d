"""Where the tuned rule surveys the rooms of a batch for `FlowScorer`, and how its memory is kept between pairings."""

import weakref
from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.jit import compiled
from mmwave_gym.core.queues.step import FlowEnvState, show_pairing
from mmwave_gym.core.tables import as_bytes, at
from mmwave_gym.xr.xr_batch import XRBatch

from ....schedulers.flows.desk import TUNED_GREEDY, Desk, desk_for
from ....schedulers.flows.greedy import play_plan
from ....schedulers.xr.headings import note_headings, recall_headings
from ....schedulers.xr.tuned_greedy import plan_tuned
from ....schedulers.xr.workspace import Workspace as RuleWorkspace
from ....schedulers.xr.workspace import workspace_for
from .memory import MEMORY, remember

_NOTE = "FlowScorer's memory"


class Surveys(NamedTuple):
    desks: Desk  # a batch of one
    rules: RuleWorkspace  # one for each room
    memories: Array  # MEMORY (rooms, n)


_OF_BATCHES: weakref.WeakKeyDictionary[XRBatch, Surveys] = weakref.WeakKeyDictionary()


def recalled_surveys(batch: XRBatch, rows: Iterable[int]) -> Surveys:
    """The memory of these rows comes from their episodes' notes, so that a saved state goes on with it."""
    if batch not in _OF_BATCHES:
        source = batch.source
        memories = np.zeros((batch.count, batch.size), MEMORY)
        _OF_BATCHES[batch] = Surveys(desk_for(source, TUNED_GREEDY), workspace_for(source, count=batch.count), memories)
    surveys = _OF_BATCHES[batch]
    for row in rows:
        notes = batch.notes[row]
        memory = as_bytes(surveys.memories[row])
        recall_headings(notes, surveys.rules.headings[row])
        memory.data[:] = cast(bytes, notes.get(_NOTE) or bytes(len(memory)))
    return surveys


def note_memories(batch: XRBatch, rows: Iterable[int]) -> None:
    surveys = _OF_BATCHES[batch]
    for row in rows:
        note_headings(batch.notes[row], surveys.rules.headings[row])
        batch.notes[row][_NOTE] = surveys.memories[row].tobytes()


@compiled
def _watch_the_rule(envs: FlowEnvState, row: int, surveys: Surveys, pairings: int) -> None:
    env = at(envs, row)
    desk = at(surveys.desks, 0)
    rule = at(surveys.rules, row)
    since_slot = env.state.run.slot
    for _ in range(pairings):
        if env.state.run.over:
            break
        plan_tuned(env.state, env.channel, desk, rule)  # type: ignore[arg-type]
        remember(env.state, rule.headings, surveys.memories[row])
        play_plan(env.state, env.channel, desk)
    show_pairing(env, since_slot)


def watch_the_rule(batch: XRBatch, row: int, pairings: int) -> None:
    """Let `tuned-greedy` play on, and leave the memory that a network would have of that."""
    _watch_the_rule(batch.envs, row, recalled_surveys(batch, [row]), pairings)
    note_memories(batch, [row])
