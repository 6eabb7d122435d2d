"""PPO's losses, for some of the turns that a group played."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mmwave_gym.basics.kinds import Array, Observed

from ..learning.choices import Played, ragged_indices, run_starts
from ..learning.torch_player import TorchPlayer, require_numbers
from .advantages import Targets, value_loss
from .method import Method

CLIP = 0.2


class Experience(NamedTuple):
    """The turns of one group, end to end."""

    inputs: tuple[Observed, ...]  # the chooser's
    played: Played
    first_terms: Array  # of each decision
    term_counts: Array
    targets: Targets
    advantages: Array  # of each decision
    bundles: Array  # the same number for turns that must share a minibatch
    kept_turns: Array  # to learn from
    steps: int


class Losses(NamedTuple):
    """Each is summed over a minibatch."""

    policy: Tensor
    value: Tensor
    entropy: Tensor


def losses_of(player: TorchPlayer, method: Method, group: Experience, rows: Array) -> Losses:
    """For the turns in these rows."""
    played = group.played
    weights, first_candidates, values = method.chooser.score_again(player, group.inputs, rows)
    require_numbers(player.module, values, "a value")

    def tensor(array: Array) -> Tensor:
        return torch.from_numpy(np.ascontiguousarray(array)).to(values.device)

    row_of_turn = np.full(len(group.targets.returns), -1)  # −1 outside these rows
    row_of_turn[rows] = np.arange(len(rows))
    numbers = np.flatnonzero(row_of_turn[played.decisions["turn"]] >= 0)  # (decisions,)
    decisions = played.decisions.take(numbers)
    first_options = run_starts(decisions["count"])
    decision_of_option = np.repeat(np.arange(len(decisions)), decisions["count"])  # (options,)

    decision_of_term, terms = ragged_indices(group.first_terms[numbers], group.term_counts[numbers])  # (terms,)
    first_candidate = first_candidates[row_of_turn[decisions["turn"]]]  # (decisions,)
    candidate_of_term = first_candidate[decision_of_term] + played.candidate[terms]
    option_of_term = (first_options - decisions["first"])[decision_of_term] + played.option[terms]
    term_values = (weights.index_select(0, tensor(candidate_of_term)) * tensor(played.inputs[terms])).sum(1)
    logits = term_values.new_zeros(len(decision_of_option)).index_add(0, tensor(option_of_term), term_values)
    log_probs = _ragged_log_softmax(logits, tensor(decision_of_option), len(decisions))

    chosen = log_probs.index_select(0, tensor(first_options + decisions["chosen"]))  # (decisions,)
    advantages = tensor(group.advantages[numbers])
    return Losses(
        policy=clipped_loss(chosen - tensor(decisions["log_prob"].copy()), advantages),
        value=value_loss(values, group.targets, rows, method.value_tolerance),
        entropy=-(log_probs.exp() * log_probs).sum(),
    )


def _ragged_log_softmax(logits: Tensor, run_of_logit: Tensor, runs: int) -> Tensor:
    """A log-softmax within each run."""
    highest = logits.new_full((runs,), -torch.inf).scatter_reduce(0, run_of_logit, logits.detach(), "amax")
    shifted = logits - highest.index_select(0, run_of_logit)  # so that no exponential overflows
    totals = shifted.new_zeros(runs).index_add(0, run_of_logit, shifted.exp())
    return shifted - totals.log().index_select(0, run_of_logit)


def clipped_loss(log_ratios: Tensor, advantages: Tensor) -> Tensor:
    ratios = log_ratios.exp()
    return -torch.minimum(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages).sum()
