"""The one adapter from a scheduler function to a policy."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mmwave_gym import Cell, Schedule, check
from mmwave_gym.core.tables import Array
from mmwave_gym.envs.traffic_env import TrafficEnv
from mmwave_gym.envs.worlds import Obs, Worlds
from mmwave_gym.validation import brief

from .base import BatchPolicy

Scheduler = Callable[..., Schedule]
MOST_PLANS_KEPT = 4096


class Seat(NamedTuple):
    """One world that a planner plays in."""

    worlds: Worlds
    row: int
    repeats: bool  # under traffic, one cell sees the same demands again and again


def seats_of(env: Any) -> list[Seat]:
    inner = getattr(env, "unwrapped", env)
    if isinstance(worlds := getattr(inner, "worlds", None), Worlds):
        return [Seat(worlds, row, isinstance(inner, TrafficEnv)) for row in range(worlds.count)]
    if hasattr(inner, "envs"):
        return [seat for member in inner.envs for seat in seats_of(member)]
    raise ValueError(f"a planner needs an mmwave-gym environment in this process, to read its cell; got {brief(env)}")


class _Plan(NamedTuple):
    schedule: Schedule
    hops: list[tuple[int, int, int]]  # tx, rx, pairing


class Planner(BatchPolicy):
    """Asks the scheduler at the start of a frame, and then plays its answer link by link."""

    def __init__(self, scheduler: Scheduler, env: Any, name: str | None = None, whole_cell: bool = False) -> None:
        """With `whole_cell`, the scheduler is shown the links that the routing forbids too."""
        self._scheduler, self._whole_cell = scheduler, whole_cell
        self._name = name or getattr(scheduler, "__name__", "the scheduler")
        self._takes_start = "start" in inspect.signature(scheduler).parameters
        self._seats = seats_of(env)
        self._plans: dict[int, tuple[int, _Plan]] = {}  # by seat, with the frame's serial number
        self._known: dict[int, tuple[Cell, dict[int, _Plan]]] = {}  # by seat, and then by demand
        self.plan: Schedule | None = None  # the latest one followed

    def choose(self, batch: Obs, deterministic: bool) -> Array:
        if len(batch["action_mask"]) != len(self._seats) or not all(
            _is_current(batch, place, seat) for place, seat in enumerate(self._seats)
        ):
            raise ValueError(
                f"{self._name} plans from the environment that it was made with, and obs is not that "
                "environment's current observation; make the policy with the environment that you step"
            )
        return np.array([self._next_action(place, seat) for place, seat in enumerate(self._seats)])

    def _next_action(self, place: int, seat: Seat) -> int:
        worlds, row, _ = seat
        frame = worlds.arrays.frame[row]
        if frame["done"]:
            self.plan = None
            return 0
        taken = [hop[:3] for hop in worlds.hops(row).tolist()]
        serial, plan = self._plans.get(place, (None, None))
        if plan is None or serial != frame["serial"] or not _leads_here(plan, taken, frame["pairings"]):
            plan = self._make_plan(place, seat, midway=bool(taken))
            if not _leads_here(plan, taken, frame["pairings"]):
                remedy = (
                    "its result must begin with `start`" if self._takes_start else "it takes no `start` to go on from"
                )
                raise ValueError(f"the plan of {self._name} does not lead to this state, and {remedy}")
            self._plans[place] = (worlds.serial(row), plan)
        self.plan = plan.schedule
        if len(taken) == len(plan.hops) or plan.hops[len(taken)][2] > frame["pairings"]:
            return 0
        tx, rx, _pairing = plan.hops[len(taken)]
        return tx * worlds.size + rx

    def _make_plan(self, place: int, seat: Seat, midway: bool) -> _Plan:
        worlds, row, repeats = seat
        if midway and self._takes_start:
            return self._ask(seat, start=worlds.schedule(row))
        if not repeats:
            return self._ask(seat)
        cell, demand = worlds.cells(row)[0], worlds.demand(row)
        known_cell, plans = self._known.get(place, (None, {}))
        if known_cell is not cell or len(plans) > MOST_PLANS_KEPT:
            self._known[place] = (cell, plans := {})
        if demand not in plans:
            plans[demand] = self._ask(seat)
        return plans[demand]

    def _ask(self, seat: Seat, **options: Any) -> _Plan:
        (cell, allowed), demand = seat.worlds.cells(seat.row), seat.worlds.demand(seat.row)
        schedule = self._scheduler(cell if self._whole_cell else allowed, demand, **options)
        try:
            check(allowed, demand, schedule)
        except ValueError as error:
            raise ValueError(f"{self._name} gave an illegal schedule: {error}") from None
        return _Plan(schedule, [hop[:3] for hop in schedule.to_hops().tolist()])


def _is_current(batch: Obs, place: int, seat: Seat) -> bool:
    return all(
        key in batch and batch[key][place].astype(array.dtype, copy=False).tobytes() == array[seat.row].tobytes()
        for key, array in seat.worlds.seen.items()
    )


def _leads_here(plan: _Plan, taken: list[tuple[int, int, int]], pairings_closed: int) -> bool:
    closed_early = len(taken) < len(plan.hops) and plan.hops[len(taken)][2] < pairings_closed
    return plan.hops[: len(taken)] == taken and not closed_early
