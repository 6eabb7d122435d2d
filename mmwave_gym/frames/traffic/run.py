"""One run: frame after frame, whoever schedules them."""

from typing import Any

import numpy as np

from ...basics.kinds import Array, Figures
from ...basics.validation import Floats
from ...cells.cell import Cell
from ...core.timing import SLOT_S
from . import ledger
from .arrivals import Traffic
from .movement import MovingCell


class Run:
    def __init__(self, traffic: Traffic, cells: MovingCell, arrival_slots: Floats) -> None:
        self.cells = cells
        self.arrival_slots = arrival_slots
        self.cell = cells.first
        self.ledger = np.zeros(1, ledger.LEDGER)
        self.ledger["horizon"] = traffic.horizon_slots
        self.ledger["deadline"] = traffic.deadline_slots
        self.ledger["ues"] = self.cell.num_ues
        self._clock_read = 0
        self._waited_until_read = 0.0

    def copy(self) -> "Run":
        """An independent one. The arrivals and the movements depend on the time alone, so they are shared."""
        copied = object.__new__(Run)
        vars(copied).update(vars(self), ledger=self.ledger.copy())
        return copied

    def __getitem__(self, account: str) -> Any:
        return self.ledger[account].item()

    def next_frame(self) -> tuple[Cell, int] | None:
        """The cell and demand of the next frame that has a link to schedule; None when the run is over."""
        while demand := ledger.await_frame(self.ledger, self.arrival_slots):
            self.cell = cell = self.cells.at(self["clock"] * SLOT_S)
            ledger.plan_frame(self.ledger, self.arrival_slots, len(cell.unreachable))
            if len(cell.unreachable) < cell.num_ues:
                return cell, demand
            self.ledger["over"] = self["clock"] >= self["horizon"]
        return None

    def send(self, hops: Array, closed: int) -> bool:
        """Run the frame's pairings in hops[:closed] that have not run yet, and say whether the run is over."""
        return ledger.send(self.ledger, self.arrival_slots, self.cell.link_table, hops, closed)

    def read_meters(self) -> tuple[int, float]:
        """The slots that passed, and those that all pairs waited, since the last reading."""
        clock = min(self["clock"], self["horizon"])
        waited = self["waited"]
        elapsed = clock - self._clock_read
        self._clock_read = clock
        self._waited_until_read += waited
        self.ledger["waited"] = 0
        return elapsed, waited

    def metrics(self) -> Figures:
        throughput = self["on_time"]
        delivered = throughput + self["late"]
        waited = self._waited_until_read + self["waited"] - self["waited_in_vain"]
        return {
            "throughput": throughput,
            "mean_delay": self["delay"] / max(delivered, 1),
            "mean_wait": waited / max(delivered + self["queued"], 1),
            "d2d_ratio": self["relayed"] / max(throughput, 1),
        } | {count: self[count] for count in ("late", "lost", "queued", "arrived")}
