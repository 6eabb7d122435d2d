"""Stock MaskablePPO learns flows, link by link, once its policy class scores links. Its plain MLP does not."""

import sys

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import mmwave_agents

timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 600_000
episodes = int(sys.argv[2]) if len(sys.argv) > 2 else 20
GAMMA = 0.99  # a pairing takes about five steps

torch.set_num_threads(1)
envs = mmwave_agents.make_vec_env(min(128, timesteps // 64), seed=0, env="flows")
envs = VecNormalize(envs, norm_obs=False, gamma=GAMMA)  # the network reads raw observations
model = MaskablePPO(
    mmwave_agents.LinkScorerPolicy,  # the stock network that suits the environment, with random weights
    envs,
    n_steps=64,
    batch_size=512,
    n_epochs=1,
    gamma=GAMMA,
    gae_lambda=0.9,
    learning_rate=lambda share_left: 2e-3 * share_left,
    seed=0,
)
model.learn(timesteps)
policies = {"MaskablePPO": model, "max-weight": "max-weight", "random": "random"}
print(mmwave_agents.evaluate(policies, episodes, env="flows"))
