"""`FlowScorer`'s layers and arithmetic."""

from typing import ClassVar, NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Obs
from mmwave_gym.core.actions import CLOSE

from ..input_parts import names_of, width_of
from ..layers import NEVER, Layer, ScorerArchitecture, Values, group_shares
from ..observations import has_sweeps
from . import layout
from .features import as_observation, describe_pairings
from .layout import FACTOR, TERM_INPUTS, WORTH

WIDTH = 32
LAYERS = 1
WORTH_SCALE = 4.0  # the search's chances are sharp only where worths differ by several units
FIRST_GUESS = np.array([0.5, 0.0], np.float32)  # an untrained network would rather send than not
# Of the corrections in XR, so that no strange room leads the network far from the rule. The first is of a logarithm.
LIMITS = np.array([4.0, 8.0, 32.0, 16.0, 4.0], np.float32)
SOFTNESS = 4.0  # the output at which a correction has three quarters of its limit

CARRIED = names_of(layout.LINK_INPUT).index("carried")
IS_A_SWEEP = names_of(layout.LINK_INPUT).index("is_a_sweep")
SOURCED = names_of(layout.NODE_INPUT).index("sourced")
HAS_SWEEPS = names_of(layout.COMMON_INPUT).index("has_sweeps")
_NODE_QUEUES, _COMMON_QUEUES, _LINK_QUEUES = map(
    width_of, (layout.NODE_QUEUES, layout.COMMON_QUEUES, layout.LINK_QUEUES)
)


class _Pass(NamedTuple):
    weights: Values  # (candidates, TERM_INPUTS); in XR, (candidates, CORRECTIONS)
    link_prices: Values  # (candidates,)
    nodes: Values  # (batch, n, width)
    summary: Values  # (batch, width)


