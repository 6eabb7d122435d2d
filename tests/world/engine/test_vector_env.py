import copy
import multiprocessing
import threading

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3.common.vec_env import DummyVecEnv

from mmwave_agents import make_vec_env
from support import CELL, cells, make, random_cell, seeds

ARGUMENTS = st.one_of(
    st.builds(dict, scenario=cells(30)),
    st.builds(dict, num_ues=st.integers(1, 30), interference=st.booleans(), area_m=st.sampled_from([10, 90])),
    st.sampled_from([{"routing": "pcds"}, {"demand": (1, 9)}, {"room": {"blockers": 5}, "radio": {"shadowing_db": 4}}]),
)


def mostly_legal(obs, rng):
    return (rng.random(obs["action_mask"].shape) ** 50 + obs["action_mask"] * 0.98).argmax(axis=1)


@settings(max_examples=30)
@given(ARGUMENTS, seeds)
def test_the_native_vector_env_steps_like_single_ones(arguments, seed):
    native, looped = (gymnasium.make_vec(CELL, 3, mode, **arguments) for mode in ("vector_entry_point", "sync"))
    rng, (obs, _) = np.random.default_rng(seed), native.reset(seed=seed)
    assert data_equivalence(obs, looped.reset(seed=seed)[0], exact=True)
    for _ in range(80):
        actions = mostly_legal(obs, rng)
        (obs, *rest, info), (*expected, expected_info) = native.step(actions), looped.step(actions)
        assert data_equivalence([obs, *rest], expected, exact=True)
        assert all(np.array_equal(info[key], value) for key, value in expected_info.items())


@settings(max_examples=30)
@given(ARGUMENTS, seeds)
def test_the_sb3_vector_env_steps_like_single_ones(arguments, seed):
    ours, looped = make_vec_env(3, seed=seed, **arguments), DummyVecEnv([lambda: make(**arguments)] * 3)
    looped.seed(seed)
    rng, obs = np.random.default_rng(seed), ours.reset()
    assert data_equivalence(obs, dict(looped.reset()), exact=True)
    for _ in range(80):
        actions = mostly_legal(obs, rng)
        (obs, *rest, infos), (expected_obs, *expected, expected_infos) = ours.step(actions), looped.step(actions)
        assert data_equivalence([obs, *rest], [dict(expected_obs), *expected], exact=True)
        for info, expected_info in zip(infos, expected_infos, strict=True):
            assert data_equivalence({key: info[key] for key in info if key != "episode"}, expected_info, exact=True)
        assert np.array_equal(ours.env_method("action_masks"), obs["action_mask"])


def trace(envs, steps=40):
    rng, (obs, _), seen = np.random.default_rng(0), envs.reset(seed=0), []
    for _ in range(steps):
        seen.append(envs.step(mostly_legal(obs, rng)))
        obs = seen[-1][0]
    return seen


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_change_no_result(threads):
    alone, shared = (trace(gymnasium.make_vec(CELL, 301, threads=count)) for count in (1, threads))
    assert data_equivalence(alone, shared, exact=True)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_survive_torch_fork_and_copying():
    envs = gymnasium.make_vec(CELL, 200, threads=2)
    expected = trace(envs)
    torch.ones(200, 200) @ torch.ones(200, 200)

    def again():
        assert data_equivalence(trace(envs), expected, exact=True)

    child = multiprocessing.get_context("fork").Process(target=again, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    assert data_equivalence(trace(copy.deepcopy(envs)), expected, exact=True)


def test_closing_ends_the_threads():
    before = set(threading.enumerate())
    trace(envs := gymnasium.make_vec(CELL, 200, threads=3), 2)
    helpers = set(threading.enumerate()) - before
    envs.close()
    assert [helper.join(10) or helper.is_alive() for helper in helpers] == [False, False]


def test_each_sub_environment_may_have_a_cell_and_an_antenna_of_its_own():
    given_cells = [random_cell(0, 8, beamwidth_deg=width) for width in (30, 90, 180)]
    envs, singles = gymnasium.make_vec(CELL, 3, num_ues=8), [make(scenario=cell) for cell in given_cells]
    trace(envs, 1)
    obs, _ = envs.reset(options={"cell": given_cells})
    for env in singles:
        env.reset()
    for _ in range(7):
        actions = 80 - obs["action_mask"][:, ::-1].argmax(axis=1)
        obs = envs.step(actions)[0]
        masks = [env.step(action)[0]["action_mask"] for env, action in zip(singles, actions, strict=True)]
        assert np.array_equal(obs["action_mask"], masks)


def test_bad_actions_never_reach_compiled_code():
    envs = gymnasium.make_vec(CELL, 2)
    with pytest.raises(ResetNeeded):
        envs.step([1, 1])
    envs.reset()
    for actions in ([1], [1, -1], [121, 1], [1.0, 1.0], [[1], [1]], np.array([2**63, 1], np.uint64)):
        with pytest.raises(ValueError, match="whole number"):
            envs.step(actions)


def test_python_threads_that_share_a_batch_take_turns():
    shared, alone = (gymnasium.make_vec(CELL, 300, threads=2) for _ in range(2))
    shared.reset(seed=0), alone.reset(seed=0)

    def step_100_times(envs):
        for _ in range(100):
            envs.step(np.zeros(300, int))

    threads = [threading.Thread(target=step_100_times, args=(shared,), daemon=True) for _ in range(2)]
    for thread in threads:
        thread.start()
    step_100_times(alone), step_100_times(alone)
    assert [thread.join(60) or thread.is_alive() for thread in threads] == [False, False]
    assert data_equivalence(shared.step(np.zeros(300, int)), alone.step(np.zeros(300, int)), exact=True)


def test_a_batch_starts_no_thread_unasked_and_one_shared_cell_has_one_antenna():
    before = threading.active_count()
    trace(envs := gymnasium.make_vec(CELL, 2000, num_ues=3), 2)
    envs.reset(options={"cell": random_cell(0, 3, beamwidth_deg=90)})
    assert (threading.active_count() <= before, len(envs._batch.envs.state.antennas)) == (True, 2)
