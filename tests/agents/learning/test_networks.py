import gymnasium
import numpy as np
import pytest
import torch

from mmwave_agents import (
    LinkScorer,
    evaluate,
    load_network,
    make_policy,
    train,
)
from mmwave_agents.environments import find_env
from mmwave_agents.learning.run_files import load_numpy_network
from mmwave_agents.learning.stock import shipped_for
from support import CELL, DELIVERY, legal_action, make


def test_a_subclasss_logits_are_masked_too():
    class Unmasked(LinkScorer):
        def forward(self, obs):
            logits, values = super().forward(obs)
            return logits.masked_fill(torch.as_tensor(obs["action_mask"]) == 0, 99), values

    (variant := Unmasked(64, 3)).load_state_dict(load_network().state_dict())
    ours, shipped, _ = evaluate({"variant": variant, "pretrained": "pretrained"}, 10).summary()
    assert (ours["mean"], ours["invalid_actions"]) == (shipped["mean"], 0)


@pytest.mark.parametrize("env_id", [CELL, DELIVERY])
def test_without_torch_the_logits_are_torchs(env_id):
    envs, rng = (
        gymnasium.make_vec(env_id, 3, **{"hidden_blockers": 9} if env_id == DELIVERY else {}),
        np.random.default_rng(0),
    )
    on_torch, on_numpy, (obs, _) = (
        load_network(env=env_id),
        load_numpy_network(shipped_for(find_env(env_id).task)),
        envs.reset(seed=0),
    )
    for _ in range(25):
        for ours, theirs in zip(on_numpy(obs), on_torch(obs), strict=True):
            assert ours == pytest.approx(theirs.detach().numpy(), abs=5e-4)
        obs = envs.step((rng.random(obs["action_mask"].shape) * obs["action_mask"]).argmax(axis=1))[0]


def test_the_delivery_policy_reads_the_observation_alone_whatever_it_saw_before():
    env, rng, knowing = (
        make(DELIVERY, pieces=4, gain_error_db=3),
        np.random.default_rng(0),
        make_policy("pretrained", make(DELIVERY)),
    )
    obs, done = env.reset(seed=0)[0], False
    while not done:
        action = knowing.predict(obs)[0]
        assert action == type(knowing)(knowing.player, None).predict(obs)[0]
        assert obs["action_mask"][action]
        obs, _, done, _, _ = env.step(action if rng.random() < 0.7 else legal_action(obs, rng))


def test_a_short_run_on_delivery_beats_max_weight_and_the_shipped_network_beats_rarest_first(tmp_path):
    train(tmp_path, env="delivery", timesteps=150_000, validations=1, validation_episodes=2)
    ours, textbook, _ = evaluate([tmp_path, "max-weight"], 20, env="delivery").summary()
    assert ours["mean"] < textbook["mean"]
    shipped = evaluate(["pretrained"], 30, env="delivery", num_ues=20).summary()[0]
    assert shipped["difference"] + shipped["difference_margin"] < 0
    with pytest.raises(ValueError, match="made for delivery"):
        evaluate([tmp_path], 1)
