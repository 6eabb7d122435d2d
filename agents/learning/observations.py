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
