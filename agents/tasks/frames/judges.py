"""Judges frames: every schedule passes through `check`, and a user's metric is `f(cell, demand, schedule)`."""

from collections.abc import Collection
from typing import Any, NamedTuple

from mmwave_gym import check
from mmwave_gym.basics.kinds import Figures, Observed
from mmwave_gym.core.timing import SLOT_S
from mmwave_gym.engine.arguments import CONTENT_ARGUMENTS, HIDDEN_ARGUMENTS
from mmwave_gym.envs.traffic_env import Frame
from mmwave_gym.frames.frame_env import FrameEnv
from mmwave_gym.tasks import Task

from ...evaluation.fingerprints import CELL_ARGUMENTS
from ...evaluation.judge import Judge, Metrics
from ...policies.base import Policy
from ...policies.planner import Planner
from ...schedulers.bound import lower_bound
from ...schedulers.multicast import plan_multicast
from ..fairness import pcds_without_its_limit


def check_frame(env: FrameEnv) -> None:
    view = env.view
    finished = bool(view.counters["done"])
    check(view.first_cell, view.scheduler_demand, view.schedule, partial=not finished, true_cell=view.true_cell)


def least_slots_a_packet(env: FrameEnv) -> float:
    return lower_bound(env.view.usable_cell, env.view.scheduler_demand) / env.demand


class FrameJudge(Judge):
    """For an episode of one frame."""

    fingerprinted = CELL_ARGUMENTS | {"demand", *CONTENT_ARGUMENTS, *HIDDEN_ARGUMENTS}

    def __init__(self, task: Task, env: Any, metrics: Metrics) -> None:
        super().__init__(task, env, metrics)
        self.hides_truth = bool(env.source.hidden)

    def begin(self) -> None:
        self._plans = {"unproven": 0, "rescued": 0}

    def episode_parts(self, obs: Observed) -> object:
        view = self.env.view
        content = view.content
        delivery = [content.demand, content.pieces, content.switch_slots, *content.roles(view.first_cell.names)]
        return [view.first_cell, view.true_cell if view.hides else None, delivery]

    def after_step(self, policy: Policy, done: bool) -> None:
        if done:
            self._count_plan_of(policy)

    def _count_plan_of(self, policy: Policy) -> None:
        if isinstance(policy, Planner) and policy.plan is not None:
            self._plans["unproven"] += policy.plan.proven is False
            self._plans["rescued"] += policy.plan.rescued

    def figures(self) -> Figures:
        return super().figures() | self._plans

    def _measured(self) -> dict[str, float]:
        view = self.env.view
        return self._call_metrics(view.first_cell, view.scheduler_demand, view.schedule) if self.metrics else {}

    def facts(self) -> Figures:
        return {"demand": self.env.demand} | super().facts()

    def air_seconds(self) -> float:
        return int(self.env.view.counters["total_slots"]) * SLOT_S

    def references(self) -> dict[str, Figures]:
        view = self.env.view
        if view.first_cell.positions is None:
            return {}
        plan = plan_multicast(view.true_cell, view.scheduler_demand)
        return {"multicast": {"slots_per_packet": plan.slots / self.env.demand, "unreachable": plan.left_out}}

    def fair_rivals(self, labels: Collection[str]) -> list[str]:
        source = self.env.source
        may_go_further = source.max_hops is not None and source.routing == "free"
        return pcds_without_its_limit(labels, source.num_ues) if may_go_further else []


class _WholeFrame(NamedTuple):
    packets: int
    unrounded_slots: float
    metrics: dict[str, float]


class TrafficJudge(FrameJudge):
    """For a run of frames. Each distinct one is checked once, and a user's metric is its mean over the whole ones."""

    def begin(self) -> None:
        super().begin()
        self._latest: Frame | None = None
        self._judged: dict[tuple[int, bytes], _WholeFrame | None] = {}  # in the latest frame's cell
        self._frames = 0
        self._frame_slots = 0
        self._lengths: dict[tuple[int, bytes], int] = {}
        self._whole_frames = 0
        self._packets = 0
        self._unrounded_slots = 0.0
        self._metric_sums = dict.fromkeys(self.metrics, 0.0)

    def episode_parts(self, obs: Observed) -> object:
        """Where everyone is at the horizon shows how they move."""
        run = self.env.run
        return [run.cells.first, run.cells.at(run["horizon"] * SLOT_S), run.arrival_slots]

    def after_step(self, policy: Policy, done: bool) -> None:
        frame = self.env.last_frame
        if frame is None or frame is self._latest:
            return
        if self._latest is None or frame.cell is not self._latest.cell:
            self._judged.clear()
        self._latest = frame
        self._frames += 1
        self._count_plan_of(policy)
        key = (frame.demand, frame.hops.tobytes())
        if key not in self._judged:
            self._judged[key] = self._judge(frame, may_be_cut_off=done)
            self._lengths[key] = frame.schedule.total_slots
        self._frame_slots += self._lengths[key]
        if (judged := self._judged[key]) is not None:
            self._add(judged)

    def _judge(self, frame: Frame, may_be_cut_off: bool) -> _WholeFrame | None:
        """None if the horizon cut it off."""
        cell = frame.cell
        schedule = frame.schedule
        check(cell, frame.demand, schedule, partial=may_be_cut_off)
        if len(frame.hops) < cell.num_ues - len(cell.unreachable):
            return None
        slowest_rates = [min(map(cell.rates.item, pairing.links)) for pairing in schedule.pairings]
        unrounded_slots = sum(frame.demand / rate for rate in slowest_rates)
        return _WholeFrame(frame.demand, unrounded_slots, self._call_metrics(cell, frame.demand, schedule))

    def _add(self, frame: _WholeFrame) -> None:
        self._whole_frames += 1
        self._packets += frame.packets
        self._unrounded_slots += frame.unrounded_slots
        for name, value in frame.metrics.items():
            self._metric_sums[name] += value

    def figures(self) -> Figures:
        """A run is overloaded if its schedules, even without rounding, take longer than their packets to arrive."""
        packets_a_slot = self.env.traffic.packets_per_slot(self.env.num_ues)
        overloaded = packets_a_slot * self._unrounded_slots > self._packets * (1 - 1e-9)
        return super().figures() | {"overloaded": int(overloaded)}

    def _measured(self) -> dict[str, float]:
        return {name: total / max(self._whole_frames, 1) for name, total in self._metric_sums.items()}

    def timed_units(self) -> int:
        return self._frames

    def air_seconds(self) -> float:
        return self._frame_slots * SLOT_S

    def references(self) -> dict[str, Figures]:
        return {}
