"""One step a pairing, against a plain loop over single links."""

import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import mmwave_gym
from mmwave_gym.wrappers import ObeyMask
from support import BUSY, CELL, DELIVERY, FLOWS, IDS, QUEUED, SQUARE, TRAFFIC, XR, OnlyTheAp, make, seeds, short

every_id = pytest.mark.parametrize("env_id", IDS)
VARIED = {
    CELL: [{}, {"routing": "pcds"}, {"interference": False}],
    TRAFFIC: [{}, {"load": 8}],
    DELIVERY: [{}, {"hidden_blockers": 20, "gain_error_db": 4, "switch_slots": 3}],
    FLOWS: [{}, {"flows": "downlink", **BUSY}, {"flows": "peers", "refresh_slots": 400, "refresh_cost_slots": 150}],
    XR: [{}, {"flows": "uplink", "sweep_slots": 200, "num_aps": 2}],
}


def has_closed(env, obs):
    return not (obs["open"].any() if env.spec.id in QUEUED else obs["frame"][5])


def link_by_link(env, obs, scores):
    """The pairing that the scores stand for, as one step."""
    total = 0.0
    invalid = False
    while True:
        legal = np.flatnonzero(obs["action_mask"])
        action = legal[np.argmax(scores[legal])]
        if scores[action] == -np.inf:
            masked = np.flatnonzero(obs["action_mask"] == 0)
            action = masked[0]
        obs, reward, terminated, truncated, info = env.step(action)
        total += reward
        invalid |= info["invalid_action"]
        if terminated or truncated or has_closed(env, obs):
            return obs, total, terminated, truncated, info | {"invalid_action": invalid}


def draw_scores(shape, kind, rng):
    scores = rng.integers(3, size=shape).astype(float) if kind == "ties" else rng.normal(size=shape) * 1e3
    return np.where(rng.random(shape) < 0.7, -np.inf, scores) if kind == "never" else scores


kinds = st.sampled_from(["plain", "ties", "never"])


@every_id
@settings(max_examples=25)
@given(st.data(), seeds, st.integers(2, 8), kinds)
def test_scores_and_single_links_give_the_same_episode(env_id, data, seed, num_ues, kind):
    arguments = data.draw(st.sampled_from(VARIED[env_id])) | {"num_ues": num_ues}
    by_links = make(env_id, **arguments)
    by_scores = make(env_id, actions="scores", **arguments)
    rng = np.random.default_rng(seed)
    obs, _ = by_links.reset(seed=seed)
    assert data_equivalence(by_scores.reset(seed=seed)[0], obs, exact=True)
    over = False
    while not over:
        scores = draw_scores(by_scores.action_space.shape, kind, rng)
        obs, reward, *rest = link_by_link(by_links, obs, scores)
        our_obs, our_reward, *our_rest = by_scores.step(scores)
        assert data_equivalence(our_obs, obs, exact=True)
        assert our_reward == pytest.approx(reward)
        np.testing.assert_equal(our_rest, rest)
        over = any(rest[:2])
    assert by_scores.unwrapped.report == by_links.unwrapped.report


@pytest.mark.parametrize("env_id", [CELL, DELIVERY, FLOWS, XR])
@pytest.mark.parametrize("kind", ["plain", "never"])
def test_a_vector_environment_takes_scores_as_single_ones_do(env_id, kind):
    arguments = short(env_id) | {"actions": "scores", "num_ues": 5}
    native = gymnasium.make_vec(env_id, 3, threads=2, **arguments)
    looped = gymnasium.make_vec(env_id, 3, vectorization_mode="sync", **arguments)
    assert native.action_space == looped.action_space
    native.reset(seed=4)
    looped.reset(seed=4)
    rng = np.random.default_rng(0)
    endings = 0
    for _ in range(25):
        scores = draw_scores(native.action_space.shape, kind, rng)
        ours = native.step(scores)
        assert data_equivalence(ours[:4], looped.step(scores)[:4], exact=True)
        endings += (ours[2] | ours[3]).sum()
    assert endings >= 3


