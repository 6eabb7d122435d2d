"""The network that scores links."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import torch
from torch import Tensor, nn

from mmwave_gym.validation import whole

from . import DEFAULT_LAYERS, DEFAULT_WIDTH
from .features import describe
from .layout import COMMON_INPUTS, CRITIC_INPUTS, LINK_INPUTS, NEIGHBOURHOODS, NODE_INPUTS

NEVER = -1e8  # the logit of an action that is masked, or not worth scoring
MAX_WIDTH, MAX_LAYERS = 1024, 32


class MessageLayer(nn.Module):
    """A residual step in which each node hears its neighbourhoods and the whole cell."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.own = nn.Linear(width, width, bias=False)
        self.heard = nn.Linear(NEIGHBOURHOODS * width, width, bias=False)
        self.whole = nn.Linear(width, width)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, nodes: Tensor, neighbours: Tensor) -> Tensor:
        """From nodes (batch, n, width) and neighbours (batch, n, NEIGHBOURHOODS, n), to new nodes."""
        normed = self.norm(nodes)
        heard = torch.bmm(neighbours.flatten(1, 2), normed).view(-1, self.heard.in_features)
        hidden = (self.own(normed) + self.whole(normed.mean(1, keepdim=True))).flatten(0, 1)
        hidden = torch.addmm(hidden, heard, self.heard.weight.T).relu_()
        return torch.addmm(nodes.flatten(0, 1), hidden, self.out.weight.T).view_as(nodes)


class LinkScorer(nn.Module):
    """Gives a logit for each action, and a value. No weight depends on the number of UEs.

    For a variant, override `make_layer`, or `forward` itself. A subclass keeps this constructor's arguments.
    """

    def __init__(self, width: int = DEFAULT_WIDTH, layers: int = DEFAULT_LAYERS) -> None:
        super().__init__()
        self.width = whole("width", width, 1, MAX_WIDTH)
        self.embed_node = nn.Linear(NODE_INPUTS, width, bias=False)
        self.embed_common = _mlp(COMMON_INPUTS, width, width)
        self.layers = nn.ModuleList(self.make_layer(width) for _ in range(whole("layers", layers, 1, MAX_LAYERS)))
        self.norm = nn.LayerNorm(width)
        self.summarise = nn.Linear(3 * width, width)
        self.sender = nn.Linear(width, width, bias=False)
        self.receiver = nn.Linear(width, width, bias=False)
        self.context = nn.Linear(width, width)
        self.embed_link = nn.Linear(LINK_INPUTS, width, bias=False)
        self.score_link = _mlp(width, max(width // 2, 1), 1)
        self.score_close = _mlp(width, width, 1)
        self.critic = _mlp(width + CRITIC_INPUTS, width, 1)

    def make_layer(self, width: int) -> nn.Module:
        return MessageLayer(width)

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def forward(self, obs: Mapping[str, Any]) -> tuple[Tensor, Tensor]:
        """From a batch of observations, as arrays, to logits (batch, n²) and values (batch,)."""
        inputs = (torch.from_numpy(array).to(self.device) for array in describe(obs))
        node_inputs, common, neighbours, links, link_index, may_close, critic, unit = inputs
        count, size, _ = node_inputs.shape

        common = self.embed_common(common)
        nodes = self.embed_node(node_inputs) + common[:, None]
        for layer in self.layers:
            nodes = layer(nodes, neighbours)
        nodes = self.norm(nodes)
        states = node_inputs[..., :2].mT  # waiting, and free to send
        pooled = torch.bmm(states / states.sum(-1, keepdim=True).clamp(min=1), nodes).flatten(1)
        summary = self.summarise(torch.cat([pooled, common], 1)).relu_()

        row, tx, rx = link_index.T
        as_sender = (self.sender(nodes) + self.context(summary)[:, None]).flatten(0, 1)
        ends = as_sender.index_select(0, row * size + tx)
        ends = ends + self.receiver(nodes).flatten(0, 1).index_select(0, row * size + rx)
        scores = self.score_link(torch.addmm(ends, links, self.embed_link.weight.T).relu_())

        logits = scores.new_full((count, size * size), NEVER)
        logits[row, tx * size + rx] = scores[:, 0]
        logits[:, 0] = torch.where(may_close, self.score_close(summary)[:, 0] - 2, NEVER)  # closing early is rare
        return logits, self.critic(torch.cat([summary, critic], 1))[:, 0] * unit


def _mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(inplace=True), nn.Linear(hidden, outputs))


@contextlib.contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """These tensors are small: torch's own choice of threads mostly waits, and badly so on a busy machine."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
