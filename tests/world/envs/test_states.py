"""What every environment shares: its arguments as attributes, its states, and the wrappers."""

import inspect

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import load_env_creator
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from mmwave_agents import make_policy, make_vec_env
from mmwave_gym import UniformInfo
from mmwave_gym.catalog import ARGUMENTS, KINDS
from support import CELL, DELIVERY, IDS, TRAFFIC, legal_action, make, play, random_cell

every_id = pytest.mark.parametrize("env_id", IDS)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_constructors_show_the_arguments_and_defaults_of_the_catalogue(kind):
    for entry_point in filter(None, (kind.entry_point, kind.vector_entry_point)):
        shown = {
            name: value.default for name, value in inspect.signature(load_env_creator(entry_point)).parameters.items()
        }
        own = {"num_envs": 1, "threads": None, "max_episode_steps": None} if "Vector" in entry_point else {}
        assert shown == {name: ARGUMENTS[name].default for name in kind.arguments} | own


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


@every_id
def test_an_unknown_argument_is_the_error_that_torchrl_looks_for_and_a_value_error(env_id):
    for kind in (TypeError, ValueError):
        for maker in (gymnasium.make, gymnasium.make_vec):
            with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
                maker(env_id, frameskip=1)


@every_id
def test_a_vector_environment_takes_a_step_limit_and_an_array_of_seeds(env_id):
    envs, looped = (gymnasium.make_vec(env_id, 2, mode, max_episode_steps=3) for mode in (None, "sync"))
    as_given = (
        np.array([4, 9]) if env_id != TRAFFIC else list(np.array([4, 9]))
    )  # Gymnasium's own loop takes only a list
    assert data_equivalence(envs.reset(seed=as_given)[0], looped.reset(seed=[4, 9])[0], exact=True)
    steps = [[each.step(np.zeros(2, int))[:4] for _ in range(9)] for each in (envs, looped)]
    assert data_equivalence(*steps, exact=True)
    assert [step[3][0] for step in steps[0]] == [False, False, True, False] * 2 + [False]
    sb3 = make_vec_env(2, env=env_id, max_episode_steps=2)
    sb3.reset()
    assert [sb3.step(np.zeros(2, int))[3][0]["TimeLimit.truncated"] for _ in range(4)] == [False, True] * 2


@every_id
@pytest.mark.parametrize("library", ["gymnasium", "sb3"])
def test_attributes_of_a_vector_environment_are_true_and_a_change_is_refused(env_id, library):
    envs = (
        gymnasium.make_vec(env_id, 2, num_ues=3) if library == "gymnasium" else make_vec_env(2, env=env_id, num_ues=3)
    )
    assert (list(envs.get_attr("num_ues")), list(envs.get_attr("area_m"))) == ([3, 3], [10, 10])
    with pytest.raises(ResetNeeded):
        envs.get_attr("demand")
    if hasattr(envs, "has_attr"):
        assert (envs.has_attr("schedule"), envs.has_attr("nothing")) == (True, False)
    envs.reset()
    assert [cell.num_ues for cell in envs.get_attr("cell")] == [3, 3]
    for name in ("area_m", "demand", "num_ues"):
        with pytest.raises(AttributeError, match="keep"):
            envs.set_attr(name, 5)


@every_id
def test_a_vector_environment_renders_or_gives_advice_that_works(env_id):
    sb3 = make_vec_env(2, env=env_id, num_ues=2, render_mode="rgb_array")
    sb3.reset()
    assert [image.shape for image in sb3.get_images()] == [(448, 960, 3)] * 2
    if env_id != TRAFFIC:
        with pytest.raises(ValueError, match='vectorization_mode="sync"'):
            gymnasium.make_vec(env_id, 2, render_mode="ansi")
    envs = gymnasium.make_vec(env_id, 2, "sync", render_mode="ansi")
    envs.reset()
    assert all("10 UEs" in text for text in envs.render())


@every_id
def test_uniform_info_gives_every_info_the_last_ones_keys_and_types(env_id):
    env = UniformInfo(make(env_id))
    infos, last = [env.reset(seed=0)[1], *(step[4] for step in play(env))], play(make(env_id))[-1][4]
    assert infos[-1] == last
    assert all(
        {key: type(value) for key, value in info.items()} == {key: type(value) for key, value in last.items()}
        for info in infos
    )
