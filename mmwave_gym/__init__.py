"""Gymnasium environments for link scheduling in directional 60 GHz cells."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from .tasks import register_task

if TYPE_CHECKING:
    from .cells.cell import Cell, paper_cell
    from .cells.content import Content
    from .cells.room import Room
    from .drawing.pictures import plot_schedules
    from .envs.cell_env import CellEnv
    from .envs.delivery_env import DeliveryEnv
    from .envs.flows_env import FlowsEnv
    from .envs.multiagent import parallel_env
    from .envs.traffic_env import TrafficEnv, simulate_traffic
    from .radio import Radio
    from .schedules.checker import check
    from .schedules.paths import select_paths
    from .schedules.schedule import Pairing, Schedule
    from .traffic.flow import Flow
    from .traffic.trace import Trace
    from .wrappers import UniformInfo

__version__ = "0.4.0"
__all__ = [
    "Cell",
    "CellEnv",
    "Content",
    "DeliveryEnv",
    "Flow",
    "FlowsEnv",
    "Pairing",
    "Radio",
    "Room",
    "Schedule",
    "Trace",
    "TrafficEnv",
    "UniformInfo",
    "check",
    "paper_cell",
    "parallel_env",
    "plot_schedules",
    "register_task",
    "select_paths",
    "simulate_traffic",
]

# FrameScene on first use, so that a command's --help does not wait for numba.
_HOMES = {
    "Cell": "cells.cell",
    "CellEnv": "envs.cell_env",
    "Content": "cells.content",
    "DeliveryEnv": "envs.delivery_env",
    "Flow": "traffic.flow",
    "FlowsEnv": "envs.flows_env",
    "Pairing": "schedules.schedule",
    "Radio": "radio",
    "Room": "cells.room",
    "Schedule": "schedules.schedule",
    "Trace": "traffic.trace",
    "TrafficEnv": "envs.traffic_env",
    "UniformInfo": "wrappers",
    "check": "schedules.checker",
    "paper_cell": "cells.cell",
    "parallel_env": "envs.multiagent",
    "plot_schedules": "drawing.pictures",
    "select_paths": "schedules.paths",
    "simulate_traffic": "envs.traffic_env",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def _register(name: str, module: str, has_vector_form: bool) -> None:
    # The environments guard their own order of calls, and the tests run the checker, so neither wrapper is needed.
    gymnasium.register(
        f"MmWave{name}-v0",
        entry_point=f"{__name__}.envs.{module}:{name}Env",
        vector_entry_point=f"{__name__}.envs.{module}:{name}VectorEnv" if has_vector_form else None,
        order_enforce=False,
        disable_env_checker=True,
    )


_register("Cell", "cell_env", has_vector_form=True)
_register("Traffic", "traffic_env", has_vector_form=False)
_register("Delivery", "delivery_env", has_vector_form=True)
_register("Flows", "flows_env", has_vector_form=True)
