"""What every environment shares: its arguments as attributes, its states, and the wrappers."""

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from mmwave_agents import make_policy
from support import CELL, DELIVERY, IDS, TRAFFIC, legal_action, make, play, random_cell

every_id = pytest.mark.parametrize("env_id", IDS)


def go_on(env, obs):
    rng, steps = np.random.default_rng(0), []
    for _ in range(70):
        steps.append(env.step(legal_action(obs, rng)))
        obs = env.reset()[0] if any(steps[-1][2:4]) else steps[-1][0]
    return steps


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (CELL, {}),
        (CELL, {"routing": "pcds", "room": {"blockers": 3}}),
        (
            TRAFFIC,
            {"area_m": 1, "horizon_slots": 3000, "load": 0.02, "room": {"blockers": 3, "blocker_speed_mps": 100}},
        ),
        (DELIVERY, {"hidden_blockers": 9, "gain_error_db": 3}),
    ],
)
def test_a_state_can_be_set_many_times_and_in_another_environment(env_id, arguments):
    env, other = (make(env_id, **arguments).unwrapped for _ in range(2))
    obs, _ = env.reset(seed=0)
    for _ in range(4):
        obs = env.step(np.flatnonzero(obs["action_mask"])[-1])[0]
    state, before = env.get_state(), (env.cell, env.schedule)
    expected = go_on(env, obs)
    for each in (env, env, other):
        assert data_equivalence(each.set_state(state), obs, exact=True)
        assert (each.cell, each.schedule) == before
        assert data_equivalence(go_on(each, obs), expected, exact=True)


def test_a_state_brings_its_own_antenna_and_a_planner_goes_on_from_it():
    wide, env = make(scenario=random_cell(1, 8, beamwidth_deg=120)).unwrapped, make(num_ues=8).unwrapped
    policy = make_policy("optimal", env)
    play(env, policy), wide.reset(), wide.step(1)
    obs, done = env.set_state(wide.get_state()), False
    while not done:
        action = policy.predict(obs)[0]
        obs, _, done, _, _ = step = env.step(action)
        assert data_equivalence(step, wide.step(action), exact=True)
    with pytest.raises(ValueError, match="does not fit"):
        make(num_ues=7).unwrapped.set_state(wide.get_state())
    with pytest.raises(ResetNeeded):
        make().unwrapped.get_state()


@pytest.mark.parametrize("own", [{}, {"room": {"blockers": 2}}, {"scenario": "paper"}])
@pytest.mark.parametrize(
    "other",
    [
        {"switch_slots": 50},
        {"interference": False, "demand": 7},
        {"radio": {"beamwidth_deg": 80, "margin_db": 3}},
        {"hidden_blockers": 20, "holders": [1], "audience": [2]},
    ],
)
def test_another_environments_state_leaves_nothing_in_later_episodes(own, other):
    donor, used, fresh = (gymnasium.make(DELIVERY, num_ues=6, **each).unwrapped for each in (other, own, own))
    donor.reset(seed=1)
    used.set_state(donor.get_state())
    assert data_equivalence(play(used, seed=2), play(fresh, seed=2), exact=True)
