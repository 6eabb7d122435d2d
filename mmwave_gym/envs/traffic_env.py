"""MmWaveTraffic-v0: frame after frame, as packets arrive."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from ..cell import Cell
from ..core import observation as column
from ..core.tables import Array
from ..schedule import Schedule
from ..traffic.arrivals import Traffic
from ..traffic.movement import MovingCell
from ..traffic.run import Run
from ..validation import known_keys
from .base import SchedulingEnv, Step
from .source import CELL_OPTIONS, SOURCE_ARGUMENTS, Source
from .worlds import Obs

TRAFFIC_ARGUMENTS = tuple(field.name for field in dataclasses.fields(Traffic))
ARGUMENTS = (*(name for name in SOURCE_ARGUMENTS if name != "demand"), *TRAFFIC_ARGUMENTS, "strict", "render_mode")
RESET_OPTIONS = (*CELL_OPTIONS, "arrival_slots")


class Frame(NamedTuple):
    cell: Cell
    demand: int
    hops: Array

    @property
    def schedule(self) -> Schedule:
        return Schedule.from_hops(self.cell, self.demand, self.hops)


class TrafficEnv(SchedulingEnv):
    """Schedule one frame after another in one cell. Each frame carries the packets that arrived before it began.

    - **Actions** and **observations**: those of `CellEnv`; `frame` also shows the queue and the clock.
    - **Reward**: minus the slots that undelivered (packet, UE) pairs waited during the step, over
      UEs × `horizon_slots`. Time passes when a pairing closes; `info["elapsed_slots"]` says how much.
    - **Ending**: truncated at the horizon, or when no packet is left. `info` then has `throughput`,
      `mean_delay`, `d2d_ratio`, `late`, `lost`, `queued` and `arrived`.
    - **Arguments**: those of `CellEnv`, with `load`, `arrivals`, `horizon_slots` and `deadline_slots`
      in place of `demand`.
    - **Reset options**: `cell`, `positions`, `rates` and `arrival_slots`.

    docs/traffic-env.md has the details.
    """

    run: Run

    def __init__(self, *, strict: bool = False, render_mode: str | None = None, **arguments: Any) -> None:
        known_keys("argument", arguments, ARGUMENTS)
        self.traffic = Traffic(**{name: arguments.pop(name) for name in TRAFFIC_ARGUMENTS if name in arguments})
        super().__init__(Source(**arguments), strict, render_mode)
        self.traffic.packets_per_slot(self.num_ues)  # refuses a run that would not fit in memory
        self.last_frame: Frame | None = None  # the latest that ended, whole or cut off by the horizon

    def draw_run(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Run:
        """The cell, arrivals and movements that a reset with these arguments meets. It ends any episode."""
        given = dict(known_keys("reset option", {} if options is None else options, RESET_OPTIONS))
        trace = given.pop("arrival_slots", None)
        times = None if trace is None else self.traffic.replay(trace)
        self._reseed(seed)
        self.worlds.restart(0, given)
        self._running = False
        cell, source = self.worlds.cells(0)[0], self.worlds.source
        arrivals_rng, movement_rng = np.random.default_rng(self.np_random.integers(2**63)).spawn(2)
        times = self.traffic.draw(self.num_ues, arrivals_rng) if times is None else times
        return Run(self.traffic, MovingCell(cell, source.room, source.floor_of(cell), movement_rng), times)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Obs, dict[str, Any]]:
        self.run, self.last_frame = self.draw_run(seed, options), None
        if not self._begin_frame():
            self.worlds.abandon(0)
        self._show_queue_and_clock()
        self._running = True
        return self._observe(), {}

    def _begin_frame(self) -> bool:
        if frame := self.run.next_frame():
            self.worlds.load(0, *frame)
        return frame is not None

    def _show_queue_and_clock(self) -> None:
        run, shown = self.run, self.worlds.arrays.seen.frame[0]
        shown[column.QUEUE] = column.scaled_packets(run["arrived"] - run["end"])
        shown[column.CLOCK] = min(run["clock"] / run["horizon"], 1)

    def step(self, action: Any) -> Step:
        _, invalid, frame_done = self._act(action)
        run, worlds = self.run, self.worlds
        over = run.send(worlds.arrays.hops[0], worlds.arrays.frame["closed_hops"].item())
        if frame_done or over:
            if run["sent_hops"]:
                self.last_frame = Frame(self.cell, self.demand, worlds.hops(0).copy())
            over = over or not self._begin_frame()
        elapsed_slots, waited_slots = run.read_meters()
        info = {"invalid_action": invalid, "elapsed_slots": elapsed_slots}
        if elapsed_slots:
            self._show_queue_and_clock()
        if over:
            self._running = False
            info |= run.metrics()
        return self._observe(), 0.0 - waited_slots / (self.num_ues * self.traffic.horizon_slots), False, over, info
