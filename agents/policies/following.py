"""Two ways to play a plan link by link."""

import dataclasses
from collections.abc import Callable

from mmwave_gym import Schedule
from mmwave_gym.core.actions import CLOSE, link_action
from mmwave_gym.frames.view import FrameView

from ..schedulers.paper import rescue_link


class Plan:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.hops = [(*link, index) for index, pairing in enumerate(schedule.pairings) for link in pairing.links]


class ExactFollower:
    """Keeps to a plan for as long as the frame does, and the believed cell stays the same."""

    def __init__(self, view: FrameView, plan: Plan) -> None:
        self.view = view
        self.plan = plan
        self.schedule = plan.schedule
        counters = view.counters
        self._moment = (counters["serial"], counters["revision"])
        self._confirmed = 0

    def next_action(self) -> int | None:
        """None if the plan does not lead here."""
        counters = self.view.counters
        planned = self.plan.hops
        taken = int(counters["hops"])
        closed = counters["pairings"]
        if (counters["serial"], counters["revision"]) != self._moment or counters["failed_links"] > self._failures():
            return None
        if taken > self._confirmed:
            if [hop[:3] for hop in self.view.hops[self._confirmed :].tolist()] != planned[self._confirmed : taken]:
                return None
            self._confirmed = taken
        if taken == len(planned):
            return CLOSE if counters["length"] else None
        tx, rx, pairing = planned[taken]
        action = CLOSE if pairing > closed else link_action(self.view.size, 0, int(tx), int(rx))
        return action if pairing >= closed and self.view.is_legal(action) else None

    def _failures(self) -> int:
        return self.schedule.failed_links if self.view.counters["failed_links"] else 0


class LooseFollower:
    """For a scheduler that cannot plan again: pass over the links that are illegal or needless, and then rescue."""

    def __init__(self, view: FrameView, plan: Plan) -> None:
        self.view = view
        self.plan = plan
        self.schedule = plan.schedule
        self._serial = view.serial
        self._next = 0
        self._rescued = set[int]()
        self._filling = (-1, -1)  # the plan's pairing, and the frame's pairing that it became
        self._latest = ((-1, -1), CLOSE)  # a state, and the action given in it

    def next_action(self) -> int | None:
        counters = self.view.counters
        if counters["serial"] != self._serial:
            return None
        if (state := (counters["hops"], counters["pairings"])) != self._latest[0]:
            self._latest = (state, self._advance(int(counters["pairings"]), bool(counters["length"])))
        return self._latest[1]

    def _advance(self, closed: int, is_open: bool) -> int:
        while self._next < len(self.plan.hops):
            tx, rx, pairing = self.plan.hops[self._next]
            if pairing != self._filling[0]:
                if is_open:
                    return CLOSE
                self._filling = (pairing, closed)
            self._next += 1
            action = link_action(self.view.size, 0, int(tx), int(rx))
            if closed == self._filling[1] and self.view.is_legal(action):
                return action
        if is_open:
            return CLOSE
        tx, rx = rescue_link(self.view.allowed_cell, self.view.nodes)
        self._rescued.add(rx)
        self.schedule = dataclasses.replace(self.schedule, rescued=self.plan.schedule.rescued + len(self._rescued))
        return link_action(self.view.size, 0, tx, rx)


Follower = ExactFollower | LooseFollower
Scheduler = Callable[..., Schedule]
