import numpy as np
import pytest
import torch

from mmwave_agents.learning.choices import DECISION, NO_ANSWER, SENDS, SWEEPS
from mmwave_agents.training.advantages import (
    Targets,
    Turn,
    advantages_of,
    minibatches,
    targets_of,
    targets_of_twins,
    turns_to_learn_from,
    value_loss,
)


def turns_of(rewards):
    """From a row for each time, with every value 0."""
    return [Turn(rows=np.arange(len(row)), rewards=row, values=np.zeros(len(row))) for row in rewards]


def test_an_episode_that_was_cut_short_is_credited_with_the_value_of_where_it_stood():
    targets = targets_of(turns_of(-np.ones((2, 2))), np.ones(2), np.array([0, -8]), gamma=0.5, gae_lambda=1)
    assert targets.returns.tolist() == [-1.5, -1.5 - 8 / 4, -1, -1 - 8 / 2]


def test_the_luck_that_twins_share_changes_no_advantage():
    rng = np.random.default_rng(0)
    merits = rng.normal(size=(6, 8))
    luck = 50 * rng.normal(size=(6, 2)).repeat(4, axis=1)
    plain, lucky = (targets_of_twins(turns_of(each), 4, np.zeros(8), 0.9, 0.8) for each in (merits, merits + luck))
    assert lucky.advantages == pytest.approx(plain.advantages, abs=1e-3)
    assert np.argsort(plain.advantages[-4:]).tolist() == np.argsort(merits[-1, 4:]).tolist()


def test_minibatches_keep_twins_together_and_their_common_error_hardly_counts():
    rng = np.random.default_rng(0)
    targets = targets_of_twins(turns_of(rng.normal(size=(6, 8))), 4, np.zeros(8), 0.9, 0.8)
    parts = minibatches(targets.teams, 3, rng)
    assert sorted(np.concatenate(parts)) == list(range(48))
    assert all(set(np.bincount(part // 4)) <= {0, 4} for part in parts)

    rows = np.arange(48)
    exact = torch.from_numpy(targets.returns)
    all_off, each_off = (value_loss(exact + error, targets, rows, 1.0) for error in (1, torch.tensor([1, -1] * 24)))
    assert 0 < all_off < each_off / 20


def test_sweeps_are_judged_only_against_other_sweeps():
    decisions = np.zeros(6, DECISION)
    decisions["turn"] = range(6)
    decisions["answer"] = [SWEEPS, SWEEPS, SENDS, SENDS, NO_ANSWER, NO_ANSWER]
    targets = Targets(np.array([-5.0, -3, 1, 2, 7, 8]), np.zeros(6), np.ones(6))
    assert advantages_of(decisions, targets).tolist() == [-1, 1, -0.5, 0.5, 7, 8]


def test_episodes_without_a_dear_miss_count_for_less_than_those_with_one():
    rewards = np.random.default_rng(0).normal(size=(6, 8))
    quiet, eventful = (
        targets_of_twins(turns_of(size * rewards), 4, np.zeros(8), 0.9, 0.8, miss_charge=100).advantages.std()
        for size in (0.03, 30)
    )
    assert quiet < 0.2 < 0.8 < eventful


def test_every_turn_with_a_decision_is_learnt_from_with_its_twins_and_a_quarter_of_the_others():
    bundles = np.arange(2000).repeat(2)
    kept = turns_to_learn_from(bundles, np.array([7, 100]), np.random.default_rng(0))
    assert {6, 7, 100, 101} <= set(kept)
    assert len(kept) == pytest.approx(1000, rel=0.15)
