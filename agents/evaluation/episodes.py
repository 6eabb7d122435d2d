"""Plays one policy through seeded episodes, and checks every schedule that it builds."""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from mmwave_gym import Cell, Schedule, check
from mmwave_gym.content import Demand
from mmwave_gym.envs.base import SchedulingEnv
from mmwave_gym.envs.traffic_env import Frame, TrafficEnv
from mmwave_gym.validation import brief

from ..environments import Env, core_of
from ..policies.base import Policy
from ..policies.planner import Planner

Metrics = Mapping[str, Callable[[Cell, Demand, Schedule], float]]


def _measure(metrics: Metrics, cell: Cell, demand: Demand, schedule: Schedule) -> dict[str, float]:
    values = {name: metric(cell, demand, schedule) for name, metric in metrics.items()}
    for name, value in values.items():
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise ValueError(f"the metric {name} must give a finite number, got {brief(value)}")
    return {name: float(value) for name, value in values.items()}


class _OneFrame:
    """Judges an episode of one frame."""

    def __init__(self, env: Any, metrics: Metrics) -> None:
        self.env = env
        self.metrics = metrics
        self.frames = 1

    def frame_ended(self, done: bool) -> bool:
        return done

    def figures(self) -> dict[str, Any]:
        view = self.env.view
        cell = view.first_cell
        schedule = view.schedule
        finished = bool(view.counters["done"])
        check(cell, view.task, schedule, partial=not finished, true_cell=view.true_cell)
        short = view.nodes["wants"] & (view.nodes["held"] < view.content.pieces)
        figures = {"total_slots": schedule.total_slots, "unreachable": int(short.sum()) * finished}
        figures |= {name: getattr(schedule, name) for name in self.env.kind.columns}
        return (
            figures
            | {"slots_per_packet": schedule.total_slots / view.demand}
            | _measure(self.metrics, cell, view.task, schedule)
        )


class _ManyFrames:
    """Judges a run of traffic. Each distinct frame is checked once, and a user's metric is its mean over the frames."""

    def __init__(self, env: TrafficEnv, metrics: Metrics) -> None:
        self.env = env
        self.metrics = metrics
        self.frames = 0
        self._latest: Frame | None = None
        self._known: dict[tuple[int, bytes], dict[Any, float]] = {}
        self._sums: Counter[Any] = Counter()

    def frame_ended(self, done: bool) -> bool:
        frame = self.env.last_frame
        if frame is None or frame is self._latest:
            return False
        if self._latest is None or frame.cell is not self._latest.cell:
            self._known.clear()
        self.frames = self.frames + 1
        self._latest = frame
        if (key := (frame.demand, frame.hops.tobytes())) not in self._known:
            cell = frame.cell
            schedule = frame.schedule
            check(cell, frame.demand, schedule, partial=done)
            if len(frame.hops) < cell.num_ues - len(cell.unreachable):  # cut off by the horizon
                return True
            unrounded = sum(frame.demand / min(map(cell.rates.item, pairing.links)) for pairing in schedule.pairings)
            sums: dict[Any, float] = {("frames",): 1, ("packets",): frame.demand, ("slots",): unrounded}
            self._known[key] = sums | _measure(self.metrics, cell, frame.demand, schedule)
        self._sums.update(self._known[key])
        return True

    def figures(self) -> dict[str, Any]:
        """A run is overloaded if its schedules, even without rounding, take longer than their packets to arrive."""
        sums = self._sums
        rate = self.env.traffic.packets_per_slot(self.env.num_ues)
        means = {name: sums[name] / max(sums["frames",], 1) for name in self.metrics}
        return (
            self.env.run.metrics() | {"overloaded": int(rate * sums["slots",] > sums["packets",] * (1 - 1e-9))} | means
        )


def play_episode(env: Env, policy: Policy, seed: int, metrics: Metrics | None = None) -> dict[str, Any]:
    """The episode's figures, with the policy's seconds a schedule and its counts of mishaps."""
    core: SchedulingEnv = core_of(env)
    obs, _ = env.reset(seed=seed)
    judge: Any = _ManyFrames if core.kind.many_frames else _OneFrame
    judge = judge(core, metrics or {})
    state = None
    first = True
    done = False
    seconds = 0.0
    earned = 0.0
    replaced = 0
    unproven = 0
    rescued = 0
    while not done:
        masks = None if env is core else env.get_wrapper_attr("action_masks")()
        is_start = np.array([first])
        started = time.perf_counter()
        action, state = policy.predict(obs, state, is_start, True, masks)
        seconds += time.perf_counter() - started
        plan = policy.plan if isinstance(policy, Planner) else None
        obs, reward, terminated, truncated, info = env.step(action)
        first = False
        done = terminated or truncated
        earned = earned + float(reward)
        replaced = replaced + bool(info["invalid_action"])
        if judge.frame_ended(done) and plan is not None:
            unproven = unproven + (plan.proven is False)
            rescued = rescued + plan.rescued
    counts: dict[str, Any] = {"invalid_actions": replaced, "unproven": unproven, "rescued": rescued}
    if env is not core:
        if not math.isfinite(earned):
            raise ValueError(f"the wrapper's rewards add up to {earned}; they must be finite")
        counts |= {"return": earned, "cut_short": int(core.is_running)}
    return judge.figures() | counts | {"seconds": seconds / max(judge.frames, 1)}


def play_episodes(
    env: Env,
    policy: Policy,
    seeds: Iterable[int],
    after_each: Callable[[], None] = lambda: None,
    metrics: Metrics | None = None,
) -> dict[str, list[Any]]:
    """Each figure of `play_episode`, with one value a seed."""
    outcomes = []
    for seed in seeds:
        outcomes.append(play_episode(env, policy, seed, metrics))
        after_each()
    return {name: [outcome[name] for outcome in outcomes] for name in outcomes[0]}


def schedule_of(env: Env, policy: Policy) -> Schedule:
    """What the policy builds in one frame, with a solver's word on it."""
    play_episode(env, policy, seed=0)
    plan = policy.plan if isinstance(policy, Planner) else None
    schedule = core_of(env).schedule
    return (
        dataclasses.replace(plan, pairings=schedule.pairings, content=schedule.content, names=schedule.names)
        if plan
        else schedule
    )
