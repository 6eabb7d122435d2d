"""Batches of observations, which are dicts of arrays unless a wrapper has made them plain arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmwave_gym.core.records import Array


def joined(parts: Sequence[Any], join: Any = np.concatenate) -> Any:
    if isinstance(parts[0], Mapping):
        return {key: joined([part[key] for part in parts], join) for key in parts[0]}
    return join(parts)


def rows_of(obs: Any, rows: Array) -> Any:
    if isinstance(obs, Mapping):
        return {key: rows_of(part, rows) for key, part in obs.items()}
    return obs[rows]


def with_masks(batch: Any, masks: Array) -> Any:
    """Anything but a dict stays as it is, for a stock network to refuse."""
    return {**batch, "action_mask": masks} if isinstance(batch, Mapping) else batch


def newest_of(batch: Any) -> Any:
    """A stock network has no use for earlier observations, so of a stack it reads the last."""
    is_stacked = isinstance(batch, Mapping) and np.ndim(batch.get("rates", ())) == 4  # (cells, stack, n, n)
    if not is_stacked:
        return batch
    return {key: part if key == "action_mask" and part.ndim == 2 else part[:, -1] for key, part in batch.items()}
