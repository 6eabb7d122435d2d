"""PPO for `DeliveryScorer`, with one pass a pairing. Each link has its own ratio, and its pairing's advantage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import nn

from mmwave_gym.core.tables import Array

from ..learning.delivery_choices import Played
from ..learning.delivery_layout import Inputs
from ..learning.rollouts import PairingMove, play_pairings
from .episodic_ppo import EpisodicPPO, Experience, Losses, clipped_loss, targets_of, value_loss
from .settings import Training

NODE_PASSES_A_GROUP = 14_000  # nodes × pairings, which is what a group costs


class PairingPPO(EpisodicPPO):
    minibatch = 256
    value_weight = 1.0

    def __init__(self, network: nn.Module, settings: Training, arguments: Mapping[str, Any]) -> None:
        super().__init__(network, settings, arguments)
        if arguments.get("wrapper") is not None or not self._player.plays_by_pairing:
            raise ValueError("pairing-ppo trains a DeliveryScorer with no wrapper; use maskable-ppo or episodic-ppo")
        self.groups = 4 if settings.mixture else 1
        self._node_passes = NODE_PASSES_A_GROUP * (1 if settings.mixture else 2)

    def _episode_count(self, num_ues: int, pieces: int) -> int:
        pairings = 2.5 * pieces + num_ues.bit_length()
        most = self.settings.timesteps / (self.groups * num_ues * pieces)
        return max(round(min(self._node_passes / (max(num_ues, 15) * pairings), most)), 1)

    def _play(self, rng: np.random.Generator) -> Experience | None:
        batch = self._draw_batch(rng)
        moves = list[PairingMove]()
        play_pairings(self._player, batch, np.ones(batch.count), rng, moves)
        if not moves:
            return None
        pairings = choices = 0
        for move in moves:
            move.played.decisions["pairing"] += pairings
            move.played.decisions["first"] += choices
            pairings = pairings + len(move.rows)
            choices = choices + len(move.played.candidate)
        inputs = Inputs._make(map(np.concatenate, zip(*(move.inputs for move in moves), strict=True)))
        played = Played._make(map(np.concatenate, zip(*(move.played for move in moves), strict=True)))
        frames = batch.frames
        per_mean_pairing = frames["pairings"] * frames["demand"] / np.maximum(frames["total_slots"], 1)
        return Experience(
            (inputs, played), targets_of(moves, per_mean_pairing, self.settings.gamma), int(frames["hops"].sum())
        )

    def _losses(self, group: Experience, rows: Array) -> Losses:
        inputs, played = group.moves
        weights, values = self.network.score_pairings(Inputs._make(array[rows] for array in inputs))  # type: ignore[operator]

        places = np.full(len(inputs.common), -1)
        places[rows] = np.arange(len(rows))
        decisions = played.decisions[places[played.decisions["pairing"]] >= 0]
        counts = decisions["count"]
        owners = np.repeat(np.arange(len(counts)), counts)
        starts = np.cumsum(counts) - counts
        choices = np.arange(counts.sum()) + (decisions["first"] - starts)[owners]
        candidates = places[decisions["pairing"]][owners] * weights.shape[1] + played.candidate[choices]
        arrays = (
            owners,
            candidates,
            played.inputs[choices],
            starts + decisions["chosen"],
            decisions["log_prob"].copy(),
        )
        owner, candidate, choice_inputs, chosen, old_log_probs, advantages = (
            torch.from_numpy(array).to(values.device)
            for array in (*arrays, group.targets.advantages[decisions["pairing"]])
        )

        # A softmax over each decision's own choices.
        logits = (weights.flatten(0, 1).index_select(0, candidate) * choice_inputs).sum(1)
        tops = logits.new_full((len(counts),), -torch.inf).scatter_reduce(0, owner, logits.detach(), "amax")
        logits = logits - tops.index_select(0, owner)
        log_probs = logits - logits.new_zeros(len(counts)).index_add(0, owner, logits.exp()).log().index_select(
            0, owner
        )
        return (
            clipped_loss(log_probs.index_select(0, chosen) - old_log_probs, advantages),
            value_loss(values, group.targets, rows, tolerance=1.0),
            -(log_probs.exp() * log_probs).sum(),
        )
