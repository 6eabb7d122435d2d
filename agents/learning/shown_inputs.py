"""A stock network's inputs as plain tables with named columns, which is how `WithInputs` shows them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mmwave_gym.basics.kinds import Array, Obs
from mmwave_gym.core.actions import CLOSE, link_action_count, links_of

from .observations import Place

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
    candidate_names: tuple[str, ...]
    cell_names: tuple[str, ...]
    describe: Callable[[Obs, Sequence[Place]], Described]

    @property
    def link_names(self) -> tuple[str, ...]:
        return OF_EVERY_ACTION + self.candidate_names

    def of(self, obs: Obs, places: Sequence[Place]) -> Obs:
        """For a batch of observations."""
        described = self.describe(obs, places)
        masks = np.asarray(obs["action_mask"])
        count, actions = masks.shape
        links = np.zeros((count, actions, len(self.link_names)), np.float32)

        rows, legal = np.nonzero(masks)
        size = described.nodes.shape[1]
        _, tx, rx = links_of(legal, size)
        is_a_link = legal < link_action_count(size, actions // size**2)
        links[rows, legal, _LEGAL] = 1
        links[rows, legal, _RATE] = np.reshape(obs["rates"], (count, -1, size))[rows, tx, rx] * is_a_link
        links[:, CLOSE, _CLOSES] = links[:, CLOSE, _LEGAL]

        kept = masks[described.rows, described.actions] != 0
        listed = (described.rows[kept], described.actions[kept])
        links[(*listed, _CANDIDATE)] = 1
        links[(*listed, slice(len(OF_EVERY_ACTION), None))] = described.links[kept]
        return {"cell_inputs": described.common, "link_inputs": links, "node_inputs": described.nodes}
