"""The compiled episodes that flows is trained on."""

import math

import numpy as np
import pytest

from mmwave_agents.learning.budget import Budget
from mmwave_agents.tasks.flows.mixture import draw_mixed_flows
from mmwave_agents.tasks.flows.shortcuts import DEBT_IN_MISSES, batch_of, draw_flows, flow_debts
from mmwave_agents.training.arenas import ALL_TURNS, BatchArena
from support import FLOWS, make


def arena_of(batch, debts=None):
    return BatchArena(batch, ALL_TURNS, adds_inputs=False, debts=debts)


def budget_of(episodes):
    return Budget(math.inf, pairings=episodes, pairings_each=1)


def stay_silent(arena, pairings):
    rows = np.arange(arena.count)
    return sum(arena.step(rows, np.zeros(arena.count, int)).rewards for _ in range(pairings))


def test_a_debt_is_in_step_with_the_charge_for_missing_all_that_waits():
    """Silence at a deadline of one pairing misses every pair, at a charge of 1 + `miss_cost` each."""
    arguments = {"flows": "downlink", "mbps": 3000, "miss_cost": 7}
    waiting = arena_of(batch_of(make(FLOWS, **arguments).unwrapped.source, [1, 2]), debts=flow_debts)
    missing = arena_of(batch_of(make(FLOWS, deadline_slots=100, **arguments).unwrapped.source, [1, 2]))
    stay_silent(waiting, 4)
    charges = -stay_silent(missing, 5)  # the fifth pairing's packets have arrived by now
    assert charges.min() > 0
    assert waiting.debts(np.arange(2)) == pytest.approx(DEBT_IN_MISSES * charges * 7 / 8)
    assert not missing.debts(np.arange(2)).any()


@pytest.mark.parametrize("draw", [draw_flows, draw_mixed_flows])
def test_twins_have_the_same_luck_and_other_episodes_do_not(draw):
    batch = draw(make(FLOWS).unwrapped, budget_of(8), np.random.default_rng(0))
    first, second = stay_silent(arena_of(batch), 40).reshape(2, 4)
    assert len(set(first)) == len(set(second)) == 1
    assert first[0] != second[0]


def test_the_mixture_leaves_out_uplink_and_large_cells_as_the_manual_says():
    rng = np.random.default_rng(0)
    shown = [draw_mixed_flows(make(FLOWS).unwrapped, budget_of(4), rng).current for _ in range(60)]
    assert 22 < max(obs["rates"].shape[1] - 1 for obs in shown) <= 32
    assert not any(obs["audience"][:, :, 0].any() for obs in shown)
