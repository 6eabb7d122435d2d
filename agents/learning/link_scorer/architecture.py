"""`LinkScorer`'s layers and arithmetic."""

from collections.abc import Mapping
from typing import Any

from mmwave_gym.core.pairing.state import CLOSE

from ..input_parts import width_of
from ..layers import CLOSING_PENALTY, NEVER, ScorerArchitecture, group_shares
from ..stock import LINK_SCORER
from ..ways_to_play import Way, way_of
from . import layout
from .features import describe


class LinkScorerArchitecture(ScorerArchitecture):
    stock = LINK_SCORER

    def __init__(self, width: int = LINK_SCORER.width, layers: int = LINK_SCORER.layers) -> None:
        super().__init__(width, layers, width_of(layout.NODE_INPUT), width_of(layout.COMMON_INPUT))
        self.sender = self.kit.Linear(width, width, bias=False)
        self.receiver = self.kit.Linear(width, width, bias=False)
        self.context = self.kit.Linear(width, width)
        self.embed_link = self.kit.Linear(width_of(layout.LINK_INPUT), width, bias=False)
        self.score_link = self._mlp(width, max(width // 2, 1), 1)
        self.score_close = self._mlp(width, width, 1)
        self.critic = self._mlp(width + width_of(layout.CRITIC_INPUT), width, 1)

    def make_layer(self, width: int) -> Any:
        return self.kit.MessageLayer(width, layout.NEIGHBOURHOODS)

    def why_not(self, settings: Mapping[str, Any]) -> str | None:
        if settings.get("pieces", 1) > 1:
            return "cannot play pieces; pretrained and rarest-first can"
        return None

    def forward(self, obs: Mapping[str, Any]) -> tuple[Any, Any]:
        """From a batch of observations, as arrays, to logits (batch, n²) and values (batch,)."""
        kit = self.kit
        inputs = describe(obs)
        count, size, _ = inputs.nodes.shape
        waiting_and_free = group_shares(inputs.nodes[..., :2])  # the first two of `NODE_INPUT`
        nodes, summary = self._encode(
            *kit.arrays(self, inputs.nodes, inputs.common, inputs.neighbours, waiting_and_free)
        )

        row, tx, rx = inputs.link_index.T
        sender_rows = row * size + tx  # among all the batch's nodes
        senders, receivers, actions = kit.arrays(self, sender_rows, row * size + rx, sender_rows * size + rx)
        will_close = inputs.may_close | (way_of(self) is Way.LOGITS)  # there, this logit serves the later steps too
        links, may_close, critic, unit = kit.arrays(self, inputs.links, will_close, inputs.critic, inputs.unit)
        as_sender = (self.sender(nodes) + self.context(summary)[:, None]).reshape(count * size, -1)
        ends = kit.take(as_sender, senders) + kit.take(self.receiver(nodes).reshape(count * size, -1), receivers)

        logits = kit.full(summary, count * size * size, NEVER)
        logits[actions] = self.score_link(kit.relu(ends + self.embed_link(links)))[:, 0]
        logits = logits.reshape(count, -1)
        logits[:, CLOSE] = kit.where(may_close, self.score_close(summary)[:, 0] - CLOSING_PENALTY, NEVER)
        values = self.critic(kit.concatenate([summary, critic], 1))[:, 0] * unit
        return logits, values
