"""The two environments, by the short names that commands use."""

from typing import TYPE_CHECKING, Any, cast

import gymnasium

from mmwave_gym.validation import choice

if TYPE_CHECKING:
    from mmwave_gym.envs.base import SchedulingEnv

ENV_IDS = {"cell": "MmWaveCell-v0", "traffic": "MmWaveTraffic-v0"}


def short_name(env: str) -> str:
    """ "cell" or "traffic", from that or from an id."""
    by_id = {env_id: name for name, env_id in ENV_IDS.items()}
    return by_id.get(str(env).removeprefix("mmwave_gym:")) or choice("env", env, ENV_IDS)


def make_env(env: str, **arguments: Any) -> "SchedulingEnv":
    return cast("SchedulingEnv", gymnasium.make(ENV_IDS[short_name(env)], **arguments).unwrapped)
