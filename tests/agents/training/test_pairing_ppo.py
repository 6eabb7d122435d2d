"""Each term of the loss moves the network in its own direction."""

import gymnasium
import numpy as np
import pytest
import torch

from mmwave_agents import DeliveryScorer, make_policy, train
from support import DELIVERY

CELLS = {"num_ues": 6, "pieces": 3}


def trained(folder, network, **settings):
    brief = {"validations": 1, "validation_episodes": 1}
    return train(folder, env="delivery", algo="pairing-ppo", network=network, **brief, **CELLS, **settings)


def first_observations():
    return gymnasium.make_vec(DELIVERY, 32, **CELLS).reset(seed=0)[0]


def entropy_of(network):
    logits, _ = network(first_observations())
    return torch.distributions.Categorical(logits=logits).entropy().mean().item()


def value_error_of(network):
    """Against the returns that its own play really gets."""
    envs = gymnasium.make_vec(DELIVERY, 32, **CELLS)
    policy = make_policy(network, envs)
    obs, _ = envs.reset(seed=0)
    values = network(obs)[1].detach().numpy()
    returns = np.zeros(32)
    playing = np.ones(32, bool)
    while playing.any():
        obs, rewards, ended, _, _ = envs.step(policy.predict(obs, deterministic=False)[0])
        returns += rewards * playing
        playing &= ~ended
    return np.abs(values - returns).mean()


@pytest.fixture
def network():
    torch.manual_seed(0)
    return DeliveryScorer(16, 1)


def test_the_entropy_bonus_spreads_out_a_sharp_policy(network, tmp_path):
    with torch.no_grad():
        network.score_link[-1].weight *= 40
    uniform = pytest.approx(np.log(6), abs=0.01)  # over the AP's six links
    assert entropy_of(network) != uniform
    assert entropy_of(trained(tmp_path, network, timesteps=20_000, entropy=10)) == uniform


def test_the_value_loss_corrects_a_wrong_critic(network, tmp_path):
    with torch.no_grad():
        network.critic[-1].bias += 3
    before = value_error_of(network)
    assert value_error_of(trained(tmp_path, network, timesteps=40_000, learning_rate=5e-3)) < before / 3
