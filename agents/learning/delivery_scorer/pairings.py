"""Plays `DeliveryScorer` in a batch of frames, with one pass a pairing."""

from typing import Any, NamedTuple

import numpy as np

from mmwave_gym.core.records import Array
from mmwave_gym.frames.frame_batch import FrameBatch

from ..input_parts import width_of
from . import choices
from .features import describe_pairings
from .layout import CHOICE_INPUT, SENDERS_KEPT, DeliveryObs, Inputs


class PairingMove(NamedTuple):
    """One pairing of the cells that were still playing."""

    rows: Array
    inputs: Inputs
    played: choices.Played
    values: Array
    rewards: Array


def _blank_played(decisions: int, size: int) -> choices.Played:
    most_choices = decisions * (SENDERS_KEPT * size + 1)
    return choices.Played(
        decisions=np.empty(decisions, choices.DECISION),
        candidate=np.empty(most_choices, np.int64),
        inputs=np.empty((most_choices, width_of(CHOICE_INPUT)), np.float32),
    )


def _filled_part(played: choices.Played, sampler: Array) -> choices.Played:
    decisions = sampler["decisions"].item()
    options = sampler["choices"].item()
    return choices.Played(
        played.decisions[:decisions].copy(), played.candidate[:options].copy(), played.inputs[:options].copy()
    )


def play_pairings(
    player: Any,
    batch: FrameBatch,
    temperatures: Array,
    rng: np.random.Generator,
    moves: list[PairingMove] | None = None,
) -> None:
    """Finish every frame. The pairings are added to `moves`."""
    assert batch.piece_obs is not None
    frames = batch.frames
    obs = DeliveryObs(**batch.current)
    envs = (batch.envs, batch.piece_obs, obs)
    scratch = choices.blank_choices(batch.size)
    sampler = np.zeros(1, choices.SAMPLER)
    sampler["stream"] = rng.integers(2**63)
    most_decisions = 0 if moves is None else batch.count * (batch.size // 2 + 1)
    played = _blank_played(most_decisions, batch.size)
    while len(rows := np.flatnonzero(~frames["done"])):
        inputs, offers = describe_pairings(obs, rows)
        weights, values = player.score_pairings(inputs)
        slots_before = frames["total_slots"][rows]
        sampler["choices"] = sampler["decisions"] = 0
        choices.fill_pairings(envs, rows, (offers, weights), temperatures, scratch, sampler, played)
        if moves is not None:
            rewards = (slots_before - frames["total_slots"][rows]) / frames["demand"][rows]
            moves.append(PairingMove(rows, inputs, _filled_part(played, sampler), values, rewards))
