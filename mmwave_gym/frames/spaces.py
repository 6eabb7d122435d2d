"""The parts of a frame's observation space."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ..basics.validation import MAX_RATE, MIN_RATE
from ..core import observation as columns
from ..core.observation import MOST_SCALED_GAIN


def piece_parts(size: int, pieces: int) -> "dict[str, spaces.Space[Any]]":
    return {
        "audience": spaces.MultiBinary(size),
        "directions": spaces.Box(-1, 1, (size * size, 3), np.float32),  # libraries take three axes for an image
        "held": spaces.Box(0, 1, (size, pieces), np.int8),
        "incoming": spaces.Box(0, 1, (size, pieces), np.int8),
        "measured": spaces.Box(0, 1, (size, size), np.int8),
        "path_gain": spaces.Box(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, (size, size), np.float32),
        "setup": spaces.Box(-MOST_SCALED_GAIN, 4, (columns.SETUP_COLUMNS,), np.float32),
    }


def frame_parts(size: int, switch_slots: int) -> "dict[str, spaces.Space[Any]]":
    node_low = np.zeros((size, columns.NODE_COLUMNS), np.float32)
    node_low[:, : columns.HOLDER] = -1
    frame_low = np.zeros(columns.FRAME_COLUMNS, np.float32)
    frame_high = np.ones(columns.FRAME_COLUMNS, np.float32)
    for column, (low, high) in {
        columns.DEMAND: (0, 4),
        columns.BEST_RATE: (math.log10(MIN_RATE), math.log10(MAX_RATE)),
        columns.EXTENT: (-1, 8),
        columns.BEAMWIDTH: (0, 2),
        columns.LENGTH: (0, 1 / MIN_RATE + 1 + switch_slots),
        columns.QUEUE: (0, 4),
    }.items():
        frame_low[column] = low
        frame_high[column] = high
    return {
        "action_mask": spaces.MultiBinary(size * size),
        "frame": spaces.Box(frame_low, frame_high),
        "nodes": spaces.Box(node_low, np.ones_like(node_low)),
        "rates": spaces.Box(0, 1, (size, size), np.float32),
        "strain": spaces.Box(0, 1, (size, size), np.float32),
    }
