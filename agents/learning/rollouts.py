"""Plays a network in many worlds at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from mmwave_gym import Cell, Schedule, check
from mmwave_gym.core.tables import Array
from mmwave_gym.envs.source import Source
from mmwave_gym.envs.worlds import Obs, Worlds

from ..schedulers.limits import checked_samples
from .network import LinkScorer, torch_threads

MOST_LINKS_A_BATCH = 2**21  # about 200 MB
TEMPERATURES = (1.0, 5.0)  # the samples spread between these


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


def _batch_size(cell: Cell) -> int:
    return max(MOST_LINKS_A_BATCH // cell.num_nodes**2, 1)


def greedy_slots(network: LinkScorer, frames: Sequence[tuple[Cell, int]]) -> Array:
    """The slots of one pass in each (cell, demand) of one size."""
    size, rng = _batch_size(frames[0][0]), np.random.default_rng(0)
    batches = (worlds_for(frames[first : first + size]) for first in range(0, len(frames), size))
    return np.concatenate([play(network, worlds, np.zeros(worlds.count), rng) for worlds in batches])


@torch_threads(1)
def best_rollout(
    network: LinkScorer, cell: Cell, demand: int, samples: int = 1, seed: int = 0, start: Schedule | None = None
) -> Schedule:
    """The network as a scheduler: the best of its greedy rollout and `samples` − 1 random ones."""
    temperatures = np.append(0, np.geomspace(*TEMPERATURES, checked_samples(samples) - 1))
    rng, size, found = np.random.default_rng(seed), _batch_size(cell), []
    for heat in np.split(temperatures, range(size, samples, size)):
        worlds = worlds_for([(cell, demand)] * len(heat))
        if start is not None:
            check(cell, demand, start, partial=True)
            _replay(worlds, start)
        found.append(worlds.schedule(int(play(network, worlds, heat, rng).argmin())))
    return min(found, key=lambda schedule: schedule.total_slots)


def _replay(worlds: Worlds, start: Schedule) -> None:
    frames = worlds.arrays.frame
    for number, pairing in enumerate(start.pairings, 1):
        for tx, rx in pairing.links:
            worlds.step(np.full(worlds.count, tx * worlds.size + rx), frames["done"].copy())
        if frames["length"][0] and not (start.last_is_open and number == len(start.pairings)):
            worlds.step(np.zeros(worlds.count, int), frames["done"].copy())
