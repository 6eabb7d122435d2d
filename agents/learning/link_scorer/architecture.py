"""`LinkScorer`'s layers and arithmetic."""

from typing import ClassVar

from mmwave_gym.basics.kinds import Arguments, Obs
from mmwave_gym.core.actions import CLOSE, link_action, link_action_count

from ..input_parts import width_of
from ..layers import CLOSING_PENALTY, NEVER, ONCE_A_PAIRING, Layer, ScorerArchitecture, Values, group_shares
from . import layout
from .features import describe

WIDTH = 32
LAYERS = 1


class LinkScorerArchitecture(ScorerArchitecture):
    default_sizes: ClassVar = {"width": WIDTH, "layers": LAYERS}

    def __init__(self, width: int = WIDTH, layers: int = LAYERS) -> None:
        super().__init__(width, layers, width_of(layout.NODE_INPUT), width_of(layout.COMMON_INPUT))
        self.sender = self.kit.Linear(width, width, bias=False)
        self.receiver = self.kit.Linear(width, width, bias=False)
        self.context = self.kit.Linear(width, width)
        self.embed_link = self.kit.Linear(width_of(layout.LINK_INPUT), width, bias=False)
        self.score_link = self._mlp(width, max(width // 2, 1), 1)
        self.score_close = self._mlp(width, width, 1)
        self.critic = self._mlp(width + width_of(layout.CRITIC_INPUT), width, 1)

    def make_layer(self, width: int) -> Layer:
        return self.kit.MessageLayer(width, layout.NEIGHBOURHOODS)

    def why_not(self, settings: Arguments) -> str | None:
        if settings.get("pieces", 1) > 1:
            return "cannot play pieces; pretrained and rarest-first can"
        return None

    def forward(self, obs: Obs) -> tuple[Values, Values]:
        """From a batch of observations, as arrays, to logits (batch, n²) and values (batch,)."""
        kit = self.kit
        inputs = describe(obs)
        count, size, _ = inputs.nodes.shape
        waiting_and_free = group_shares(inputs.nodes[..., :2])  # the first two of `NODE_INPUT`
        nodes, summary = self._encode(
            *kit.arrays(self, inputs.nodes, inputs.common, inputs.neighbours, waiting_and_free)
        )

        row, tx, rx = inputs.link_index.T
        action_count = link_action_count(size, 1)
        places = row * action_count + link_action(size, 0, tx, rx)  # among all the batch's actions
        senders, receivers, actions = kit.arrays(self, row * size + tx, row * size + rx, places)
        will_close = inputs.may_close | getattr(self, ONCE_A_PAIRING, False)  # then this logit serves later steps too
        links, may_close, critic, unit = kit.arrays(self, inputs.links, will_close, inputs.critic, inputs.unit)
        as_sender = (self.sender(nodes) + self.context(summary)[:, None]).reshape(count * size, -1)
        ends = kit.take(as_sender, senders) + kit.take(self.receiver(nodes).reshape(count * size, -1), receivers)

        logits = kit.full(summary, count * action_count, NEVER)
        logits[actions] = self.score_link(kit.relu(ends + self.embed_link(links)))[:, 0]
        logits = logits.reshape(count, -1)
        logits[:, CLOSE] = kit.where(may_close, self.score_close(summary)[:, 0] - CLOSING_PENALTY, NEVER)
        values = self.critic(kit.concatenate([summary, critic], 1))[:, 0] * unit
        return logits, values
