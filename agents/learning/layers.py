"""What the stock networks share. Each is written once, and a `kit` supplies its layers: torch's, or NumPy's."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mmwave_gym.basics.validation import whole

from .stock import StockNetwork

NEVER = -1e8  # the logit of an action that is masked, or not worth scoring
MAX_WIDTH = 1024
MAX_LAYERS = 32
CLOSING_PENALTY = 2.0  # closing early is rare


class Architecture:
    kit: ClassVar[Any]

    def _mlp(self, inputs: int, hidden: int, outputs: int) -> Any:
        return self.kit.Sequential(self.kit.Linear(inputs, hidden), self.kit.ReLU(), self.kit.Linear(hidden, outputs))


class MessageArchitecture(Architecture):
    def __init__(self, width: int, neighbourhoods: int = 3) -> None:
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


class ScorerArchitecture(Architecture):
    """Embeds the nodes, and lets them hear each other."""

    stock: ClassVar[StockNetwork]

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

    def why_not(self, settings: Mapping[str, Any]) -> str | None:
        """Why it cannot play an environment with these settings, although it can read its observations."""
        return None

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


def group_shares(weights: Any) -> Any:
    """From (batch, n, groups), to rows (batch, groups, n) that sum to 1 or less."""
    rows = np.ascontiguousarray(weights.swapaxes(1, 2))
    return rows / np.maximum(rows.sum(-1, keepdims=True), np.float32(1))
