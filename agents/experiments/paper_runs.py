"""The simulations of Niu et al., one cell at a time. As in the paper, rule 3 is off."""

import functools
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from mmwave_gym import Cell, Schedule, simulate_traffic
from mmwave_gym.basics.kinds import Figures

from ..schedulers import fdmac_h, milp, optimal, pcds, sbts, tree_greedy
from ..seeds import SeedStream

Scheduler = Callable[[Cell, int], Schedule]
ARRIVALS = {"poisson": "Poisson", "ipp": "IPP"}


class Study(NamedTuple):
    num_ues: int
    loads: tuple[float, ...]
    schedulers: dict[str, Scheduler]


STUDIES = {
    "large": Study(
        10,
        tuple(step / 2 for step in range(1, 11)),
        {
            "PCDS": pcds,
            "FDMAC-H": fdmac_h,
            "SBTS": sbts,
            "PCDS, 3 hops": functools.partial(pcds, max_hops=3),
            "PCDS, 2 hops": functools.partial(pcds, max_hops=2),
            "tree-greedy": tree_greedy,
        },
    ),
    # `optimal` on the paths of Algorithm 1 has the MILP's cost, in a thousandth of its time.
    "small": Study(
        6, (0.67, 1.33, 2.0, 2.67, 3.33, 4.0, 4.67), {"PCDS": pcds, "MILP": optimal, "tree-greedy": tree_greedy}
    ),
}
TIMED: dict[str, Scheduler] = STUDIES["small"].schedulers | {"MILP": milp}


class CellTask(NamedTuple):
    study: str
    seed: int
    cell: int
    timed: bool


class _Remembering:
    """A scheduler for one cell, which solves each demand once however many runs meet it."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._known: dict[int, Schedule] = {}
        self.asked: list[tuple[Cell, int]] = []

    def __call__(self, cell: Cell, demand: int) -> Schedule:
        self.asked.append((cell, demand))
        if demand not in self._known:
            self._known[demand] = self._scheduler(cell, demand)
        return self._known[demand]


def simulate_cell(task: CellTask) -> list[Figures]:
    """The metrics of each scheduler, kind of arrivals and load."""
    study = STUDIES[task.study]
    seed = SeedStream.EVALUATION.seed(task.seed, task.cell)
    rows = []
    schedulers = {name: _Remembering(scheduler) for name, scheduler in study.schedulers.items()}
    for arrivals in ARRIVALS:
        for load in study.loads:
            arguments: dict[str, Any] = {
                "num_ues": study.num_ues,
                "interference": False,
                "arrivals": arrivals,
                "load": load,
            }
            for name, scheduler in schedulers.items():
                scheduler.asked.clear()
                metrics = simulate_traffic(scheduler, seed, routing="pcds" if name == "MILP" else "free", **arguments)
                if task.timed:
                    metrics["time"] = _milliseconds(TIMED[name], schedulers["PCDS"].asked)
                rows.append({"study": task.study, "scheduler": name, "arrivals": arrivals, "load": load} | metrics)
    return rows


def _milliseconds(scheduler: Scheduler, frames: list[tuple[Cell, int]]) -> float:
    """Processor time for the middle one of the demands that PCDS met."""
    cell = frames[0][0]
    demand = statistics.median_low(demand for _, demand in frames)
    _warm_up(scheduler)
    started = time.process_time()
    scheduler(cell, demand)
    return 1000 * (time.process_time() - started)


@functools.cache
def _warm_up(scheduler: Scheduler) -> None:
    scheduler(Cell.from_rates([[0, 1], [1, 0]]), 1)
