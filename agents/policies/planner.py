"""The one adapter from a scheduler function to a policy."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmwave_gym import Cell, Schedule, check
from mmwave_gym.core.pairing.state import CLOSE
from mmwave_gym.frames.view import FrameView
from mmwave_gym.validation import brief

from ..environments import innermost_layers, layers_of
from .base import Policy, as_batch
from .following import ExactFollower, Follower, LooseFollower, Plan, Scheduler

MOST_PLANS_KEPT = 4096
# Wrappers that change neither the observation nor the mask.
BYSTANDERS = ("Monitor", "VecMonitor", "RecordEpisodeStatistics", "RecordVideo", "TimeLimit", "UniformInfo")


def views_of(env: Any) -> list[FrameView]:
    views = [view for layer in innermost_layers(env) for view in getattr(layer, "views", ())]
    if not views:
        raise ValueError(
            f"a planner needs an mmwave-gym environment in this process, to read its cell; got {brief(env)}"
        )
    if not isinstance(views[0], FrameView):
        raise ValueError(f"a scheduler f(cell, demand) plans frames, and {brief(env)} has none; give it predict")
    return views


def _is_batch(obs: Any, space: Any) -> bool:
    """Stable-Baselines3's `evaluate_policy` makes a batch of one from a single environment."""
    if isinstance(obs, Mapping) and isinstance(space, Mapping):
        return any(_is_batch(obs[key], space[key]) for key in obs.keys() & space.keys())
    shape = getattr(space, "shape", None)
    return isinstance(obs, np.ndarray) and shape is not None and obs.shape == (1, *shape)


class Planner(Policy):
    """Asks the scheduler at the start of a frame, and again when its plan is spoilt, and plays the answer."""

    def __init__(
        self,
        scheduler: Scheduler,
        env: Any,
        name: str | None = None,
        whole_cell: bool = False,
        built_in: bool = False,
        sees_truth: bool = False,
    ) -> None:
        """With `whole_cell`, the scheduler is shown the links that the routing forbids too."""
        self._scheduler = scheduler
        self._whole_cell = whole_cell
        self._built_in = built_in
        self.sees_truth = sees_truth
        self._name = name or getattr(scheduler, "__name__", "the scheduler")
        self._parameters = inspect.signature(scheduler).parameters
        self._views = views_of(env)
        self._wrapped = any(wraps and type(layer).__name__ not in BYSTANDERS for layer, wraps in layers_of(env))
        self._is_vector = hasattr(env, "num_envs")
        self._space = getattr(env, "observation_space", None)
        self._followers: dict[int, Follower] = {}
        self._known: dict[int, tuple[Cell, dict[int, Plan]]] = {}  # by view, and then by demand
        self.plan: Schedule | None = None  # the latest one followed

    def respond(self, obs: Any, call: dict[str, Any]) -> tuple[Any, Any]:
        batched = (self._is_vector or _is_batch(obs, self._space)) if self._wrapped else self._require_current(obs)
        actions = np.array([self._next_action(place, view) for place, view in enumerate(self._views)])
        return (actions if batched else actions[0]), call["state"]

    def _require_current(self, obs: Any) -> bool:
        """Says whether it is a batch."""
        batch, batched = as_batch(obs, ("action_mask", "nodes", "frame"))
        has_a_row_each = len(batch["action_mask"]) == len(self._views)
        if not has_a_row_each or not all(view.shows(batch, place) for place, view in enumerate(self._views)):
            raise ValueError(
                f"{self._name} plans from the environment that it was made with, and obs is not that "
                "environment's current observation; make the policy with the environment that you step"
            )
        return batched

    def _next_action(self, place: int, view: FrameView) -> int:
        if self.sees_truth and view.hides:
            view.reveal()
        if view.counters["done"]:
            self.plan = None
            return CLOSE
        follower = self._followers.get(place)
        if follower is None or (action := follower.next_action()) is None:
            follower = self._followers[place] = self._plan_anew(place, view)
            if (action := follower.next_action()) is None:
                remedy = "it takes no `start` to go on from"
                if "start" in self._parameters:
                    remedy = "its result must begin with `start`, and go on legally"
                raise ValueError(f"the plan of {self._name} does not lead to this state, and {remedy}")
        self.plan = follower.schedule
        return action

    def _plan_anew(self, place: int, view: FrameView) -> Follower:
        if "start" in self._parameters and len(view.hops):
            return ExactFollower(view, self._ask(view, view.schedule))
        plan = self._recall(place, view) if view.recurs else self._ask(view)
        may_be_spoilt = "start" not in self._parameters and (view.hides or self._wrapped)
        return (LooseFollower if may_be_spoilt else ExactFollower)(view, plan)

    def _recall(self, place: int, view: FrameView) -> Plan:
        """Where one cell sees the same demands again and again."""
        known_cell, plans = self._known.get(place, (None, {}))
        if known_cell is not view.cell or len(plans) > MOST_PLANS_KEPT:
            self._known[place] = (view.cell, plans := {})
        if view.demand not in plans:
            plans[view.demand] = self._ask(view)
        return plans[view.demand]

    def _ask(self, view: FrameView, start: Schedule | None = None) -> Plan:
        options: dict[str, Any] = {} if start is None else {"start": start}
        if "measured" in self._parameters and (view.hides or not self._built_in):
            options["measured"] = view.measured
        allowed = view.first_cell if view.hides and start is None else view.allowed_cell
        schedule = self._scheduler(view.first_cell if self._whole_cell else allowed, view.scheduler_demand, **options)
        # After a measurement, the believed cell no longer explains the schedule's beginning.
        explained = start is None or not view.hides or not isinstance(schedule, Schedule)
        try:
            if explained and not self._built_in:
                check(allowed, view.scheduler_demand, schedule)
        except ValueError as error:
            raise ValueError(f"{self._name} gave an illegal schedule: {error}") from None
        return Plan(schedule)
