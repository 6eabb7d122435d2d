"""Plays a network in many worlds at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from mmwave_gym import Cell
from mmwave_gym.core.tables import Array
from mmwave_gym.envs.source import Source
from mmwave_gym.envs.worlds import Obs, Worlds

from .network import LinkScorer


class Move(NamedTuple):
    """One step of the worlds that were still playing."""

    worlds: Array
    obs: Obs
    actions: Array
    log_probs: Array
    values: Array
    rewards: Array


def worlds_for(frames: Sequence[tuple[Cell, int]]) -> Worlds:
    """One world for each (cell, demand)."""
    worlds = Worlds(Source(num_ues=frames[0][0].num_ues), len(frames))
    for index, (cell, demand) in enumerate(frames):
        worlds.load(index, cell, demand)
    return worlds


def sample_actions(logits: torch.Tensor, temperatures: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """An action a row, and its log-probability. A temperature of 0 takes the best."""
    logits = logits.cpu()
    heat = torch.from_numpy(np.where(temperatures > 0, temperatures, 1).astype(np.float32))
    probs = (logits / heat[:, None]).softmax(1)
    cumulative = probs.cumsum(1)
    # The draw stays under the total, so it cannot land on a masked action at the end.
    draws = torch.from_numpy(rng.random((len(logits), 1), np.float32)) * (1 - 1e-6) * cumulative[:, -1:]
    actions = torch.searchsorted(cumulative, draws, right=True)[:, 0].numpy()
    if (greedy := temperatures == 0).any():
        actions[greedy] = logits.numpy()[greedy].argmax(1)
    return actions, np.log(probs.numpy()[np.arange(len(actions)), actions])


@torch.inference_mode()
def play(
    network: LinkScorer, worlds: Worlds, temperatures: Array, rng: np.random.Generator, moves: list[Move] | None = None
) -> Array:
    """Finish every world's frame, and give the slots of each. The steps are added to `moves`."""
    frames, seen = worlds.arrays.frame, worlds.seen
    actions = np.zeros(worlds.count, np.int64)
    while not (ended := frames["done"].copy()).all():
        playing = np.flatnonzero(~ended)
        obs = {key: array[playing] for key, array in seen.items()}
        logits, values = network(obs)
        actions[playing], log_probs = sample_actions(logits, temperatures[playing], rng)
        rewards = worlds.step(actions, ended).reward[playing]
        if moves is not None:
            moves.append(Move(playing, obs, actions[playing], log_probs, values.cpu().numpy(), rewards))
    return frames["total_slots"].copy()
