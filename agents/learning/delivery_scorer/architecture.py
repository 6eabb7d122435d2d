"""`DeliveryScorer`'s layers and arithmetic."""

from typing import ClassVar

import numpy as np

from mmwave_gym.basics.kinds import Obs
from mmwave_gym.core import observation as column

from ..input_parts import width_of
from ..layers import CLOSING_PENALTY, NEVER, Layer, ScorerArchitecture, Values, group_shares
from . import layout
from .choices import open_choices
from .features import as_observation, describe_pairings

WIDTH = 32
LAYERS = 2
_CLOSING_BIAS = np.array([-2 * CLOSING_PENALTY * (name == "follows") for name in layout.CHOICE_INPUT.names or ()], "f4")


class DeliveryScorerArchitecture(ScorerArchitecture):
    default_sizes: ClassVar = {"width": WIDTH, "layers": LAYERS}

    def __init__(self, width: int = WIDTH, layers: int = LAYERS) -> None:
        super().__init__(width, layers, width_of(layout.NODE_INPUT), width_of(layout.COMMON_INPUT))
        hidden = max(2 * width // 3, 1)
        outputs = width_of(layout.CHOICE_INPUT)
        self.sender = self.kit.Linear(width, hidden, bias=False)
        self.receiver = self.kit.Linear(width, hidden, bias=False)
        self.context = self.kit.Linear(width, hidden)
        self.embed_link = self.kit.Linear(width_of(layout.LINK_INPUT), hidden, bias=False)
        self.score_link = self._mlp(hidden, hidden, outputs)
        self.score_close = self._mlp(width, width, outputs)
        self.critic = self._mlp(width, width, 2)

    def make_layer(self, width: int) -> Layer:
        return self.kit.MessageLayer(width, layout.NEIGHBOURHOODS)

    def score_pairings(self, inputs: layout.Inputs) -> tuple[Values, Values]:
        """Once a pairing: for each candidate the weights of its `CHOICE_INPUT`, and the values."""
        kit = self.kit
        count, size, _ = inputs.nodes.shape
        named = inputs.nodes.view(layout.NODE_INPUT)
        groups = group_shares(np.concatenate([named["waits"], named["held"]], axis=-1))
        nodes, summary = self._encode(*kit.arrays(self, inputs.nodes, inputs.common, inputs.neighbours, groups))
        senders = (inputs.senders + size * np.arange(count)[:, None, None]).ravel()
        links, senders, guess, penalty = kit.arrays(self, inputs.links, senders, inputs.guess, _CLOSING_BIAS)

        hidden = self.embed_link(links) + (self.receiver(nodes) + self.context(summary)[:, None])[:, :, None]
        hidden = hidden.reshape(len(senders), -1) + kit.take(self.sender(nodes).reshape(count * size, -1), senders)
        weights = self.score_link(kit.relu(hidden)).reshape(count, size * layout.SENDERS_KEPT, -1)
        closing = self.score_close(summary) + penalty
        corrections = self.critic(summary)
        values = -guess[:, 0] * (1 + 0.3 * corrections[:, 0]) - guess[:, 1] * corrections[:, 1]
        return kit.concatenate([weights, closing[:, None]], 1), values

    def forward(self, obs: Obs) -> tuple[Values, Values]:
        """From a batch of observations, as arrays, to logits (batch, n²) and values (batch,)."""
        parts = as_observation(obs)
        count, action_count = parts.action_mask.shape
        inputs, offers = describe_pairings(parts, np.arange(count))
        weights, values = self.score_pairings(inputs)
        choices, actions = open_choices(parts, offers)
        row, candidate = np.nonzero(actions >= 0)
        arrays = (
            choices[row, candidate],
            row * actions.shape[1] + candidate,
            row * action_count + actions[row, candidate],
        )
        choices, numbers, places, spent = self.kit.arrays(self, *arrays, parts.frame[:, column.LENGTH].copy())
        logits = self.kit.full(values, count * action_count, NEVER)
        logits[places] = (self.kit.take(weights.reshape(-1, weights.shape[-1]), numbers) * choices).sum(-1)
        return logits.reshape(count, -1), values + spent
