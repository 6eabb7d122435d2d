"""`parallel_env(local=True)`, in which an agent knows only what it has heard."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test

from mmwave_gym import Cell, parallel_env
from support import SQUARE


def on_the_square(pairings, true_cell=None, **arguments):
    env = parallel_env(scenario=SQUARE, local=True, strict=True, **{"demand": 12, "pieces": 2} | arguments)
    observations, _ = env.reset(options=None if true_cell is None else {"true_cell": true_cell})
    for links in pairings:
        observations, rewards, *_ = env.step({env.possible_agents[tx]: rx for tx, rx in links})
    return env, observations, rewards["AP"] if pairings else 0


@pytest.mark.parametrize("arguments", [{}, {"hidden_blockers": 10, "gain_error_db": 3, "holders": [2]}])
def test_pettingzoos_own_test_passes(arguments):
    parallel_api_test(parallel_env(num_ues=4, pieces=3, local=True, **arguments), 300)


def test_an_agent_starts_by_knowing_the_holders_and_nothing_of_the_geometry():
    _, observations, _ = on_the_square([], holders=[2])
    assert observations["UE1"]["lacking"].tolist() == [[0, 0], [0, 0], [0, 0], [1, 1]]
    assert not observations["UE1"].keys() & {"directions", "path_gain", "strain"}


def test_only_the_ends_of_a_link_that_is_heard_learn_from_it():
    _, observations, _ = on_the_square([[(0, 1)], [(0, 3), (1, 2)], [(0, 1), (3, 1)]])
    # UE 1 got piece 0, passed it to UE 2, and then heard the AP, which is stronger than UE 3.
    assert observations["UE1"]["lacking"].tolist() == [[0, 0], [0, 0], [0, 1], [1, 1]]
    assert observations["UE1"]["since_heard"].tolist() == [0, 0, 1, 3]
    assert observations["UE3"]["lacking"][1].tolist() == [1, 1]
    assert observations["AP"]["lacking"][2].tolist() == [1, 1]


def test_a_link_with_nothing_to_bring_takes_its_time_and_informs_both_ends():
    before = [[(0, 1)], [(0, 1)], [(1, 2)], [(1, 2)]]
    assert on_the_square(before)[1]["AP"]["action_mask"].tolist() == [1, 0, 1, 1]
    env, observations, reward = on_the_square([*before, [(0, 2)]])
    assert reward == -3 / 12  # six packets across the diagonal
    assert observations["AP"]["action_mask"].tolist() == [1, 0, 0, 1]
    assert (observations["UE2"]["since_heard"][0], env.report["failed_links"]) == (0, 0)


def test_a_sender_learns_nothing_from_a_receiver_that_only_overheard_it():
    pairings = [[(0, 1)], [(0, 3), (1, 2)]]
    clear, blocked = (on_the_square(pairings, cell)[1] for cell in (SQUARE, SQUARE.replace(blockers=[(1, 1)])))
    assert data_equivalence(clear["AP"], blocked["AP"], exact=True)
    assert (clear["UE2"]["rates"][0], blocked["UE2"]["rates"][0]) == pytest.approx((2 / 3, 0))


@given(st.integers(0, 10**6), st.booleans())
def test_episodes_that_differ_only_in_what_an_agent_has_not_heard_look_the_same_to_it(seed, is_hidden):
    """The AP and UEs 1 to 3 act alike in both. The other four stand and act otherwise, too far off to be heard."""
    near = np.random.default_rng(seed).uniform(0, 9, (4, 2))
    histories = []
    for twin in (1, 2):
        far = 1e6 + np.random.default_rng([seed, twin]).uniform(0, 2 * twin**3, (4, 2))
        cell = Cell.from_positions([*near, *far])
        env = parallel_env(scenario=cell, pieces=4, holders=[4], local=True, max_pairings=25)
        observations, _ = env.reset(options={"true_cell": cell.replace(blockers=[near.mean(axis=0)][:is_hidden])})
        rngs = [np.random.default_rng([seed, node, twin * (node > 3)]) for node in range(8)]
        histories.append([])
        while env.agents:
            masks = [obs["action_mask"] for obs in observations.values()]
            choices = [int((rng.random(8) * mask).argmax()) for rng, mask in zip(rngs, masks, strict=True)]
            observations, *_ = env.step(dict(zip(env.agents, choices, strict=True)))
            assert all(env.observation_space(agent).contains(obs) for agent, obs in observations.items())
            histories[-1].append(list(observations.values())[:4])
    shared = min(map(len, histories))
    assert data_equivalence(histories[0][:shared], histories[1][:shared], exact=True)


def test_what_two_neighbours_exchange_is_hidden_from_a_third_only_in_the_local_form():
    seen = {}
    for local in (True, False):
        for actions in ({"UE1": 2}, {}):
            env = parallel_env(scenario=SQUARE, pieces=2, local=local)
            env.reset()
            env.step({"AP": 1})
            seen.setdefault(local, []).append(env.step(actions)[0]["UE3"])
    assert data_equivalence(*seen[True], exact=True)
    assert not data_equivalence(*seen[False], exact=True)
