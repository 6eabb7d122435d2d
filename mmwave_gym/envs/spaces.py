"""The action and observation spaces, which depend on the number of nodes alone."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ..core import observation as columns
from ..validation import MAX_RATE, MIN_RATE


def action_space(size: int) -> "spaces.Discrete[np.int64]":
    return spaces.Discrete(size * size)


def observation_space(size: int) -> "spaces.Space[Any]":
    node_low = np.zeros((size, columns.NODE_COLUMNS), np.float32)
    node_low[:, : columns.HOLDER] = -1
    frame_low, frame_high = np.zeros(columns.FRAME_COLUMNS, np.float32), np.ones(columns.FRAME_COLUMNS, np.float32)
    for column, (low, high) in {
        columns.DEMAND: (0, 4),
        columns.BEST_RATE: (math.log10(MIN_RATE), math.log10(MAX_RATE)),
        columns.EXTENT: (-1, 8),
        columns.BEAMWIDTH: (0, 2),
        columns.LENGTH: (0, 1 / MIN_RATE + 1),
        columns.QUEUE: (0, 4),
    }.items():
        frame_low[column], frame_high[column] = low, high
    return spaces.Dict(
        {
            "action_mask": spaces.MultiBinary(size * size),
            "frame": spaces.Box(frame_low, frame_high),
            "nodes": spaces.Box(node_low, np.ones_like(node_low)),
            "rates": spaces.Box(0, 1, (size, size), np.float32),
            "strain": spaces.Box(0, 1, (size, size), np.float32),
        }
    )