class FlowScorerArchitecture(ScorerArchitecture):
    default_sizes: ClassVar = {"width": WIDTH, "layers": LAYERS}

    def __init__(self, width: int = WIDTH, layers: int = LAYERS) -> None:
        super().__init__(width, layers, _NODE_QUEUES, _COMMON_QUEUES)
        self.sender = self.kit.Linear(width, width, bias=False)
        self.receiver = self.kit.Linear(width, width, bias=False)
        self.context = self.kit.Linear(width, width)
        self.embed_link = self.kit.Linear(_LINK_QUEUES, width, bias=False)
        self.score_link = self._mlp(width, width, 2 * TERM_INPUTS + 1)
        self.price = self.kit.Linear(width, 3)
        self.critic = self._mlp(width, width, 1)
        self._add_further_layers()

    def _add_further_layers(self) -> None:
        """For the stakes and for XR. They begin at 0, so an untrained network takes the rule's word there."""
        zeros = self.kit.ZeroLinear
        self.further_node = zeros(width_of(layout.NODE_INPUT) - _NODE_QUEUES, self.width, bias=False)
        self.further_common = zeros(width_of(layout.COMMON_INPUT) - _COMMON_QUEUES, self.width, bias=False)
        self.further_link = zeros(width_of(layout.LINK_INPUT) - _LINK_QUEUES, self.width, bias=False)
        self.correct_the_rule = zeros(self.width, layout.CORRECTIONS)
        self.price_stakes = zeros(self.width, 2)

    def make_layer(self, width: int) -> Layer:
        return self.kit.MessageLayer(width, layout.NEIGHBOURHOODS)

    def score_pairings(self, inputs: layout.Inputs) -> tuple[Values, Values]:
        """Once a pairing: the weights that the search takes for each candidate, and each cell's value."""
        passed = self._pass(inputs)
        return passed.weights, self._values(inputs, passed)

    def weigh_links(self, inputs: layout.Inputs) -> Values:
        """The first of those alone, which is all that play needs."""
        return self._pass(inputs).weights

    def _embed(self, node_inputs: Values, common_inputs: Values) -> tuple[Values, Values]:
        nodes, common = super()._embed(node_inputs[..., :_NODE_QUEUES], common_inputs[:, :_COMMON_QUEUES])
        further_nodes = self.further_node(node_inputs[..., _NODE_QUEUES:])
        return nodes + further_nodes, common + self.further_common(common_inputs[:, _COMMON_QUEUES:])

    def _pass(self, inputs: layout.Inputs) -> _Pass:
        kit = self.kit
        count, size, _ = inputs.nodes.shape
        groups = group_shares(np.stack([inputs.waiting, inputs.nodes[:, :, SOURCED]], axis=-1))
        nodes, summary = self._encode(*kit.arrays(self, inputs.nodes, inputs.common, inputs.neighbours, groups))

        cells = inputs.cells
        ends = (cells * size + inputs.candidates["tx"], cells * size + inputs.candidates["rx"])
        links, senders, receivers = kit.arrays(self, inputs.links, *ends)
        as_sender = self.sender(nodes).reshape(count * size, -1)
        as_receiver = (self.receiver(nodes) + self.context(summary)[:, None]).reshape(count * size, -1)
        embedded = self.embed_link(links[:, :_LINK_QUEUES]) + self.further_link(links[:, _LINK_QUEUES:])
        embedded = kit.relu(embedded + kit.take(as_sender, senders) + kit.take(as_receiver, receivers))
        first_layer, _, last_layer = self.score_link
        hidden = kit.relu(first_layer(embedded))
        parts = last_layer(hidden)  # for the link as such, for each haul that it carries, and a price
        weights = self._corrections(hidden, inputs) if inputs.common[0, HAS_SWEEPS] else self._worths(parts, links)
        return _Pass(weights, parts[:, -1], nodes, summary)

    def _worths(self, parts: Values, links: Values) -> Values:
        (guess,) = self.kit.arrays(self, FIRST_GUESS)
        for_its_haul = (parts[:, TERM_INPUTS:-1] + guess) * links[:, CARRIED : CARRIED + 1]
        return WORTH_SCALE * (parts[:, :TERM_INPUTS] + for_its_haul)

    def _corrections(self, hidden: Values, inputs: layout.Inputs) -> Values:
        """A sweep's factor is always 1."""
        kit = self.kit
        limits, is_a_link = kit.arrays(self, LIMITS, 1 - inputs.links[:, IS_A_SWEEP, None])
        bounded = limits * kit.tanh(self.correct_the_rule(hidden) / SOFTNESS)
        factors = kit.exp(bounded[:, FACTOR, None] * is_a_link)
        return kit.concatenate([factors, bounded[:, FACTOR + 1 :]], 1)

    def _values(self, inputs: layout.Inputs, passed: _Pass) -> Values:
        """Minus the price of all that waits, so that a value grows with the queues as the cost does."""
        count, size, _ = inputs.nodes.shape
        of_candidates = (inputs.cells, inputs.candidates["stake"].copy())
        cells, stakes = self.kit.arrays(self, *of_candidates)
        waiting, doomed, at_stake = self.kit.arrays(self, inputs.waiting, inputs.doomed, inputs.at_stake)
        prices = self.price(passed.nodes)  # at each node: of a waiting pair, of the node, and of a doomed pair
        at_nodes = (waiting * (prices[:, :, 0] + 0.5) + prices[:, :, 1] / size).sum(1)
        for_doomed = (doomed * (1 + 0.1 * prices[:, :, 2])).sum(1)
        at_links = self.kit.sum_by(cells, stakes * passed.link_prices, count)
        for_stakes = (at_stake * self.price_stakes(passed.nodes)).sum((1, 2))
        return -(at_nodes + for_doomed + at_links + for_stakes) - self.critic(passed.summary)[:, 0]

    def forward(self, obs: Obs) -> tuple[Values, Values]:
        """From a batch of observations, as arrays, to logits (batch, F n²) and values (batch,).

        A candidate's logit is its worth, and that of closing is 0.
        """
        if has_sweeps(obs):
            raise ValueError("in XR, FlowScorer reads the environment too, and only pairing-ppo gives it that")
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
