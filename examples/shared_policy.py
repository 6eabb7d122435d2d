"""One agent a node, all with one policy that sees only its own row. It needs the extras `multiagent` and `train`."""

import sys

import numpy as np
import torch
from torch import nn

import mmwave_agents
import mmwave_gym

updates = int(sys.argv[1]) if len(sys.argv) > 1 else 300
torch.manual_seed(0), torch.set_num_threads(1)
network = nn.Sequential(nn.Linear(8, 32), nn.ReLU(), nn.Linear(32, 1))  # scores each neighbour, and oneself to listen


def inputs_of(observations):
    own = {key: np.array([obs[key] for obs in observations.values()], np.float32) for key in observations["AP"]}
    rates, offers = own["rates"], own["action_mask"] * own["rates"]
    to_bring, their_need = (own["lacking"] * own["held"][:, None]).mean(-1), own["lacking"].mean(-1)
    of_agent = (own["held"].mean(-1), offers.max(-1), rates.max(-1), own["last_try"][:, 2])
    columns = [rates, rates == 0, to_bring, their_need, *(value[:, None] + 0 * rates for value in of_agent)]
    return torch.as_tensor(np.stack(columns, -1)), torch.as_tensor(own["action_mask"] == 0)


def choices(inputs, masked):
    return torch.distributions.Categorical(logits=network(inputs)[..., 0].masked_fill(masked, -1e8))


def act(observations):
    return dict(zip(observations, choices(*inputs_of(observations)).sample().tolist(), strict=True))


env, optimizer = mmwave_gym.parallel_env(), torch.optim.Adam(network.parameters(), lr=1e-2)
for update in range(updates):  # REINFORCE, with one episode an update
    (observations, _), steps = env.reset(seed=update), []
    while env.agents:
        inputs, actions, held = inputs_of(observations), act(observations), env.state()["held"].sum()
        observations, rewards, *_ = env.step(actions)
        gain = (env.state()["held"].sum() - held) / 30  # credit for each piece now, in place of time saved later
        steps.append((*inputs, torch.tensor(list(actions.values())), torch.tensor(max(rewards["AP"], -0.1) + gain)))
    inputs, masked, actions, returns = map(torch.stack, zip(*steps, strict=True))
    advantages = (returns - returns.mean()) / (returns.std() + 1e-8)
    optimizer.zero_grad()
    (-choices(inputs, masked).log_prob(actions).sum(1) * advantages).mean().backward()
    optimizer.step()

print(mmwave_agents.evaluate_agents({"shared policy": act}, episodes=100 if updates > 10 else 2))
