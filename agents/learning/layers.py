"""What the stock networks share. Each is written once, and a `kit` supplies its layers: torch's, or NumPy's."""

from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import numpy as np

from mmwave_gym.basics.kinds import Arguments, Array, Obs, Observed
from mmwave_gym.basics.validation import whole

NEVER = -1e8  # the logit of an action that is masked, or not worth scoring
MAX_WIDTH = 1024
MAX_LAYERS = 32
CLOSING_PENALTY = 2.0  # closing early is rare
ONCE_A_PAIRING = "once_a_pairing"  # the attribute in which a network notes how it was trained

# Each is torch's or NumPy's, by the kit. The two share no type.
Layer = Any
Values = Any


class Player(Protocol):
    """A network on NumPy or on torch, with arrays in and arrays out. Only some stock ones have the last two methods."""

    def masked_scores(self, obs: Observed, masks: Array) -> tuple[Array, Array]: ...

    def score_pairings(self, inputs: object) -> tuple[Array, Array]: ...

    def weigh_links(self, inputs: object) -> Array: ...


def note_training(network: object, algo: object) -> None:
    setattr(network, ONCE_A_PAIRING, algo == "pairing-ppo")


def has_memory(network: object) -> bool:
    """It takes a module, or its class."""
    return hasattr(network, "first_memory")


class Architecture:
    kit: ClassVar[Any]

    def _mlp(self, inputs: int, hidden: int, outputs: int) -> Layer:
        return self.kit.Sequential(self.kit.Linear(inputs, hidden), self.kit.ReLU(), self.kit.Linear(hidden, outputs))


class MessageArchitecture(Architecture):
    def __init__(self, width: int, neighbourhoods: int = 3) -> None:
        super().__init__()
        self.norm = self.kit.LayerNorm(width)
        self.own = self.kit.Linear(width, width, bias=False)
        self.heard = self.kit.Linear(neighbourhoods * width, width, bias=False)
        self.whole = self.kit.Linear(width, width)
        self.out = self.kit.Linear(width, width, bias=False)

    def forward(self, nodes: Values, neighbours: Values) -> Values:
        """From nodes (batch, n, width) and neighbours (batch, n, neighbourhoods, n), to new nodes."""
        count, size, _ = nodes.shape
        normed = self.norm(nodes)
        hidden = self.heard((neighbours.reshape(count, -1, size) @ normed).reshape(count, size, -1))
        hidden = hidden + self.own(normed) + self.whole(self.kit.mean_over_nodes(normed))
        return nodes + self.out(self.kit.relu(hidden))


class ScorerArchitecture(Architecture):
    """Embeds the nodes, and lets them hear each other."""

    default_sizes: ClassVar[Mapping[str, int]]  # small, for runs of a minute or two; the shipped weights are larger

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

    @property
    def sizes(self) -> Mapping[str, int]:
        return {"width": self.width, "layers": len(self.layers)}

    def why_not(self, settings: Arguments) -> str | None:
        """Why it cannot play an environment with these settings, although it can read its observations."""
        return None

    def make_layer(self, width: int) -> Layer:
        raise NotImplementedError

    def forward(self, obs: Obs) -> tuple[Values, Values]:
        raise NotImplementedError

    def _embed(self, node_inputs: Values, common_inputs: Values) -> tuple[Values, Values]:
        return self.embed_node(node_inputs), self.embed_common(common_inputs)

    def _encode(self, node_inputs: Values, common: Values, neighbours: Values, groups: Values) -> tuple[Values, Values]:
        """Each node, and a summary of the cell. `groups`, (batch, 2, n), weighs the nodes of two means."""
        nodes, common = self._embed(node_inputs, common)
        nodes = nodes + common[:, None]
        for layer in self.layers:
            nodes = layer(nodes, neighbours)
        nodes = self.norm(nodes)
        pooled = (groups @ nodes).reshape(len(nodes), -1)
        return nodes, self.kit.relu(self.summarise(self.kit.concatenate([pooled, common], 1)))


def group_shares(weights: Array) -> Array:
    """From (batch, n, groups), to rows (batch, groups, n) that sum to 1 or less."""
    rows = np.ascontiguousarray(weights.swapaxes(1, 2))
    return rows / np.maximum(rows.sum(-1, keepdims=True), np.float32(1))
