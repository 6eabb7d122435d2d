"""The yardstick for training speed: a link-scoring network in plain torch, under stock MaskablePPO settings."""

import torch
from torch import nn

from mmwave_gym.core import observation as column

WIDTH = 48
LAYERS = 3


def mlp(inputs, outputs):
    return nn.Sequential(nn.Linear(inputs, WIDTH), nn.ReLU(), nn.Linear(WIDTH, outputs))


class PlainScorer(nn.Module):
    """Counts of neighbours as inputs, three rounds of messages, and an MLP on each legal link."""

    def __init__(self):
        super().__init__()
        self.embed = nn.Linear(20, WIDTH)
        self.norms = nn.ModuleList(nn.LayerNorm(WIDTH) for _ in range(LAYERS))
        self.layers = nn.ModuleList(mlp(4 * WIDTH, WIDTH) for _ in range(LAYERS))
        self.link = mlp(2 * WIDTH + 3, 1)
        self.close = mlp(WIDTH, 1)
        self.value = mlp(WIDTH, 1)

    def forward(self, obs):
        rates, seen, frame, mask = (torch.as_tensor(obs[key]) for key in ("rates", "nodes", "frame", "action_mask"))
        count, size, _ = rates.shape
        legal = (mask.view(count, size, size) > 0) & (rates > 0)
        holds, sends, hears = (seen[..., index] for index in (column.HOLDER, column.SENDING, column.RECEIVING))
        states = torch.stack([1 - holds - hears, holds - sends, sends, hears], -1)
        groups = torch.stack([states[..., 0], states[..., 1], sends + hears], -1)
        tiers = [(rates > 0.99).float(), ((rates > 0.6) & (rates <= 0.99)).float()]
        length = frame[:, column.LENGTH] * 10 ** frame[:, column.BEST_RATE]
        doublings = torch.log2(size / holds.sum(1))
        totals = groups.sum(1)
        common = torch.cat([totals.log1p(), totals / size, torch.stack([length, doublings, -doublings % 1], 1)], 1)
        counts = torch.cat([tiers[0] @ groups, tiers[1] @ groups, (legal.sum(1) + legal.sum(2))[..., None]], -1)
        nodes = self.embed(torch.cat([states, counts.log1p(), common[:, None].expand(-1, size, -1)], -1))

        means = [tier / tier.sum(-1, keepdim=True).clamp(min=1) for tier in tiers]
        for norm, layer in zip(self.norms, self.layers, strict=True):
            own = norm(nodes)
            nodes = nodes + layer(
                torch.cat([own, means[0] @ own, means[1] @ own, own.mean(1, True).expand_as(own)], -1)
            )

        row, tx, rx = legal.nonzero(as_tuple=True)
        cost = 1 / rates[row, tx, rx]
        distance = (seen[row, tx, :3] - seen[row, rx, :3]).norm(dim=-1)
        own_inputs = torch.stack([cost, (cost - length[row]).relu(), distance], 1)
        logits = torch.full((count, size * size), -1e8)
        logits[row, tx * size + rx] = self.link(torch.cat([nodes[row, tx], nodes[row, rx], own_inputs], 1))[:, 0]
        logits[:, 0] = self.close(nodes.mean(1))[:, 0]
        return logits, self.value(nodes.mean(1))[:, 0]
