"""A graph network of your own. Any module from observations to (logits, values) trains, and is masked for you."""

import sys

import torch
from torch import nn

import mmwave_agents


class GraphNetwork(nn.Module):
    takes_tensors = True  # on its own device; otherwise it gets NumPy arrays

    def __init__(self, width=32, layers=2):
        super().__init__()
        self.embed = nn.Linear(3 + 8, width)
        self.rounds = nn.ModuleList(nn.Sequential(nn.Linear(3 * width, width), nn.ReLU()) for _ in range(layers))
        self.ends, self.link = nn.Linear(width, 32), nn.Linear(2, 16)
        self.score, self.close_and_value = nn.Linear(16, 1), nn.Linear(width, 2)

    def forward(self, obs):
        nodes, rates, frame = obs["nodes"], obs["rates"], obs["frame"]
        nodes = self.embed(torch.cat([nodes[..., 3:6], frame[:, None].expand(-1, nodes.shape[1], -1)], -1))
        for layer in self.rounds:  # each node hears its fast neighbours, and the whole cell
            nodes = nodes + layer(torch.cat([nodes, rates**4 @ nodes / 3, nodes.mean(1, True).expand_as(nodes)], -1))
        senders, receivers = self.ends(nodes).chunk(2, -1)
        links = self.link(torch.stack([rates, rates * frame[:, 5, None, None]], -1))  # the rate, and how it fits
        logits = self.score((senders[:, :, None] + receivers[:, None] + links).relu()).flatten(1)
        close, values = self.close_and_value(nodes.mean(1)).T
        return torch.cat([close[:, None], logits[:, 1:]], 1), values


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    network = mmwave_agents.train("runs/gnn", network=GraphNetwork, timesteps=steps, overwrite=True, progress=True)
    print(mmwave_agents.evaluate({"my GNN": network, "tree-greedy": "tree-greedy", "optimal": "optimal"}, episodes=100))
