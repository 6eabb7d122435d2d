"""A wrapper that scales rewards by those that it has seen gives each policy a scale of its own, and so no ranking."""

from collections.abc import Callable

import gymnasium
import numpy as np

from mmwave_gym.basics.kinds import Env

from ..environments import WrapperLike, layers_of, make_env
from ..policy_making import make_policy
from ..seeds import SeedStream

PROBED_STEPS = 300  # of an episode


def make_judged_env(env: str, wrapper: WrapperLike = None, **arguments: object) -> Env:
    """As `make_env`, with any `NormalizeReward` held at one scale."""
    made = make_env(env, wrapper, **arguments)
    for layer, _ in layers_of(made):
        if isinstance(layer, gymnasium.wrappers.NormalizeReward):
            layer.update_running_mean = False
    return made


def scale_follows_the_policy(make: Callable[[], Env]) -> bool:
    """Whether the same play is rewarded otherwise, though with the same signs, after an episode of other play."""
    rewards = []
    for first_policy_seed in (1, 2):
        env = make()
        _rewards_of_random_play(env, first_policy_seed)
        rewards.append(_rewards_of_random_play(env, policy_seed=0))
        env.close()
    one, other = rewards
    return np.array_equal(np.sign(one), np.sign(other)) and not np.array_equal(one, other)


def _rewards_of_random_play(env: Env, policy_seed: int) -> list[float]:
    policy = make_policy("random", env, seed=policy_seed)
    obs, _ = env.reset(seed=SeedStream.VALIDATION.seed(policy_seed))
    rewards: list[float] = []
    done = False
    while not done and len(rewards) < PROBED_STEPS:
        action, _ = policy.predict(obs, action_masks=env.get_wrapper_attr("action_masks")())
        obs, reward, terminated, truncated, _ = env.step(action)
        rewards.append(float(reward))
        done = terminated or truncated
    return rewards
