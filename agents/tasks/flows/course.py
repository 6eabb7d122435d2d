"""How one policy's episodes went at one load, summed over the cells."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Array, Figures
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.flows.reports import figures_of_flows

MOST_BACKLOG_POINTS = 400
_SUMMED_OF_FLOWS = (
    *("arrived", "delivered", "missed", "charges", "batches", "failed_links"),
    *("delivered_in_warm_up", "missed_in_warm_up", "least_early_backlog", "least_late_backlog"),
)
_SUMMED_OF_MEMBERS = ("delivered", "missed", "spoilt_batches")


class Course:
    """`flows` and `members` are FLOW and MEMBER records, with the accounts of all the episodes."""

    def __init__(self, view: FlowView) -> None:
        """Of one episode that has ended."""
        self.flows: Array = view.state.flows[view.index].copy()
        self.members: Array = view.members.copy()
        self.episodes = 1
        self.slots = int(view.counters["slot"])
        self._delays = view.delays
        self._pairing_slots = view.source.timing.pairing_slots
        self._backlog = np.zeros(view.source.timing.pairings)
        self._backlog[: view.counters["pairings"]] = view.backlog  # a wrapper may end an episode early
        figures = view.figures()
        self._costs = [figures["cost"]] if figures["arrived"] else []  # of the episodes that had traffic

    def add(self, other: "Course") -> None:
        for name in _SUMMED_OF_FLOWS:
            self.flows[name] += other.flows[name]
        for name in _SUMMED_OF_MEMBERS:
            self.members[name] += other.members[name]
        self.episodes += other.episodes
        self.slots += other.slots
        self._delays += other._delays
        self._backlog += other._backlog
        self._costs += other._costs

    def figures(self) -> Figures:
        """Those of a report, as if it had all been one episode."""
        return figures_of_flows(self.flows, self.members, self._delays, self._pairing_slots)

    def means(self) -> Figures:
        """What a capacity shows of the given load. With no traffic there is no cost, and no missed share."""
        stride = math.ceil(len(self._backlog) / MOST_BACKLOG_POINTS)
        starts = np.arange(0, len(self._backlog), stride)
        sums = np.add.reduceat(self._backlog, starts)
        backlog = sums / np.diff(starts, append=len(self._backlog)) / self.episodes
        return {
            "cost": float(np.mean(self._costs)) if self._costs else None,
            "missed_share": self.figures()["missed_share"] if self._costs else None,
            "backlog": backlog.round(2).tolist(),
            "backlog_pairings": stride,
            "delays": self._delays.sum(axis=0).astype(float).tolist(),
        }
