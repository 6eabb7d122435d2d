"""One agent a node, each knowing only what it has heard, and all sharing one policy.

SuperSuit makes each agent one environment of a vector, so that Stable-Baselines3 can train them. This needs the extras
`multiagent` and `train`, and `pip install supersuit`.
"""

import sys

import numpy as np
import supersuit
import torch
from pettingzoo.utils import BaseParallelWrapper
from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import set_random_seed
from torch import nn

import mmwave_agents
import mmwave_gym

timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 400_000  # each agent's step counts as one
set_random_seed(0)
torch.set_num_threads(1)


class OwnCredit(BaseParallelWrapper):
    """Pays at once for what saves time only at the episode's end: for each piece, and for a link that is heard."""

    def step(self, actions):
        held_before = self.state()["held"].sum()
        observations, rewards, *others = self.env.step(actions)
        pieces = self.state()["held"].sum() - held_before
        for agent, obs in observations.items():
            _, delivered, failed = obs["last_try"]
            rewards[agent] = 10 * rewards[agent] + pieces + 0.5 * delivered - 0.1 * failed
        return observations, rewards, *others


class Chooser(nn.Module):
    """Scores each neighbour to send to, and the agent itself to listen."""

    def __init__(self, width=32):
        super().__init__()
        self.of_a_node = nn.Sequential(nn.Linear(10, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU())
        self.score = nn.Linear(width, 1)
        self.value = nn.Linear(width, 1)

    def forward(self, obs):
        own = {key: torch.as_tensor(array, dtype=torch.float32) for key, array in obs.items()}
        rates = own["rates"]  # (agents, nodes)
        to_bring = (own["lacking"] * own["held"][:, None]).mean(-1)
        of_each_node = [rates, 1 - own["neighbours"], to_bring, own["lacking"].mean(-1), own["since_heard"].log1p() / 3]
        offers = own["action_mask"] * rates
        of_the_agent = [own["held"].mean(-1), offers.amax(-1), rates.amax(-1), *own["last_try"][:, 1:].T]
        inputs = torch.stack([*of_each_node, *(each[:, None].expand_as(rates) for each in of_the_agent)], -1)
        hidden = self.of_a_node(inputs)
        logits = self.score(hidden)[..., 0].masked_fill(own["action_mask"] == 0, -1e8)
        return logits, self.value(hidden.mean(1))[:, 0]


env = OwnCredit(mmwave_gym.parallel_env(local=True, max_pairings=200))
agents = supersuit.pettingzoo_env_to_vec_env_v1(env)
vector = supersuit.concat_vec_envs_v1(agents, 8, base_class="stable_baselines3")
vector.venv.reset(seed=0)
model = MaskablePPO(
    mmwave_agents.LinkScorerPolicy,
    vector,
    policy_kwargs={"network": Chooser()},
    learning_rate=lambda left: 3e-3 * left + 1e-4,
    gamma=0.0,  # the wrapper pays at once
    ent_coef=0.01,  # or the agents never try a slow link, and a far UE waits for ever
    n_steps=64,
    batch_size=704,
    n_epochs=2,
)
model.learn(timesteps, use_masking=False)  # the network applies the mask itself


def act(observations):
    batch = {key: np.array([obs[key] for obs in observations.values()]) for key in observations["AP"]}
    return dict(zip(observations, model.predict(batch)[0].tolist(), strict=True))


print(mmwave_agents.evaluate_agents({"shared policy": act}, episodes=100 if timesteps > 10_000 else 2, local=True))