def square(**arguments):
    env = gymnasium.make(CELL, scenario=SQUARE, demand=6, actions="scores", interference=False, **arguments)
    env.reset(seed=0)
    return env


def scored(**by_link):
    """`l01=2` scores the link from 0 to 1. Closing has 0, and every other link −1."""
    scores = np.array([0.0] + [-1.0] * 15)
    for name, score in by_link.items():
        scores[int(name[1]) * 4 + int(name[2])] = score
    return scores


def pairings(env):
    return [set(pairing.links) for pairing in env.unwrapped.schedule.pairings]


def test_the_score_of_closing_is_the_threshold_that_a_link_must_pass():
    env = square()
    assert env.step(scored(l01=5))[1] == -2 / 6  # a side carries 3 packets a slot
    env.step(scored(l03=0.5, l12=-0.5))
    env.step(scored(l32=-0.5))  # a frame's pairing cannot close empty, so the best link comes whatever its score
    assert pairings(env) == [{(0, 1)}, {(0, 3)}, {(3, 2)}]


def test_a_tie_goes_to_the_lowest_action():
    env = square()
    env.step(scored(l03=1, l01=1))
    env.step(scored(l03=1, l12=0))  # closing is action 0
    assert pairings(env) == [{(0, 1)}, {(0, 3)}]


@every_id
def test_the_space_is_a_box_that_passes_the_checker(env_id):
    env = make(env_id, actions="scores", num_ues=3).unwrapped
    assert env.action_space == gymnasium.spaces.Box(-1, 1, (3 * 7**2 + 7 if env_id == XR else 16,), np.float32)
    assert env.actions == "scores"
    check_env(env, skip_render_check=True)


@pytest.mark.parametrize("env_id", [CELL, DELIVERY, FLOWS, TRAFFIC])  # XR checks as flows does, with more actions
@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ([0, 0, 0, np.nan], "score of action 3 is NaN"),
        (1, r"in shape \(4,\); got shape \(\)"),
        ([0.0] * 5, r"got shape \(5,\)"),
        (["a"] * 4, "a number for each action"),
    ],
)
def test_bad_scores_are_refused_and_change_nothing(env_id, action, cause):
    env = make(env_id, actions="scores", num_ues=1)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match=cause):
        env.step(action)
    assert data_equivalence(env.step([0, 1, 0, 0]), twin.step([0, 1, 0, 0]))


def test_nan_in_a_batch_names_its_sub_environment():
    envs = gymnasium.make_vec(CELL, 3, actions="scores", num_ues=1)
    envs.reset(seed=0)
    with pytest.raises(ValueError, match="action 1 of sub-environment 2 is NaN"):
        envs.step([[0] * 4, [0] * 4, [0, np.nan, 0, 0]])


def test_strict_refuses_a_pairing_that_runs_out_of_scores_midway_and_loses_nothing():
    env = square(strict=True)
    env.step(scored(l01=1))
    only_one_link = np.where(scored(l03=1) > 0, 1, -np.inf)
    with pytest.raises(ValueError, match="-inf, which counts as a masked action"):
        env.step(only_one_link)
    assert pairings(env) == [{(0, 1)}]
    assert env.step(np.where(scored(l03=1, l12=1) > 0, 1, -np.inf))[2]  # it closes by itself


def test_a_link_that_a_wrapper_forbids_stays_out_of_the_whole_pairing():
    env = ObeyMask(OnlyTheAp(square()))
    env.reset(seed=0)
    assert not env.step(scored(l01=1))[4]["invalid_action"]
    env.step(scored(l00=-np.inf, l12=9, l03=1))
    assert env.step(np.full(16, -np.inf))[4]["invalid_action"]
    assert pairings(env) == [{(0, 1)}, {(0, 3)}, {(0, 2)}]


def test_other_forms_of_action_are_refused():
    with pytest.raises(ValueError, match="links, scores"):
        gymnasium.make(FLOWS, actions="score")
    with pytest.raises(ValueError, match="unknown argument 'actions'"):
        mmwave_gym.parallel_env(actions="scores")
