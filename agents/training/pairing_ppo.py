"""PPO for `DeliveryScorer`, with one pass a pairing. Each link has its own ratio, and its pairing's advantage."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mmwave_gym.core.records import Array

from ..learning.delivery_scorer.choices import Played
from ..learning.delivery_scorer.layout import Inputs
from ..learning.delivery_scorer.pairings import PairingMove, play_pairings
from .episodic_ppo import EpisodicPPO, Experience, Losses, clipped_loss, targets_of, value_loss
from .settings import Training

NODE_PASSES_A_GROUP = 14_000  # nodes × pairings, which is what a group costs


class PairingPPO(EpisodicPPO):
    minibatch = 256
    value_weight = 1.0

    def __init__(self, network: nn.Module, settings: Training, arguments: Mapping[str, Any]) -> None:
        super().__init__(network, settings, arguments)
        if self._batch_drawer is None or not self._player.plays_by_pairing:
            raise ValueError(
                "pairing-ppo trains a DeliveryScorer with no wrapper and no other id; use maskable-ppo or episodic-ppo"
            )
        self.groups = 4 if settings.mixture else 1
        self._node_passes = NODE_PASSES_A_GROUP * (1 if settings.mixture else 2)

    def _frame_count(self, num_ues: int, pieces: int) -> int:
        pairings = 2.5 * pieces + num_ues.bit_length()
        most = self.settings.timesteps / (self.groups * num_ues * pieces)
        return max(round(min(self._node_passes / (max(num_ues, 15) * pairings), most)), 1)

    def _play(self, rng: np.random.Generator) -> Experience | None:
        batch = self._draw_batch(rng)
        moves: list[PairingMove] = []
        play_pairings(self._player, batch, np.ones(batch.count), rng, moves)
        if not moves:
            return None
        frames = batch.frames
        per_mean_pairing = frames["pairings"] * frames["demand"] / np.maximum(frames["total_slots"], 1)
        targets = targets_of(moves, per_mean_pairing, self.settings.gamma)
        return Experience(_as_one(moves), targets, int(frames["hops"].sum()))

    def _losses(self, group: Experience, rows: Array) -> Losses:
        """For the pairings in these rows. A decision is a step with several options, and an option is a candidate."""
        inputs, played = group.moves
        network: Any = self.network
        weights, values = network.score_pairings(Inputs._make(array[rows] for array in inputs))
        candidates_a_pairing = weights.shape[1]  # weights are (rows, candidates, choice inputs)

        def tensor(array: Array) -> Tensor:
            return torch.from_numpy(array.copy()).to(values.device)

        row_of_pairing = np.full(len(inputs.common), -1)  # (the group's pairings,); −1 outside these rows
        row_of_pairing[rows] = np.arange(len(rows))
        decisions = played.decisions[row_of_pairing[played.decisions["pairing"]] >= 0]  # (decisions,)
        decision_of_option, options = ragged_indices(decisions["first"], decisions["count"])  # (options,) each

        row_of_option = row_of_pairing[decisions["pairing"]][decision_of_option]
        candidate_of_option = row_of_option * candidates_a_pairing + played.candidate[options]
        option_weights = weights.flatten(0, 1).index_select(0, tensor(candidate_of_option))
        logits = (option_weights * tensor(played.inputs[options])).sum(1)  # (options,)
        log_probs = ragged_log_softmax(logits, tensor(decision_of_option), len(decisions))

        chosen_options = _run_starts(decisions["count"]) + decisions["chosen"]  # (decisions,)
        log_ratios = log_probs.index_select(0, tensor(chosen_options)) - tensor(decisions["log_prob"])
        advantages = tensor(group.targets.advantages[decisions["pairing"]])
        return Losses(
            policy=clipped_loss(log_ratios, advantages),
            value=value_loss(values, group.targets, rows, tolerance=1.0),
            entropy=-(log_probs.exp() * log_probs).sum(),
        )


def _as_one(moves: Sequence[PairingMove]) -> tuple[Inputs, Played]:
    """All the moves' arrays end to end, with each decision pointing into the joined ones."""
    pairings_before = 0
    options_before = 0
    for move in moves:
        move.played.decisions["pairing"] += pairings_before
        move.played.decisions["first"] += options_before
        pairings_before += len(move.rows)
        options_before += len(move.played.candidate)
    inputs = Inputs._make(map(np.concatenate, zip(*(move.inputs for move in moves), strict=True)))
    played = Played._make(map(np.concatenate, zip(*(move.played for move in moves), strict=True)))
    return inputs, played


def _run_starts(counts: Array) -> Array:
    """Where each run begins, once runs of these lengths lie end to end."""
    return np.cumsum(counts) - counts


def ragged_indices(firsts: Array, counts: Array) -> tuple[Array, Array]:
    """For runs of indices that begin at `firsts`: the run of each index, and the index itself."""
    run_of_index = np.repeat(np.arange(len(counts)), counts)
    place_in_run = np.arange(len(run_of_index)) - _run_starts(counts)[run_of_index]
    return run_of_index, firsts[run_of_index] + place_in_run


def ragged_log_softmax(logits: Tensor, run_of_logit: Tensor, runs: int) -> Tensor:
    """A log-softmax within each run."""
    highest = logits.new_full((runs,), -torch.inf).scatter_reduce(0, run_of_logit, logits.detach(), "amax")
    shifted = logits - highest.index_select(0, run_of_logit)  # so that no exponential overflows
    totals = shifted.new_zeros(runs).index_add(0, run_of_logit, shifted.exp())
    return shifted - totals.log().index_select(0, run_of_logit)
