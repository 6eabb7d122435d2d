"""The one adapter from a scheduler function to a policy."""

import inspect
import itertools
import warnings

from mmwave_gym import Cell, Schedule, check
from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.cells.content import Content, Demand
from mmwave_gym.core.actions import CLOSE
from mmwave_gym.frames.view import FrameView

from ..schedulers.draft import Draft
from .base import Call
from .following import ExactFollower, Follower, LooseFollower, Plan, Scheduler
from .view_policy import ViewPolicy, views_of

MOST_PLANS_KEPT = 4096
LINKS_PLANNED_AHEAD = 20_000  # nodes² × pairings; on a hidden channel, the next measurement spoils the rest


def frame_view_of(env: object) -> FrameView:
    """That of the first sub-environment."""
    view = views_of(env)[0]
    if not isinstance(view, FrameView):
        raise ValueError("a scheduler f(cell, demand), or a network's samples, plan frames, and this task has none")
    return view


class Planner(ViewPolicy[FrameView]):
    """Asks the scheduler at the start of a frame, and again when its plan is spoilt, and plays the answer."""

    telling_keys = ("action_mask", "nodes", "frame")

    def __init__(
        self,
        scheduler: Scheduler,
        env: object,
        name: str | None = None,
        whole_cell: bool = False,
        built_in: bool = False,
        sees_truth: bool = False,
    ) -> None:
        """With `whole_cell`, the scheduler is shown the links that the routing forbids too."""
        super().__init__(env, name or str(getattr(scheduler, "__name__", "the scheduler")))
        frame_view_of(env)
        self._scheduler = scheduler
        self._whole_cell = whole_cell
        self._built_in = built_in
        self.remembers_episodes = not built_in
        self.sees_truth = sees_truth
        self._parameters = set(inspect.signature(scheduler).parameters)
        self._followers: dict[int, Follower] = {}
        self._known: dict[int, tuple[Cell, dict[int, Plan]]] = {}  # by view, and then by demand
        self._answered: tuple[object, Array] | None = None  # with scores: the latest states, and what they got
        self.plan: Schedule | None = None  # the latest one followed

    def respond_with_scores(self, obs: Observed, call: Call) -> Array:
        """Trying a pairing out moves the plans on, so a second question in one state gets the first answer."""
        self._is_batch(obs)  # it refuses another state's observation
        moments = [view.moment for view in self._views]
        if self._answered is None or self._answered[0] != moments:
            self._answered = (moments, super().respond_with_scores(obs, call))
        return self._answered[1].copy()

    def _actions(self, obs: Observed, masks: Array | None) -> list[int]:
        return [self._next_action(place, view) for place, view in enumerate(self._views)]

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
        options: dict[str, object] = {} if start is None else {"start": start}
        if "measured" in self._parameters and (view.hides or not self._built_in):
            options["measured"] = view.measured
        if "most_pairings" in self._parameters and view.hides and self._built_in:
            options["most_pairings"] = max(LINKS_PLANNED_AHEAD // view.size**2, 1)
        allowed = view.first_cell if view.hides and start is None else view.allowed_cell
        schedule = self._scheduler(view.first_cell if self._whole_cell else allowed, view.scheduler_demand, **options)
        # After a measurement, the believed cell no longer explains the schedule's beginning.
        explained = start is None or not view.hides or not isinstance(schedule, Schedule)
        try:
            if explained and not self._built_in:
                check(allowed, view.scheduler_demand, schedule)
        except ValueError as error:
            raise ValueError(f"{self._name} gave an illegal schedule: {error}") from None
        if not self._built_in and _names_other_pieces(schedule, allowed, view.scheduler_demand, start):
            warnings.warn(
                f"{self._name} names pieces of its own, but in an environment each link carries the rarest piece that "
                "it can, so only its links are played; `check` and `total_slots` judge its schedule as it is",
                stacklevel=2,
            )
        return Plan(schedule)


def _names_other_pieces(schedule: Schedule, cell: Cell, demand: Demand, start: Schedule | None) -> bool:
    """Than the environment would pick, as far as the believed cell tells."""
    if Content.of(demand).pieces == 1 or not any(pairing.pieces for pairing in getattr(schedule, "pairings", ())):
        return False
    draft = Draft(cell, demand, start)
    already_open = len(draft.hops)
    for pairing in schedule.pairings[len(draft.before) :]:
        for link, piece in list(itertools.zip_longest(pairing.links, pairing.pieces))[already_open:]:
            if link is None or not draft.admits(*cell.checked_links([link])[0]):
                return False  # it has another fault, which is reported when the plan is played
            draft.add(*link)
            if piece not in (None, draft.hops["piece"][-1]):
                return True
        draft.close()
        already_open = 0
    return False
