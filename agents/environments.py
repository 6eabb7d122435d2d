"""Makes the environments of `mmwave_gym.catalog`, with a user's wrapper if there is one."""

import dataclasses
from typing import TYPE_CHECKING, Any, cast

import gymnasium
from gymnasium.envs.registration import load_env_creator

from mmwave_gym.catalog import kind_of
from mmwave_gym.validation import brief
from mmwave_gym.wrappers import ObeyMask

from .imports import resolved

if TYPE_CHECKING:
    from mmwave_gym.envs.base import SchedulingEnv

Env = gymnasium.Env[Any, Any]


def make_env(env: str, wrapper: Any = None, **arguments: Any) -> Env:
    kind = kind_of(env)
    made: Any = load_env_creator(kind.entry_point)(**arguments)  # `make` would add every argument to an error's message
    made.spec = dataclasses.replace(gymnasium.spec(kind.id), kwargs=arguments)
    if wrapper is None:
        return made
    wrapped = resolved("wrapper", wrapper)(made)
    if not isinstance(wrapped, gymnasium.Env) or wrapped.unwrapped is not made:
        raise ValueError(f"a wrapper must take an environment and return it, wrapped; got {brief(wrapped)}")
    return ObeyMask(wrapped)


def core_of(env: Env) -> "SchedulingEnv":
    return cast("SchedulingEnv", env.unwrapped)
