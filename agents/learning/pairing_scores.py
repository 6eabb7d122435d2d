"""A score for each action from one pass of a network, as `actions="scores"` takes them."""

from typing import Any

import numpy as np

from mmwave_gym.core.pairing.state import CLOSE
from mmwave_gym.core.records import Array

from .flow_scorer import search
from .flow_scorer.features import as_observation, describe_pairings
from .ways_to_play import Way


def with_closing(masks: Array) -> Array:
    """The actions that a pairing may come to, from those that may begin it."""
    possible = np.asarray(masks) != 0
    possible[:, CLOSE] = True
    return possible


def pairing_scores(
    player: Any, obs: Any, masks: Array, temperatures: Array | None = None, rng: np.random.Generator | None = None
) -> Array:
    """For a batch. With temperatures, they are drawn as in training, or more or less boldly."""
    if player.way is Way.SEARCH:
        return _searched(player, obs, masks, None if temperatures is None else rng)
    logits, _ = player.masked_scores(obs, with_closing(masks))
    if temperatures is None or rng is None:
        return logits
    return logits + temperatures[:, None] * rng.gumbel(size=logits.shape)  # the highest is then a softmax's draw


def _searched(player: Any, obs: Any, masks: Array, rng: np.random.Generator | None) -> Array:
    parts = as_observation({**obs, "action_mask": masks})
    inputs = describe_pairings(parts)
    weights = player.weigh_links(inputs)
    if rng is None:
        chosen = search.best_pairings(parts, inputs, weights)
    else:
        chosen, _ = search.sample_pairings(parts, inputs, weights, rng)
    rows = np.repeat(np.arange(len(inputs.counts)), inputs.counts)
    return scores_of_chosen(parts.action_mask.shape, rows[chosen], inputs.candidates["action"][chosen])


def scores_of_chosen(shape: tuple[int, ...], rows: Array, actions: Array) -> Array:
    """Scores that take these links, as far as the mask allows them, and then close."""
    scores = np.full(shape, -1, np.float32)
    scores[:, CLOSE] = 0
    scores[rows, actions] = 1
    return scores
