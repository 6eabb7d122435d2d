"""Plays one policy through seeded episodes, and checks every schedule that it builds."""

import dataclasses
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mmwave_gym import Cell, Schedule, check
from mmwave_gym.envs.base import SchedulingEnv
from mmwave_gym.envs.traffic_env import Frame, TrafficEnv

from ..policies.base import Policy
from ..policies.planner import Planner


class _FrameChecker:
    """Checks the frames of a run, each distinct one once, and counts them."""

    def __init__(self) -> None:
        self.count = 0
        self._latest: Frame | None = None
        self._cell: Cell | None = None
        self._passed: set[tuple[int, bytes]] = set()

    def notice(self, frame: Frame | None, may_be_cut: bool) -> bool:
        """Whether this frame is a new one."""
        if frame is None or frame is self._latest:
            return False
        if frame.cell is not self._cell:
            self._cell, self._passed = frame.cell, set()
        if (key := (frame.demand, frame.hops.tobytes())) not in self._passed:
            check(frame.cell, frame.demand, frame.schedule, partial=may_be_cut)
            self._passed.add(key)
        self.count, self._latest = self.count + 1, frame
        return True


def play_episode(env: SchedulingEnv, policy: Policy, seed: int) -> dict[str, Any]:
    """The last `info`, with the policy's seconds a schedule and its counts of mishaps."""
    obs, info = env.reset(seed=seed)
    frames, state, first, done = _FrameChecker(), None, True, False
    seconds, replaced, unproven, rescued = 0.0, 0, 0, 0
    while not done:
        started = time.perf_counter()
        action, state = policy.predict(obs, state, np.array([first]), deterministic=True)
        seconds += time.perf_counter() - started
        plan = policy.plan if isinstance(policy, Planner) else None
        obs, _, terminated, truncated, info = env.step(action)
        first, done, replaced = False, terminated or truncated, replaced + info["invalid_action"]
        frame_ended = frames.notice(env.last_frame, done) if isinstance(env, TrafficEnv) else done
        if frame_ended and plan is not None:
            unproven, rescued = unproven + (plan.proven is False), rescued + plan.rescued
    if not isinstance(env, TrafficEnv):
        check(env.cell, env.demand, env.schedule)
        info["slots_per_packet"] = info["total_slots"] / env.demand
    outcome = {name: value for name, value in info.items() if name not in ("invalid_action", "elapsed_slots")}
    counts = {"invalid_actions": replaced, "unproven": unproven, "rescued": rescued}
    return outcome | counts | {"seconds": seconds / max(frames.count, 1)}


def play_episodes(
    env: SchedulingEnv, policy: Policy, seeds: Iterable[int], after_each: Callable[[], None] = lambda: None
) -> dict[str, list[Any]]:
    """Each figure of `play_episode`, with one value a seed."""
    outcomes = []
    for seed in seeds:
        outcomes.append(play_episode(env, policy, seed))
        after_each()
    return {name: [outcome[name] for outcome in outcomes] for name in outcomes[0]}


def schedule_of(env: SchedulingEnv, policy: Policy) -> Schedule:
    """What the policy builds in one frame, with a solver's word on it."""
    play_episode(env, policy, seed=0)
    plan = policy.plan if isinstance(policy, Planner) else None
    return dataclasses.replace(env.schedule, proven=plan.proven, rescued=plan.rescued) if plan else env.schedule
