"""The shape and the arithmetic of each network, written once. A `kit` supplies the layers: torch's, or NumPy's."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mmwave_gym.core import observation as column
from mmwave_gym.validation import whole

from . import DEFAULT_SIZES, delivery_layout, layout
from .delivery_choices import blank_choices, list_choices
from .delivery_features import as_seen, describe_pairings
from .features import describe
from .layout import width_of

NEVER = -1e8  # the logit of an action that is masked, or not worth scoring
MAX_WIDTH = 1024
MAX_LAYERS = 32
CLOSING_PENALTY = 2.0  # closing early is rare


class Shape:
    kit: ClassVar[Any]

    def _mlp(self, inputs: int, hidden: int, outputs: int) -> Any:
        return self.kit.Sequential(self.kit.Linear(inputs, hidden), self.kit.ReLU(), self.kit.Linear(hidden, outputs))


class MessageShape(Shape):
    def __init__(self, width: int, neighbourhoods: int = layout.NEIGHBOURHOODS) -> None:
        super().__init__()
        self.norm = self.kit.LayerNorm(width)
        self.own = self.kit.Linear(width, width, bias=False)
        self.heard = self.kit.Linear(neighbourhoods * width, width, bias=False)
        self.whole = self.kit.Linear(width, width)
        self.out = self.kit.Linear(width, width, bias=False)

    def forward(self, nodes: Any, neighbours: Any) -> Any:
        """From nodes (batch, n, width) and neighbours (batch, n, neighbourhoods, n), to new nodes."""
        count, size, _ = nodes.shape
        normed = self.norm(nodes)
        hidden = self.heard((neighbours.reshape(count, -1, size) @ normed).reshape(count, size, -1))
        hidden = hidden + self.own(normed) + self.whole(self.kit.mean_over_nodes(normed))
        return nodes + self.out(self.kit.relu(hidden))


class ScorerShape(Shape):
    """Embeds the nodes, and lets them hear each other."""

    def __init__(self, width: int, layers: int, node_inputs: int, common_inputs: int) -> None:
        super().__init__()
        self.width = whole("width", width, 1, MAX_WIDTH)
        self.embed_node = self.kit.Linear(node_inputs, width, bias=False)
        self.embed_common = self._mlp(common_inputs, width, width)
        self.layers = self.kit.ModuleList(
            [self.make_layer(width) for _ in range(whole("layers", layers, 1, MAX_LAYERS))]
        )
        self.norm = self.kit.LayerNorm(width)
        self.summarise = self.kit.Linear(3 * width, width)

    def make_layer(self, width: int) -> Any:
        raise NotImplementedError

    def _encode(self, node_inputs: Any, common: Any, neighbours: Any, groups: Any) -> tuple[Any, Any]:
        """Each node, and a summary of the cell. `groups`, (batch, 2, n), weighs the nodes of two means."""
        common = self.embed_common(common)
        nodes = self.embed_node(node_inputs) + common[:, None]
        for layer in self.layers:
            nodes = layer(nodes, neighbours)
        nodes = self.norm(nodes)
        pooled = (groups @ nodes).reshape(len(nodes), -1)
        return nodes, self.kit.relu(self.summarise(self.kit.concatenate([pooled, common], 1)))


def _shares(weights: Any) -> Any:
    """From (batch, n, groups), to rows (batch, groups, n) that sum to 1 or less."""
    rows = np.ascontiguousarray(weights.swapaxes(1, 2))
    return rows / np.maximum(rows.sum(-1, keepdims=True), np.float32(1))


class LinkScorerShape(ScorerShape):
    def __init__(
        self, width: int = DEFAULT_SIZES["LinkScorer"][0], layers: int = DEFAULT_SIZES["LinkScorer"][1]
    ) -> None:
        super().__init__(width, layers, width_of(layout.NODE_INPUT), width_of(layout.COMMON_INPUT))
        self.sender = self.kit.Linear(width, width, bias=False)
        self.receiver = self.kit.Linear(width, width, bias=False)
        self.context = self.kit.Linear(width, width)
        self.embed_link = self.kit.Linear(width_of(layout.LINK_INPUT), width, bias=False)
        self.score_link = self._mlp(width, max(width // 2, 1), 1)
        self.score_close = self._mlp(width, width, 1)
        self.critic = self._mlp(width + width_of(layout.CRITIC_INPUT), width, 1)

    def make_layer(self, width: int) -> Any:
        return self.kit.MessageLayer(width)

    def forward(self, obs: Mapping[str, Any]) -> tuple[Any, Any]:
        """From a batch of observations, as arrays, to logits (batch, n²) and values (batch,)."""
        kit = self.kit
        inputs = describe(obs)
        count, size, _ = inputs.nodes.shape
        row, tx, rx = inputs.link_index.T
        waiting_and_free = _shares(inputs.nodes[..., :2])  # the first two of `NODE_INPUT`
        nodes, summary = self._encode(
            *kit.arrays(self, inputs.nodes, inputs.common, inputs.neighbours, waiting_and_free)
        )
        links, senders, receivers, actions, may_close, critic, unit = kit.arrays(
            self, inputs.links, first := row * size + tx, row * size + rx, first * size + rx, *inputs[-3:]
        )

        as_sender = (self.sender(nodes) + self.context(summary)[:, None]).reshape(count * size, -1)
        ends = kit.take(as_sender, senders) + kit.take(self.receiver(nodes).reshape(count * size, -1), receivers)
        logits = kit.full(summary, count * size * size, NEVER)
        logits[actions] = self.score_link(kit.relu(ends + self.embed_link(links)))[:, 0]
        logits = logits.reshape(count, -1)
        logits[:, 0] = kit.where(may_close, self.score_close(summary)[:, 0] - CLOSING_PENALTY, NEVER)
        return logits, self.critic(kit.concatenate([summary, critic], 1))[:, 0] * unit


class DeliveryScorerShape(ScorerShape):
    def __init__(
        self, width: int = DEFAULT_SIZES["DeliveryScorer"][0], layers: int = DEFAULT_SIZES["DeliveryScorer"][1]
    ) -> None:
        super().__init__(width, layers, width_of(delivery_layout.NODE_INPUT), width_of(delivery_layout.COMMON_INPUT))
        hidden = max(2 * width // 3, 1)
        outputs = width_of(delivery_layout.CHOICE_INPUT)
        self.sender = self.kit.Linear(width, hidden, bias=False)
        self.receiver = self.kit.Linear(width, hidden, bias=False)
        self.context = self.kit.Linear(width, hidden)
        self.embed_link = self.kit.Linear(width_of(delivery_layout.LINK_INPUT), hidden, bias=False)
        self.score_link = self._mlp(hidden, hidden, outputs)
        self.score_close = self._mlp(width, width, outputs)
        self.critic = self._mlp(width, width, 2)

    def make_layer(self, width: int) -> Any:
        return self.kit.MessageLayer(width, delivery_layout.NEIGHBOURHOODS)

    def score_pairings(self, inputs: delivery_layout.Inputs) -> tuple[Any, Any]:
        """Once a pairing: for each candidate the weights of its `CHOICE_INPUT`, and the values."""
        kit = self.kit
        count, size, _ = inputs.nodes.shape
        named = inputs.nodes.view(delivery_layout.NODE_INPUT)
        groups = _shares(np.concatenate([named["waits"], named["held"]], axis=-1))
        nodes, summary = self._encode(*kit.arrays(self, inputs.nodes, inputs.common, inputs.neighbours, groups))
        senders = (inputs.senders + size * np.arange(count)[:, None, None]).ravel()
        links, senders, guess, penalty = kit.arrays(self, inputs.links, senders, inputs.guess, _CLOSING_BIAS)

        hidden = self.embed_link(links) + (self.receiver(nodes) + self.context(summary)[:, None])[:, :, None]
        hidden = hidden.reshape(len(senders), -1) + kit.take(self.sender(nodes).reshape(count * size, -1), senders)
        weights = self.score_link(kit.relu(hidden)).reshape(count, size * delivery_layout.SENDERS_KEPT, -1)
        closing = self.score_close(summary) + penalty
        corrections = self.critic(summary)
        values = -guess[:, 0] * (1 + 0.3 * corrections[:, 0]) - guess[:, 1] * corrections[:, 1]
        return kit.concatenate([weights, closing[:, None]], 1), values

    def forward(self, obs: Mapping[str, Any]) -> tuple[Any, Any]:
        """From a batch of observations, as arrays, to logits (batch, n²) and values (batch,)."""
        seen = as_seen(obs)
        count, size, _ = seen.rates.shape
        inputs, offers = describe_pairings(seen, np.arange(count))
        weights, values = self.score_pairings(inputs)
        choices = np.zeros(weights.shape, np.float32)
        actions = np.full(weights.shape[:2], -1)
        list_choices(seen, offers, choices[0].copy(), blank_choices(size), choices, actions)
        row, candidate = np.nonzero(actions >= 0)
        arrays = (
            choices[row, candidate],
            row * actions.shape[1] + candidate,
            row * size * size + actions[row, candidate],
        )
        choices, numbers, places, spent = self.kit.arrays(self, *arrays, seen.frame[:, column.LENGTH].copy())
        logits = self.kit.full(values, count * size * size, NEVER)
        logits[places] = (self.kit.take(weights.reshape(-1, weights.shape[-1]), numbers) * choices).sum(-1)
        return logits.reshape(count, -1), values + spent


_CLOSING_BIAS = np.array(
    [-2 * CLOSING_PENALTY * (name == "follows") for name in delivery_layout.CHOICE_INPUT.names or ()], "f4"
)
