"""`FlowScorer`'s layers and arithmetic."""

from typing import ClassVar, NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Obs
from mmwave_gym.core.actions import CLOSE

from ..input_parts import names_of, width_of
from ..layers import NEVER, Layer, ScorerArchitecture, Values, group_shares
from . import layout
from .features import as_observation, describe_pairings
from .search import TERM_INPUTS, WORTH

WIDTH = 32
LAYERS = 1
WORTH_SCALE = 4.0  # the search's chances are sharp only where worths differ by several units
_CARRIED = names_of(layout.LINK_INPUT).index("carried")
_SOURCED = names_of(layout.NODE_INPUT).index("sourced")
_FIRST_GUESS = np.array([0.5, 0.0], np.float32)  # an untrained network would rather send than not


class _Pass(NamedTuple):
    weights: Values  # (candidates, TERM_INPUTS)
    link_prices: Values  # (candidates,)
    nodes: Values  # (batch, n, width)
    summary: Values  # (batch, width)


class FlowScorerArchitecture(ScorerArchitecture):
    default_sizes: ClassVar = {"width": WIDTH, "layers": LAYERS}

    def __init__(self, width: int = WIDTH, layers: int = LAYERS) -> None:
        super().__init__(width, layers, width_of(layout.NODE_INPUT), width_of(layout.COMMON_INPUT))
        self.sender = self.kit.Linear(width, width, bias=False)
        self.receiver = self.kit.Linear(width, width, bias=False)
        self.context = self.kit.Linear(width, width)
        self.embed_link = self.kit.Linear(width_of(layout.LINK_INPUT), width, bias=False)
        self.score_link = self._mlp(width, width, 2 * TERM_INPUTS + 1)
        self.price = self.kit.Linear(width, 3)
        self.critic = self._mlp(width, width, 1)

    def make_layer(self, width: int) -> Layer:
        return self.kit.MessageLayer(width, layout.NEIGHBOURHOODS)

    def score_pairings(self, inputs: layout.Inputs) -> tuple[Values, Values]:
        """Once a pairing: each candidate's worth and frailty, and each cell's value."""
        passed = self._pass(inputs)
        return passed.weights, self._values(inputs, passed)

    def weigh_links(self, inputs: layout.Inputs) -> Values:
        """The first of those alone, which is all that play needs."""
        return self._pass(inputs).weights

    def _pass(self, inputs: layout.Inputs) -> _Pass:
        kit = self.kit
        count, size, _ = inputs.nodes.shape
        groups = group_shares(np.stack([inputs.waiting, inputs.nodes[:, :, _SOURCED]], axis=-1))
        nodes, summary = self._encode(*kit.arrays(self, inputs.nodes, inputs.common, inputs.neighbours, groups))

        cells = inputs.cells
        ends = (cells * size + inputs.candidates["tx"], cells * size + inputs.candidates["rx"])
        links, senders, receivers, guess = kit.arrays(self, inputs.links, *ends, _FIRST_GUESS)
        as_sender = self.sender(nodes).reshape(count * size, -1)
        as_receiver = (self.receiver(nodes) + self.context(summary)[:, None]).reshape(count * size, -1)
        hidden = self.embed_link(links) + kit.take(as_sender, senders) + kit.take(as_receiver, receivers)
        parts = self.score_link(kit.relu(hidden))  # for the link as such, for each haul that it carries, and a price
        weights = parts[:, :TERM_INPUTS] + (parts[:, TERM_INPUTS:-1] + guess) * links[:, _CARRIED : _CARRIED + 1]
        return _Pass(WORTH_SCALE * weights, parts[:, -1], nodes, summary)

    def _values(self, inputs: layout.Inputs, passed: _Pass) -> Values:
        """Minus the price of all that waits, so that a value grows with the queues as the cost does."""
        count, size, _ = inputs.nodes.shape
        of_candidates = (inputs.cells, inputs.candidates["stake"].copy())
        cells, stakes, waiting, doomed = self.kit.arrays(self, *of_candidates, inputs.waiting, inputs.doomed)
        prices = self.price(passed.nodes)  # at each node: of a waiting pair, of the node, and of a doomed pair
        at_nodes = (waiting * (prices[:, :, 0] + 0.5) + prices[:, :, 1] / size).sum(1)
        for_doomed = (doomed * (1 + 0.1 * prices[:, :, 2])).sum(1)
        at_links = self.kit.sum_by(cells, stakes * passed.link_prices, count)
        return -(at_nodes + for_doomed + at_links) - self.critic(passed.summary)[:, 0]

    def forward(self, obs: Obs) -> tuple[Values, Values]:
        """From a batch of observations, as arrays, to logits (batch, F n²) and values (batch,).

        A candidate's logit is its worth, and that of closing is 0.
        """
        parts = as_observation(obs)
        count, actions = parts.action_mask.shape
        inputs = describe_pairings(parts)
        weights, values = self.score_pairings(inputs)
        firsts = actions * np.arange(count)  # of each cell, among all the batch's actions
        closing, places = self.kit.arrays(self, firsts + CLOSE, firsts[inputs.cells] + inputs.candidates["action"])
        logits = self.kit.full(values, count * actions, NEVER)
        logits[closing] = 0
        logits[places] = weights[:, WORTH]
        return logits.reshape(count, actions), values
