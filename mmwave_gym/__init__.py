"""Gymnasium environments for link scheduling in directional 60 GHz cells."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

if TYPE_CHECKING:
    from .cell import Cell, paper_cell
    from .checker import check
    from .drawing.pictures import plot_schedules
    from .envs.simulation import simulate_traffic
    from .paths import select_paths
    from .radio import Radio
    from .room import Room
    from .schedule import Pairing, Schedule

__version__ = "0.1.0"
__all__ = [
    "Cell",
    "Pairing",
    "Radio",
    "Room",
    "Schedule",
    "check",
    "paper_cell",
    "plot_schedules",
    "select_paths",
    "simulate_traffic",
]

# Loaded on first use, so that a command's --help does not wait for numba.
_HOMES = {
    "Cell": "cell",
    "Pairing": "schedule",
    "Radio": "radio",
    "Room": "room",
    "Schedule": "schedule",
    "check": "checker",
    "paper_cell": "cell",
    "plot_schedules": "drawing.pictures",
    "select_paths": "paths",
    "simulate_traffic": "envs.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


# The environments guard their own order of calls, and the tests run the checker, so neither wrapper is needed.
gymnasium.register(
    "MmWaveCell-v0",
    entry_point="mmwave_gym.envs.cell_env:CellEnv",
    vector_entry_point="mmwave_gym.envs.vector_env:CellVectorEnv",
    order_enforce=False,
    disable_env_checker=True,
)
gymnasium.register(
    "MmWaveTraffic-v0",
    entry_point="mmwave_gym.envs.traffic_env:TrafficEnv",
    order_enforce=False,
    disable_env_checker=True,
)
