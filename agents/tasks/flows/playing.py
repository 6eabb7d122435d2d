"""Plays episodes of flows for their accounts alone, which a compiled rule does with no steps and no observations."""

from typing import Any

from ...environments import Env
from ...evaluation.episodes import play_episode
from ...policies.base import Policy
from ...policies.flow_policies import RulePolicy


def play_quickly(env: Env, policy: Policy, seed: int) -> int:
    """Play one whole episode of an environment from `make_env`, and give the policy's count of masked actions."""
    if isinstance(policy, RulePolicy):
        env.reset(seed=seed)
        if policy.play_out():
            return 0
    figures: dict[str, Any] = play_episode(env, policy, seed)
    return figures["invalid_actions"]
