import copy

import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

from mmwave_agents import (
    LinkScorer,
    LinkScorerPolicy,
    make_vec_env,
)
from support import make


def test_the_link_scoring_policy_keeps_its_options_and_its_network_and_trains_after_a_copy(tmp_path):
    options = {"network": LinkScorer(12, 2), "optimizer_kwargs": {"weight_decay": 0.25}}
    model = MaskablePPO(LinkScorerPolicy, make(), n_steps=64, n_epochs=1, policy_kwargs=options).learn(64)
    assert [part.param_groups[0]["weight_decay"] for part, _ in model.policy.optimizer._parts] == [0.25, 0.25]
    model.policy.save(tmp_path / "policy"), model.save(tmp_path / "model")
    for loaded in (LinkScorerPolicy.load(tmp_path / "policy"), MaskablePPO.load(tmp_path / "model").policy):
        assert all(map(torch.equal, loaded.parameters(), model.policy.parameters()))
    original, model.policy = model.policy, copy.deepcopy(model.policy)
    before = copy.deepcopy(list(original.parameters()))
    model.learn(64)
    assert all(map(torch.equal, original.parameters(), before))
    assert not all(map(torch.equal, model.policy.parameters(), before))
    with pytest.raises(ValueError, match="unknown optimizer option 'decay'"):
        MaskablePPO(LinkScorerPolicy, make(), policy_kwargs={"optimizer_kwargs": {"decay": 1}})


@pytest.mark.parametrize("env", ["cell", "delivery"])
def test_it_says_that_observations_must_stay_raw(env):
    keys = ["nodes", "rates", "frame", "strain"]
    with pytest.raises(ValueError, match="raw observations"):
        MaskablePPO(LinkScorerPolicy, VecNormalize(make_vec_env(4, env=env), norm_obs_keys=keys), n_steps=16).learn(64)
