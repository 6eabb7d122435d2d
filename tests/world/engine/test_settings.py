import inspect

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import load_env_creator
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from mmwave_agents import make_vec_env
from mmwave_agents.environments import find_env
from support import IDS, QUEUED, TRAFFIC, XR

every_id = pytest.mark.parametrize("env_id", IDS)


@every_id
def test_the_constructors_show_the_arguments_and_defaults_that_the_flags_do(env_id):
    spec = gymnasium.spec(env_id)
    defaults = {name: flag.default for name, flag in find_env(env_id).task.flags.items()}
    vector_defaults = {"num_envs": 1, "threads": None, "max_episode_steps": None}
    for entry_point, own in ((spec.entry_point, {}), (spec.vector_entry_point, vector_defaults)):
        if entry_point is not None:
            parameters = inspect.signature(load_env_creator(entry_point)).parameters
            assert {name: parameter.default for name, parameter in parameters.items()} == defaults | own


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
    at_start, made = ("queues", "log") if env_id in QUEUED else ("demand", "schedule")
    with pytest.raises(ResetNeeded):
        envs.get_attr(at_start)
    if hasattr(envs, "has_attr"):
        assert (envs.has_attr(made), envs.has_attr("nothing")) == (True, False)
    envs.reset()
    assert [cell.num_nodes for cell in envs.get_attr("cell")] == [7 if env_id == XR else 4] * 2
    for name in ("area_m", at_start, "num_ues"):
        with pytest.raises(AttributeError, match="keep"):
            envs.set_attr(name, 5)


@every_id
def test_a_vector_environment_renders_or_gives_advice_that_works(env_id):
    sb3 = make_vec_env(2, env=env_id, num_ues=2, render_mode="rgb_array")
    sb3.reset()
    assert [image.shape for image in sb3.get_images()] == [(640 if env_id == XR else 448, 960, 3)] * 2
    if env_id != TRAFFIC:
        with pytest.raises(ValueError, match='vectorization_mode="sync"'):
            gymnasium.make_vec(env_id, 2, render_mode="ansi")
    envs = gymnasium.make_vec(env_id, 2, "sync", render_mode="ansi")
    envs.reset()
    assert all(f"{12 if env_id == XR else 10} UEs" in text for text in envs.render())
