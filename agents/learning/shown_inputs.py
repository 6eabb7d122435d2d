"""Each stock network's inputs as plain tables with named columns, which is how `WithInputs` shows them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmwave_gym.core.pairing.state import CLOSE
from mmwave_gym.core.records import Array
from mmwave_gym.engine.batch import Obs

from .delivery_scorer import features as delivery_features
from .delivery_scorer import layout as delivery_layout
from .delivery_scorer.choices import open_choices
from .flow_scorer import features as flow_features
from .flow_scorer import layout as flow_layout
from .input_parts import names_of
from .link_scorer import features as frame_features
from .link_scorer import layout as frame_layout
from .stock import DELIVERY_SCORER, FLOW_SCORER, LINK_SCORER

OF_EVERY_ACTION = ("legal", "closes", "rate", "candidate")
_LEGAL, _CLOSES, _RATE, _CANDIDATE = range(4)


class Described(NamedTuple):
    nodes: Array  # (batch, n, inputs)
    common: Array  # (batch, inputs)
    links: Array  # (candidates, inputs)
    rows: Array  # (candidates,): of the batch
    actions: Array  # (candidates,)


class Shown(NamedTuple):
    node_names: tuple[str, ...]
    link_names: tuple[str, ...]
    cell_names: tuple[str, ...]
    describe: Callable[[Obs], Described]

    def inputs(self, obs: Obs) -> Obs:
        """For a batch of observations."""
        described = self.describe(obs)
        masks = np.asarray(obs["action_mask"])
        count, actions = masks.shape
        links = np.zeros((count, actions, len(self.link_names)), np.float32)

        rows, legal = np.nonzero(masks)
        rates = np.reshape(obs["rates"], (count, -1))
        links[rows, legal, _LEGAL] = 1
        links[rows, legal, _RATE] = rates[rows, legal % rates.shape[1]]  # each flow has the same links
        links[:, CLOSE, _CLOSES] = links[:, CLOSE, _LEGAL]

        kept = masks[described.rows, described.actions] != 0
        places = (described.rows[kept], described.actions[kept])
        links[(*places, _CANDIDATE)] = 1
        links[(*places, slice(len(OF_EVERY_ACTION), None))] = described.links[kept]
        return {"cell_inputs": described.common, "link_inputs": links, "node_inputs": described.nodes}


def _of_frames(obs: Obs) -> Described:
    inputs = frame_features.describe(obs)
    rows, senders, receivers = inputs.link_index.T
    return Described(inputs.nodes, inputs.common, inputs.links, rows, senders * inputs.nodes.shape[1] + receivers)


def _of_delivery(obs: Obs) -> Described:
    """A candidate has what holds for its whole pairing, and then what the links so far have made of it."""
    parts = delivery_features.as_observation(obs)
    count = len(parts.rates)
    inputs, offers = delivery_features.describe_pairings(parts, np.arange(count))
    choices, actions = open_choices(parts, offers)
    rows, numbers = np.nonzero(actions > CLOSE)
    steady = inputs.links.reshape(count, -1, inputs.links.shape[-1])[rows, numbers]
    links = np.concatenate([steady, choices[rows, numbers]], axis=1)
    return Described(inputs.nodes, inputs.common, links, rows, actions[rows, numbers])


def _of_flows(obs: Obs) -> Described:
    inputs = flow_features.describe_pairings(flow_features.as_observation(obs))
    rows = np.repeat(np.arange(len(inputs.counts)), inputs.counts)
    return Described(inputs.nodes, inputs.common, inputs.links, rows, inputs.candidates["action"])


_NOW = tuple(f"now_{name}" for name in names_of(delivery_layout.CHOICE_INPUT))
SHOWN = {
    stock.name: Shown(
        node_names=names_of(layout.NODE_INPUT),
        link_names=OF_EVERY_ACTION + names_of(layout.LINK_INPUT) + further_names,
        cell_names=names_of(layout.COMMON_INPUT),
        describe=describe,
    )
    for stock, layout, further_names, describe in (
        (LINK_SCORER, frame_layout, (), _of_frames),
        (DELIVERY_SCORER, delivery_layout, _NOW, _of_delivery),
        (FLOW_SCORER, flow_layout, (), _of_flows),
    )
}
