"""A run of MmWaveTraffic-v0 under a scheduler function, with no steps and no observations."""

from collections.abc import Callable
from typing import Any

from ..cell import Cell
from ..checker import check
from ..core.tables import Array
from ..schedule import Schedule
from .traffic_env import TrafficEnv


def simulate_traffic(
    scheduler: Callable[[Cell, int], Schedule],
    seed: int | None = None,
    options: dict[str, Any] | None = None,
    **arguments: Any,
) -> dict[str, Any]:
    """The metrics that the environment with these arguments ends with, after `reset(seed=seed, options=options)`.

    The scheduler is asked once for each demand in each cell, and every schedule passes through `check`.
    """
    env = TrafficEnv(**arguments)
    run = env.draw_run(seed, options)
    planned_for: Cell | None = None
    plans: dict[int, Array] = {}
    while frame := run.next_frame():
        cell, demand = frame
        if cell is not planned_for:
            planned_for = cell
            allowed = env.source.allowed(cell)
            plans = {}
        if (hops := plans.get(demand)) is None:
            schedule = scheduler(allowed, demand)
            check(allowed, demand, schedule)
            hops = plans[demand] = schedule.to_hops()
        run.send(hops, len(hops))
    return run.metrics()
