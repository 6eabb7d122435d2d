"""Every built-in policy plays scores as it plays single links."""

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence

from mmwave_agents import WithInputs, evaluate, make_policy
from mmwave_agents.policies.registry import POLICIES
from support import BUSY, CELL, DELIVERY, FLOWS, Doubled, QueueScorer, make, short, without_times

CASES = {
    "cell": ("cell", {"num_ues": 5}),
    "traffic": ("traffic", {"num_ues": 5, "horizon_slots": 300}),
    "delivery": ("delivery", {"num_ues": 6, "pieces": 3}),
    "hidden": ("delivery", {"num_ues": 5, "pieces": 1, "hidden_blockers": 25, "gain_error_db": 4}),
    "stream": ("flows", {"num_ues": 8, "horizon_slots": 4000, **BUSY}),
    "peers": ("flows", {"num_ues": 8, "flows": "peers", "mbps": 1500, "horizon_slots": 4000, **BUSY}),
}
CANNOT_PLAY = {"delivery": {"milp", "optimal", "tree-greedy"}, "peers": {"pcds", "fdmac-h"}}
FURTHER = {"hidden": ["rarest-first:sees_truth=True", "pretrained:samples=3"], "cell": ["pretrained:samples=3"]}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("wrapper", [None, Doubled])
def test_every_built_in_policy_has_the_same_result_either_way(case, wrapper):
    task, arguments = CASES[case]
    names = [name for name, records in POLICIES.items() if any(task in (each.tasks or [task]) for each in records)]
    names = [name for name in names if name not in CANNOT_PLAY.get(case, ())] + FURTHER.get(case, [])
    names = [name for name in names if name != "milp" or (case, wrapper) == ("cell", None)]  # it starts slowly
    assert {"pretrained", "random", "max-weight"} <= set(names)
    by_links, by_scores = (
        without_times(evaluate(names, 3, env=task, wrapper=wrapper, actions=form, strict=True, **arguments))["policies"]
        for form in ("links", "scores")
    )
    for name in names:
        assert by_scores[name].pop("return", 0) == pytest.approx(by_links[name].pop("return", 0))
    assert by_scores == by_links


def returns_of(envs, policy):
    """Of each sub-environment's first episode."""
    obs, _ = envs.reset(seed=3)
    returns = np.zeros(envs.num_envs)
    playing = np.ones(envs.num_envs, bool)
    while playing.any():
        obs, rewards, terminated, truncated, _ = envs.step(policy.predict(obs)[0])
        returns += rewards * playing
        playing &= ~terminated & ~truncated
    return returns


@pytest.mark.parametrize("env_id", [CELL, DELIVERY, FLOWS])
@pytest.mark.parametrize("name", ["pcds", "max-weight", "pretrained"])
@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_so_it_has_in_a_vector_environment(env_id, name, mode):
    returns = []
    for form in ("links", "scores"):
        envs = gymnasium.make_vec(env_id, 4, mode, actions=form, strict=True, **short(env_id))
        returns.append(returns_of(envs, make_policy(name, envs)))
    assert returns[1] == pytest.approx(returns[0])


@pytest.mark.parametrize("name", ["pcds", "rarest-first", "pretrained"])
def test_trying_a_pairing_out_leaves_no_trace_and_asking_twice_gives_one_answer(name):
    env = make(DELIVERY, actions="scores", hidden_blockers=25, gain_error_db=4)
    policy = make_policy(name, env)
    obs, _ = env.reset(seed=0)
    done = False
    while not done:
        before = env.unwrapped.get_state().tables
        scores = policy.predict(obs)[0]
        assert env.unwrapped.get_state().tables == before
        assert scores in env.action_space
        assert data_equivalence(policy.predict(obs)[0], scores)
        obs, _, done, _, _ = env.step(scores)


def test_a_module_that_runs_at_each_step_plays_scores_unless_it_needs_a_wrappers_observation():
    torch.manual_seed(0)
    network = QueueScorer()
    costs = [
        evaluate({"mine": network}, 2, env="flows", actions=form, **short(FLOWS)).summary()[0]["mean"]
        for form in ("links", "scores")
    ]
    assert costs[0] == costs[1]
    env = WithInputs(make(FLOWS, actions="scores"))
    with pytest.raises(ValueError, match=r'QueueScorer runs once a link.*actions="links"'):
        make_policy(network, env)
    assert make_policy(network, env, once_a_pairing=True).predict(env.reset(seed=0)[0])[0].shape == (121,)


def test_a_policy_that_must_try_its_pairing_out_needs_its_environment_in_this_process():
    envs = gymnasium.make_vec(CELL, 2, "async", actions="scores", num_ues=3)
    obs, _ = envs.reset(seed=0)
    try:
        assert make_policy("random", envs).predict(obs)[0] in envs.action_space
        with pytest.raises(ValueError, match="must be in this process"):
            make_policy("pretrained", envs).predict(obs)
    finally:
        envs.close()
