"""Train a variant of the network: here each layer also lets every node attend to all others."""

import sys
import tempfile

from torch import nn

import mmwave_agents
from mmwave_agents.learning.network import MessageLayer

timesteps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000


class AttendingLayer(MessageLayer):
    def __init__(self, width):
        super().__init__(width)
        self.attention = nn.MultiheadAttention(width, num_heads=4, batch_first=True)

    def forward(self, nodes, neighbours):
        normed = self.norm(nodes)
        return super().forward(nodes, neighbours) + self.attention(normed, normed, normed, need_weights=False)[0]


class AttendingScorer(mmwave_agents.LinkScorer):
    def make_layer(self, width):
        return AttendingLayer(width)


with tempfile.TemporaryDirectory() as run:
    mmwave_agents.train(run, network=AttendingScorer, algo="episodic-ppo", timesteps=timesteps, progress=True)
    # Loading a run never imports code, so name the class again.
    variant = mmwave_agents.load_network(run, AttendingScorer)
print(mmwave_agents.evaluate([variant, "pretrained", "optimal"], episodes=50))
