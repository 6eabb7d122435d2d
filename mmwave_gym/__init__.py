"""Gymnasium environments for link scheduling in directional 60 GHz cells."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from .catalog import KINDS

if TYPE_CHECKING:
    from .cell import Cell, paper_cell
    from .checker import check
    from .content import Content
    from .drawing.pictures import plot_schedules
    from .envs.multiagent import parallel_env
    from .envs.simulation import simulate_traffic
    from .paths import select_paths
    from .radio import Radio
    from .room import Room
    from .schedule import Pairing, Schedule
    from .wrappers import UniformInfo

__version__ = "0.2.0"
__all__ = [
    "Cell",
    "Content",
    "Pairing",
    "Radio",
    "Room",
    "Schedule",
    "UniformInfo",
    "check",
    "paper_cell",
    "parallel_env",
    "plot_schedules",
    "select_paths",
    "simulate_traffic",
]

# Loaded on first use, so that a command's --help does not wait for numba.
_HOMES = {
    "Cell": "cell",
    "Content": "content",
    "Pairing": "schedule",
    "Radio": "radio",
    "Room": "room",
    "Schedule": "schedule",
    "UniformInfo": "wrappers",
    "check": "checker",
    "paper_cell": "cell",
    "parallel_env": "envs.multiagent",
    "plot_schedules": "drawing.pictures",
    "select_paths": "paths",
    "simulate_traffic": "envs.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


# The environments guard their own order of calls, and the tests run the checker, so neither wrapper is needed.
for _kind in KINDS.values():
    gymnasium.register(
        _kind.id,
        entry_point=_kind.entry_point,
        vector_entry_point=_kind.vector_entry_point,
        order_enforce=False,
        disable_env_checker=True,
    )
