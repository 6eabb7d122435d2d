"""The schedulers of flows as policies. Each plans a pairing as it begins, and then gives its links one by one."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from mmwave_gym import Schedule
from mmwave_gym.basics.kinds import Array, Observed
from mmwave_gym.basics.validation import number, whole
from mmwave_gym.core.actions import CLOSE, link_action
from mmwave_gym.core.jit import specialised
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.schedules.paths import AP, checked_max_hops

from ..errors import CannotPlayError
from ..schedulers import fdmac_h, pcds
from ..schedulers.flows.desk import (
    BACKPRESSURE,
    DIRECT,
    EARLIEST_DEADLINE,
    MAX_WEIGHT,
    PROPORTIONAL_FAIR,
    SBTS,
    TUNED_GREEDY,
    Desk,
    desk_for,
    plan_on,
)
from ..schedulers.flows.frame_by_frame import FrameByFrame
from ..schedulers.flows.greedy import plan_for, play_pairings_of
from ..schedulers.flows.lookahead import Lookahead, look_ahead_for, look_ahead_through, lookahead_for
from ..schedulers.flows.tuning import shipped_tunings
from ..seeds import checked_seed
from .base import Call, Policy
from .rehearsal import scores_in_order
from .view_policy import ViewPolicy

PAIRINGS_A_CALL = 100  # of compiled play, after which Ctrl-C is heard
MOST_TRIES = MOST_DEPTH = 1000


class FlowPolicy(ViewPolicy[FlowView]):
    """Takes the first action of its plan that the mask allows, and closes the pairing when there is none."""

    telling_keys = ("action_mask", "clock")
    remembers_episodes = False

    def __init__(self, env: object, name: str) -> None:
        super().__init__(env, name)
        self._plans: dict[int, tuple[tuple[int, int], Array]] = {}  # by view, with the episode and the pairing

    @abstractmethod
    def _plan(self, place: int, view: FlowView) -> Array:
        """Actions for the open pairing, the most wanted first."""

    def _actions(self, obs: Observed, masks: Array | None) -> list[int]:
        if masks is None and isinstance(obs, Mapping):
            masks = obs.get("action_mask")
        if masks is None:
            masks = np.array([view.observation["action_mask"] for view in self._views])
        rows = np.reshape(masks, (len(self._views), -1))[:, -self._views[0].batch.action_count :]  # of a stack
        return [self._next_action(place, view, rows[place]) for place, view in enumerate(self._views)]

    def respond_with_scores(self, obs: Observed, call: Call) -> Array:
        batched = self._is_batch(obs)
        plans = [self._plan_of_now(place, view) for place, view in enumerate(self._views)]
        scores = np.array([scores_in_order(plan, self._views[0].batch.action_count) for plan in plans])
        return scores if batched else scores[0]

    def _plan_of_now(self, place: int, view: FlowView) -> Array:
        moment = view.moment
        known = self._plans.get(place)
        if known is None or known[0] != moment:
            view.require_begun()
            known = self._plans[place] = (moment, self._plan(place, view))
        return known[1]

    def _next_action(self, place: int, view: FlowView, mask: Array) -> int:
        plan = self._plan_of_now(place, view)
        legal = plan[mask[plan] != 0]
        return int(legal[0]) if len(legal) else CLOSE


class RulePolicy(FlowPolicy):
    """A compiled rule that ranks the links."""

    planner: Callable[..., None] = staticmethod(plan_for)
    player: Callable[..., None] = staticmethod(play_pairings_of)

    def __init__(self, env: object, name: str, kind: int, tunings: Array | None = None) -> None:
        super().__init__(env, name)
        self._kind = kind
        self._tunings = tunings

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("_tools", "_machine_code")}

    @functools.cached_property
    def _tools(self) -> tuple[Desk, *tuple[object, ...]]:
        """What the compiled rule works in. Its desk notices another cell, so all the views share it."""
        return (desk_for(self._views[0].source, self._kind, self._tunings),)

    @functools.cached_property
    def _machine_code(self) -> Callable[..., None]:
        return specialised(self.planner, self._views[0].batch.envs, 0, *self._tools)

    def _plan(self, place: int, view: FlowView) -> Array:
        self._machine_code(view.batch.envs, view.index, *self._tools)
        return plan_on(self._tools[0])

    def play_out(self) -> bool:
        """Finish an episode that was just reset, as stepping would but far sooner. Says whether it could."""
        view = self._views[0]
        if view.batch.rates_in_python or self._wrapped:
            return False
        while not view.counters["over"]:
            self.player(view.batch.envs, view.index, *self._tools, PAIRINGS_A_CALL)
        return True


class LookaheadPolicy(RulePolicy):
    planner = staticmethod(look_ahead_for)
    player = staticmethod(look_ahead_through)

    def __init__(self, env: object, tries: int = 8, depth: int = 6, seed: int = 0) -> None:
        super().__init__(env, "lookahead", TUNED_GREEDY)
        self._search = checked_search(tries, depth, seed)

    @functools.cached_property
    def _tools(self) -> tuple[Desk, Lookahead]:
        view = self._views[0]
        return desk_for(view.source, TUNED_GREEDY, self._tunings), lookahead_for(view, *self._search)


def checked_search(tries: int, depth: int, seed: int) -> tuple[int, int, int]:
    return whole("tries", tries, 1, MOST_TRIES), whole("depth", depth, 0, MOST_DEPTH), checked_seed(seed)


def tunings_with_bias(bias: float | None) -> Array:
    tunings = shipped_tunings()
    if bias is not None:
        tunings["bias"] = number("bias", bias, 0, 1e6)
    return tunings


def backpressure_policy(env: object, bias: float | None = None) -> Policy:
    return RulePolicy(env, "backpressure", BACKPRESSURE, tunings_with_bias(bias))


def _plain_rule(name: str, kind: int, env: object) -> Policy:
    return RulePolicy(env, name, kind)


lookahead_policy = LookaheadPolicy
sbts_policy = functools.partial(_plain_rule, "sbts", SBTS)
direct_policy = functools.partial(_plain_rule, "direct", DIRECT)
earliest_deadline_policy = functools.partial(_plain_rule, "earliest-deadline", EARLIEST_DEADLINE)
proportional_fair_policy = functools.partial(_plain_rule, "proportional-fair", PROPORTIONAL_FAIR)
max_weight_policy = functools.partial(_plain_rule, "max-weight", MAX_WEIGHT)
tuned_greedy_policy = functools.partial(_plain_rule, "tuned-greedy", TUNED_GREEDY)


class PaperPolicy(FlowPolicy):
    """One of the paper's schemes, frame after frame."""

    def __init__(self, name: str, scheme: Callable[..., Schedule], env: object, max_hops: int | None = 4) -> None:
        super().__init__(env, name)
        flows = self._views[0].flows
        if len(flows) > 1 or flows[0].sources != (AP,):
            raise CannotPlayError(f"{name} plays one flow from the AP alone; tuned-greedy and the other rules play any")
        limited = functools.partial(scheme, max_hops=checked_max_hops(max_hops))
        self._frames = FrameByFrame(limited, f"{name}:max_hops={max_hops}")

    def _plan(self, place: int, view: FlowView) -> Array:
        links = self._frames.next_links(view)
        return np.array([link_action(view.size, 0, tx, rx) for tx, rx in links], np.int64)


pcds_policy = functools.partial(PaperPolicy, "pcds", pcds)
fdmac_h_policy = functools.partial(PaperPolicy, "fdmac-h", fdmac_h)
