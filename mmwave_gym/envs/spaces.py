"""The action and observation spaces."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ..core import observation as columns
from ..validation import MAX_RATE, MIN_RATE
from .cell_source import CellSource

MOST_SCALED_GAIN = -math.log10(columns.LEAST_GAIN) / columns.GAIN_DECADES


def action_space(source: CellSource) -> "spaces.Discrete[np.int64]":
    return spaces.Discrete((source.num_ues + 1) ** 2)


def observation_space(source: CellSource) -> "spaces.Space[Any]":
    size = source.num_ues + 1
    parts = _common_parts(size, source.content.switch_slots)
    if source.in_pieces:
        parts |= _delivery_parts(size, source.content.pieces)
    return spaces.Dict(dict(sorted(parts.items())))


def _delivery_parts(size: int, pieces: int) -> "dict[str, spaces.Space[Any]]":
    return {
        "audience": spaces.MultiBinary(size),
        "directions": spaces.Box(-1, 1, (size * size, 3), np.float32),  # libraries take three axes for an image
        "held": spaces.Box(0, 1, (size, pieces), np.int8),
        "incoming": spaces.Box(0, 1, (size, pieces), np.int8),
        "measured": spaces.Box(0, 1, (size, size), np.int8),
        "path_gain": spaces.Box(-MOST_SCALED_GAIN, MOST_SCALED_GAIN, (size, size), np.float32),
        "setup": spaces.Box(-MOST_SCALED_GAIN, 4, (columns.SETUP_COLUMNS,), np.float32),
    }


def _common_parts(size: int, switch_slots: int) -> "dict[str, spaces.Space[Any]]":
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
