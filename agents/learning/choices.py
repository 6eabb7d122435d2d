"""What a trainer must know of the choices that made some turns, whichever network made them.

A *decision* picks one of its *options*, by the softmax of their logits. An option's logit is the sum of its *terms*. A
term is a row of inputs times the weights that the network gave one of the turn's *candidates*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core.records import record

SAMPLER = record(stream="u8", decisions="i8", options="i8", terms="i8")  # random numbers, and how much is filled
NO_ANSWER, SENDS, SWEEPS = range(3)
DECISION = record(
    turn="i8",
    first="i8",  # option
    count="i8",
    chosen="i8",
    log_prob="f4",
    answer="i4",  # to whether to sweep, if that was the question
)


class Played(NamedTuple):
    decisions: Array  # DECISION
    option: Array  # int64 (terms,), rising
    candidate: Array  # int64 (terms,), counted within its turn
    inputs: Array  # float32 (terms, weights of a candidate)


def new_sampler(rng: np.random.Generator) -> Array:
    sampler = np.zeros(1, SAMPLER)
    sampler["stream"] = rng.integers(2**63)
    return sampler


def blank_played(decisions: int, terms: int, inputs: int) -> Played:
    return Played(
        decisions=np.zeros(decisions, DECISION),
        option=np.empty(terms, np.int64),
        candidate=np.empty(terms, np.int64),
        inputs=np.empty((terms, inputs), np.float32),
    )


def filled_part(played: Played, sampler: Array) -> Played:
    decisions, *of_terms = played
    terms = sampler["terms"].item()
    return Played(decisions[: sampler["decisions"].item()].copy(), *(array[:terms].copy() for array in of_terms))


def joined_choices(parts: Sequence[Played], turns: Sequence[int]) -> Played:
    """End to end, with each part's options and turns counted on from those before it."""
    turns_before = 0
    options_before = 0
    for part, count in zip(parts, turns, strict=True):
        part.decisions["turn"] += turns_before
        part.decisions["first"] += options_before
        part.option[:] += options_before
        turns_before += count
        options_before += int(part.decisions["count"].sum())
    return Played._make(map(np.concatenate, zip(*parts, strict=True)))


def run_starts(counts: Array) -> Array:
    """Where each run begins, once runs of these lengths lie end to end."""
    return np.cumsum(counts) - counts


def ragged_indices(firsts: Array, counts: Array) -> tuple[Array, Array]:
    """For runs of indices that begin at `firsts`: the run of each index, and the index itself."""
    run_of_index = np.repeat(np.arange(len(counts)), counts)
    return run_of_index, np.arange(len(run_of_index)) + (firsts - run_starts(counts))[run_of_index]


def sample_actions(logits: Array, temperatures: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """An action a row, and its log-probability. A temperature of 0 takes the best."""
    heat = np.where(temperatures > 0, temperatures, 1).astype(np.float32)[:, None]
    shifted = np.maximum((logits - logits.max(axis=1, keepdims=True)) / heat, -80)
    cumulative = (np.exp(shifted) * (shifted > -80)).cumsum(axis=1)
    # The draw stays under the total, so it cannot land on a masked action at the end.
    draws = rng.random((len(logits), 1), np.float32) * np.float32(1 - 1e-6) * cumulative[:, -1:]
    actions = np.where(temperatures > 0, (cumulative > draws).argmax(axis=1), logits.argmax(axis=1))
    return actions, shifted[np.arange(len(actions)), actions] - np.log(cumulative[:, -1])
