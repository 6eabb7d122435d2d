"""A network that remembers: each node has a GRU, which runs on from pairing to pairing. It learns flows among people.

python network_with_memory.py
"""

import sys

import gymnasium
import torch
from torch import nn

import mmwave_agents
from mmwave_agents import WithInputs

ROOM = {"env": "flows", "wrapper": WithInputs, "mbps": 1300, "room": {"blockers": 10}, "fading_db": 2}
names = WithInputs(gymnasium.make("MmWaveFlows-v0"))  # it says what each column of the inputs is
CANDIDATE = names.link_names.index("candidate")


def mlp(inputs, width, outputs):
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, outputs))


class RecurrentNetwork(nn.Module):
    """Scores each promising link from its own inputs, and from what its two ends see and remember."""

    takes_tensors = True

    def __init__(self, width=32):
        super().__init__()
        self.node = mlp(len(names.node_names), width, width)
        self.gru = nn.GRUCell(width, width)
        self.cell = mlp(len(names.cell_names) + width, width, width)
        self.link = nn.Linear(len(names.link_names), width)
        self.ends = nn.Linear(width, 2 * width)
        self.score = mlp(width, width, 1)
        self.close_and_value = mlp(width, width, 2)

    def first_memory(self, obs):
        """What each episode begins with. This method tells the library that `forward` takes and gives a memory."""
        batch, size, _ = obs["node_inputs"].shape
        return torch.zeros(batch, size, self.gru.hidden_size)

    def forward(self, obs, memory):
        links = obs["link_inputs"]  # (batch, actions, inputs)
        nodes = self.node(obs["node_inputs"])  # (batch, n, width)
        memory = self.gru(nodes.flatten(0, 1), memory.flatten(0, 1)).view_as(memory)
        nodes = nodes + memory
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
        return logits, values, memory


if __name__ == "__main__":
    timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_200_000
    episodes = int(sys.argv[2]) if len(sys.argv) > 2 else 50
    checks = {"validations": 4, "validation_episodes": episodes}
    network = mmwave_agents.train(
        "runs/with-memory",
        network=RecurrentNetwork,
        timesteps=timesteps,
        overwrite=True,
        progress=True,
        **checks,
        **ROOM,
    )
    print(mmwave_agents.evaluate({"my GRU": network, "max-weight": "max-weight"}, episodes, **ROOM))
