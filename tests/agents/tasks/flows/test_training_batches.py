"""The compiled episodes that flows and XR are trained on."""

import math

import numpy as np
import pytest

from mmwave_agents.learning.budget import Budget
from mmwave_agents.tasks.flows import RECIPE, shortcuts
from mmwave_agents.tasks.flows.mixture import carried_mbps, draw_mixed_flows
from mmwave_agents.tasks.flows.ordinary import Traffic
from mmwave_agents.tasks.flows.shortcuts import DEBT_IN_MISSES
from mmwave_agents.tasks.xr import shortcuts as xr_shortcuts
from mmwave_agents.tasks.xr.mixture import draw_mixed_rooms
from mmwave_agents.training.arenas import ALL_TURNS, BatchArena
from mmwave_gym import Cell
from mmwave_gym.tasks import PairingRecipe
from support import FLOWS, XR, make

batch_of = shortcuts.FLOWS.batch_of


def arena_of(batch, recipe=None):
    return BatchArena(batch, ALL_TURNS, adds_inputs=False, recipe=recipe or PairingRecipe())


def budget_of(episodes, **options):
    return Budget(math.inf, pairings=episodes, twins=4, pairings_each=1, **options)


def stay_silent(arena, pairings):
    rows = np.arange(arena.count)
    return sum(arena.step(rows, np.zeros(arena.count, int)).rewards for _ in range(pairings))


def test_a_debt_is_in_step_with_the_charge_for_missing_all_that_waits():
    """Silence at a deadline of one pairing misses every pair, at a charge of 1 + `miss_cost` each."""
    arguments = {"flows": "downlink", "mbps": 3000, "miss_cost": 7}
    waiting = arena_of(batch_of(make(FLOWS, **arguments).unwrapped.source, [1, 2]), RECIPE)
    missing = arena_of(batch_of(make(FLOWS, deadline_slots=100, **arguments).unwrapped.source, [1, 2]))
    stay_silent(waiting, 4)
    charges = -stay_silent(missing, 5)  # the fifth pairing's packets have arrived by now
    assert charges.min() > 0
    assert waiting.debts(np.arange(2)) == pytest.approx(DEBT_IN_MISSES * charges * 7 / 8)
    assert not missing.debts(np.arange(2)).any()


@pytest.mark.parametrize(
    ("env_id", "draw"),
    [
        (FLOWS, shortcuts.FLOWS.draw_parts),
        (FLOWS, draw_mixed_flows),
        (XR, xr_shortcuts.XR.draw_parts),
        (XR, draw_mixed_rooms),
    ],
)
def test_twins_have_the_same_luck_and_other_episodes_do_not(env_id, draw):
    batch = draw(make(env_id, horizon_slots=9000).unwrapped, budget_of(8), np.random.default_rng(0))
    first, second = stay_silent(arena_of(batch), 40).reshape(2, 4)
    assert len(set(first)) == len(set(second)) == 1
    assert first[0] != second[0]


@pytest.mark.parametrize("may_mix_tasks", [False, True])
def test_the_mixture_of_xr_has_flows_only_for_a_network_that_can_play_both(may_mix_tasks):
    rng = np.random.default_rng(0)
    shown = [draw_mixed_rooms(None, budget_of(4, may_mix_tasks=may_mix_tasks), rng).current for _ in range(12)]
    assert {"bearings" in obs for obs in shown} == {True, not may_mix_tasks}


def test_the_gauge_finds_what_one_link_carries():
    """It carries 1,960 Mbit/s."""
    cell = {"scenario": Cell.from_rates([[0, 1], [1, 0]])}
    found = carried_mbps(shortcuts.FLOWS, cell, Traffic("downlink", {"burst_packets": 5}), np.random.default_rng(0))
    assert found == pytest.approx(1960, rel=0.2)
