"""Plays episodes of flows for their accounts alone, which a compiled rule does with no steps and no observations."""

from mmwave_gym.basics.kinds import Env, Figures

from ...evaluation.episodes import play_episode
from ...policies.base import Policy
from ...policies.flow_policies import RulePolicy


def play_quickly(env: Env, policy: Policy, seed: int) -> int:
    """Play one whole episode of an environment from `make_env`, and give the policy's count of masked actions."""
    if isinstance(policy, RulePolicy):
        env.reset(seed=seed)
        if policy.play_out():
            return 0
    figures: Figures = play_episode(env, policy, seed)
    return figures["invalid_actions"]
