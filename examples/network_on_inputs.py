"""A small network of your own, which starts from the stock network's inputs. It learns flows, or delivery.

python network_on_inputs.py flows
python network_on_inputs.py delivery
"""

import sys

import gymnasium
import torch
from torch import nn

import mmwave_agents
from mmwave_agents import WithInputs

TASKS = {  # the environment's id, the steps to train for, and the policies to compare with
    "flows": ("MmWaveFlows-v0", 1_200_000, ["max-weight", "tuned-greedy"]),
    "delivery": ("MmWaveDelivery-v0", 3_000_000, ["max-weight", "rarest-first"]),
}
task = sys.argv[1] if len(sys.argv) > 1 else "flows"
env_id, timesteps, rivals = TASKS[task]
timesteps = int(sys.argv[2]) if len(sys.argv) > 2 else timesteps
episodes = int(sys.argv[3]) if len(sys.argv) > 3 else 100
names = WithInputs(gymnasium.make(env_id))  # it says what each column of the inputs is
CANDIDATE = names.link_names.index("candidate")


def mlp(inputs, width, outputs):
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, outputs))


class LinkNetwork(nn.Module):
    """Scores each promising link from its own inputs, its two ends and the whole cell. It runs at any size."""

    takes_tensors = True  # on its own device; otherwise it gets NumPy arrays

    def __init__(self, width=32):
        super().__init__()
        self.node = mlp(len(names.node_names), width, width)
        self.cell = mlp(len(names.cell_names) + width, width, width)
        self.link = nn.Linear(len(names.link_names), width)
        self.ends = nn.Linear(width, 2 * width)
        self.score = mlp(width, width, 1)
        self.close_and_value = mlp(width, width, 2)

    def forward(self, obs):
        links = obs["link_inputs"]  # (batch, actions, inputs)
        nodes = self.node(obs["node_inputs"])  # (batch, n, width)
        cell = self.cell(torch.cat([obs["cell_inputs"], nodes.mean(1)], 1))
        as_sender, as_receiver = self.ends((nodes + cell[:, None]).relu()).chunk(2, -1)

        size = nodes.shape[1]
        row, action = links[:, :, CANDIDATE].nonzero(as_tuple=True)
        sender = action // size % size
        receiver = action % size
        hidden = self.link(links[row, action]) + as_sender[row, sender] + as_receiver[row, receiver]

        close, values = self.close_and_value(cell).T
        logits = links.new_full(links.shape[:2], -torch.inf)
        logits[row, action] = 4 * self.score(hidden.relu())[:, 0]
        logits[:, 0] = close - 2  # a link must score above this to join the pairing
        return logits, values


network = mmwave_agents.train(
    f"runs/on-inputs-{task}",
    env=task,
    algo="pairing-ppo",  # one pass a pairing
    network=LinkNetwork,
    wrapper=WithInputs,
    timesteps=timesteps,
    validations=4,
    validation_episodes=min(episodes, 30),
    overwrite=True,
    progress=True,
)
policies = {"my network": network} | {rival: rival for rival in rivals}
print(mmwave_agents.evaluate(policies, episodes, env=task, wrapper=WithInputs))
