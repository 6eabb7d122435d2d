"""The schedulers of MmWaveXR-v0 as policies. A plan is either the links of a pairing, or one sweep."""

import functools
from collections.abc import Callable
from typing import cast

import numpy as np

from mmwave_gym import Schedule
from mmwave_gym.basics.kinds import Array, Document
from mmwave_gym.core.actions import own_action
from mmwave_gym.core.many_paths.state import NOBODY
from mmwave_gym.core.queues.state import FLOW_HOP
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.xr.xr_source import XRSource

from ..errors import CannotPlayError
from ..schedulers import fdmac_h, pcds
from ..schedulers.flows import desk
from ..schedulers.flows.lookahead import Lookahead, lookahead_for
from ..schedulers.xr import lookahead, textbook, tuned_greedy
from ..schedulers.xr.headings import note_headings, recall_headings
from ..schedulers.xr.workspace import Workspace, workspace_for
from .base import Policy
from .flow_policies import PaperPolicy, RulePolicy, checked_search, tunings_with_bias


class TextbookPolicy(RulePolicy):
    planner = staticmethod(textbook.plan_for)
    player = staticmethod(textbook.play_pairings_of)

    @functools.cached_property
    def _tools(self) -> tuple[desk.Desk, Array]:
        source = self._views[0].source
        desks = desk.desk_for(source, self._kind, self._tunings)
        desks.rule["goes_straight"] = True
        return desks, np.zeros((2, source.size), FLOW_HOP)


class TunedPolicy(RulePolicy):
    planner: Callable[..., None] = staticmethod(tuned_greedy.plan_for)
    player: Callable[..., None] = staticmethod(tuned_greedy.play_pairings_of)

    def __init__(self, env: object, tuning: Document | None = None, name: str = "tuned-greedy") -> None:
        super().__init__(env, name, desk.TUNED_GREEDY)
        self._tuning = tuning

    @functools.cached_property
    def _tools(self) -> tuple[desk.Desk, Workspace, *tuple[Lookahead, ...]]:
        source = cast(XRSource, self._views[0].source)
        return desk.desk_for(source, self._kind), workspace_for(source, self._tuning)

    def _plan(self, place: int, view: FlowView) -> Array:
        headings = self._tools[1].headings
        recall_headings(view.notes, headings)
        plan = super()._plan(place, view)
        note_headings(view.notes, headings)
        return plan

    def play_out(self) -> bool:
        recall_headings(self._views[0].notes, self._tools[1].headings)
        return super().play_out()


class LookaheadPolicy(TunedPolicy):
    planner = staticmethod(lookahead.plan_for)
    player = staticmethod(lookahead.play_pairings_of)

    def __init__(self, env: object, tries: int = 8, depth: int = 6, seed: int = 0) -> None:
        super().__init__(env, name="lookahead")
        self._search = checked_search(tries, depth, seed)

    @functools.cached_property
    def _tools(self) -> tuple[desk.Desk, Workspace, Lookahead]:
        desks, workspaces, *_ = super()._tools
        return desks, workspaces, lookahead_for(self._views[0], *self._search)


class SweepingPaperPolicy(PaperPolicy):
    def __init__(self, name: str, scheme: Callable[..., Schedule], env: object, max_hops: int | None = 4) -> None:
        super().__init__(name, scheme, env, max_hops)
        if self._views[0].source.num_aps > 1:
            raise CannotPlayError(f"{name} plays a stream from one AP alone; give num_aps=1")

    def _plan(self, place: int, view: FlowView) -> Array:
        links = super()._plan(place, view)
        sweeper = textbook.due_sweeper_for(view.batch.envs, view.index, len(links) > 0)
        return links if sweeper == NOBODY else np.array([own_action(view.size, len(view.flows), sweeper)])


def tuned_greedy_policy(env: object) -> Policy:
    return TunedPolicy(env)


def backpressure_policy(env: object, bias: float | None = None) -> Policy:
    return TextbookPolicy(env, "backpressure", desk.BACKPRESSURE, tunings_with_bias(bias))


def _plain_rule(name: str, kind: int, env: object) -> Policy:
    return TextbookPolicy(env, name, kind)


lookahead_policy = LookaheadPolicy
sbts_policy = functools.partial(_plain_rule, "sbts", desk.SBTS)
direct_policy = functools.partial(_plain_rule, "direct", desk.DIRECT)
earliest_deadline_policy = functools.partial(_plain_rule, "earliest-deadline", desk.EARLIEST_DEADLINE)
proportional_fair_policy = functools.partial(_plain_rule, "proportional-fair", desk.PROPORTIONAL_FAIR)
max_weight_policy = functools.partial(_plain_rule, "max-weight", desk.MAX_WEIGHT)
pcds_policy = functools.partial(SweepingPaperPolicy, "pcds", pcds)
fdmac_h_policy = functools.partial(SweepingPaperPolicy, "fdmac-h", fdmac_h)
