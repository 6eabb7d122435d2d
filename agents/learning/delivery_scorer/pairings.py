"""Plays `DeliveryScorer` in a batch of frames, with one pass a pairing."""

from typing import Any

import numpy as np

from mmwave_gym.core.records import Array
from mmwave_gym.frames.frame_batch import FrameBatch

from ..choices import new_sampler
from . import choices
from .features import describe_pairings
from .layout import DeliveryObs


def play_pairings(player: Any, batch: FrameBatch, temperatures: Array, rng: np.random.Generator) -> None:
    """Finish every frame."""
    assert batch.piece_obs is not None
    obs = DeliveryObs(**batch.current)
    envs = (batch.envs, batch.piece_obs, obs)
    scratch = choices.blank_choices(batch.size)
    sampler = new_sampler(rng)
    while len(rows := np.flatnonzero(~batch.ended)):
        inputs, offers = describe_pairings(obs, rows)
        weights, _ = player.score_pairings(inputs)
        choices.fill_pairings(envs, rows, (offers, weights), temperatures, scratch, sampler)
