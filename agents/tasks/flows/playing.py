"""Plays episodes of flows for their accounts. For the totals, a compiled rule needs no steps."""

import math

import numpy as np

from mmwave_gym.basics.kinds import Env, Figures

from ...environments import tasks_of, unwrapped
from ...evaluation.episodes import play_episode
from ...evaluation.judge import Judge
from ...learning.flow_scorer.playing import SearchPolicy
from ...policies.base import Policy
from ...policies.flow_policies import RulePolicy
from ...policies.view_policy import is_wrapped

MOST_SPANS = 100


def play_quickly(env: Env, policy: Policy, seed: int) -> int:
    """Play one whole episode of an environment from `make_env`, and give the policy's count of masked actions."""
    if isinstance(policy, RulePolicy):
        env.reset(seed=seed)
        if policy.play_out():
            return 0
    if isinstance(policy, SearchPolicy) and not is_wrapped(env):
        env.reset(seed=seed)
        policy.play_out(unwrapped(env).view.batch, None, np.random.default_rng(0))
        return 0
    figures: Figures = play_episode(env, policy, seed)
    return figures["invalid_actions"]


class _CountsMisses(Judge):
    def begin(self) -> None:
        pairings = self.env.source.timing.pairings
        self.span = math.ceil(pairings / MOST_SPANS)
        self.missed = np.zeros((self.env.num_ues, math.ceil(pairings / self.span)), int)

    def after_step(self, policy: Policy, done: bool) -> None:
        view = self.env.view
        self.missed[:, max(view.counters["pairings"] - 1, 0) // self.span] += view.state.ue_missed[view.index]


def late_over_time(env: Env, policy: Policy, seed: int) -> Figures:
    """One episode's missed pairs, for each UE and each span of `late_pairings` pairings."""
    inner = unwrapped(env)
    judge = _CountsMisses(tasks_of(env)[0], inner, {})
    play_episode(env, policy, seed, judge)
    names = inner.view.scene.cell.names[1 : inner.num_ues + 1]
    return {"late": judge.missed.tolist(), "late_pairings": judge.span, "late_names": list(names)}
