"""The parts of a frame's observation space."""

import math

import numpy as np
from gymnasium import spaces

from ..basics.kinds import Space
from ..basics.validation import MAX_RATE, MIN_RATE
from ..core import observation as columns
from ..core.actions import link_action_count


def frame_parts(size: int, switch_slots: int) -> dict[str, Space]:
    """Those that no table's declaration gives."""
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
        "action_mask": spaces.MultiBinary(link_action_count(size, 1)),
        "frame": spaces.Box(frame_low, frame_high),
        "nodes": spaces.Box(node_low, np.ones_like(node_low)),
    }
