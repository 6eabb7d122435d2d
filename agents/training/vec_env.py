"""The environments as a Stable-Baselines3 `VecEnv`."""

import functools
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from mmwave_gym.core.tables import Array
from mmwave_gym.envs.vector_env import CellVectorEnv
from mmwave_gym.envs.worlds import Obs
from mmwave_gym.validation import whole

from ..environments import make_env, short_name


def make_vec_env(num_envs: int, seed: int | None = None, env: str = "cell", **arguments: Any) -> VecEnv:
    """`num_envs` environments with masks and episode statistics. Sub-environment i starts from seed + i."""
    whole("num_envs", num_envs, 1)
    if short_name(env) == "cell":
        vec_env: VecEnv = CellVecEnv(num_envs, **arguments)
    else:
        vec_env = DummyVecEnv([functools.partial(make_env, env, **arguments)] * num_envs)
    if seed is not None:
        vec_env.seed(whole("seed", seed, 0))
    return VecMonitor(vec_env)


class CellVecEnv(VecEnv):
    """The native vector environment, with SB3's same-step autoreset."""

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        self.native = native = CellVectorEnv(num_envs, **arguments)
        self.worlds, self.render_mode = native.worlds, None
        super().__init__(num_envs, native.single_observation_space, native.single_action_space)

    def reset(self) -> Obs:
        self.native.restart(dict(enumerate(zip(self._seeds, self._options, strict=True))))
        self._reset_seeds()
        self._reset_options()
        return self.worlds.observe()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, dones, _, columns = self.native.step(self._actions)
        infos = [{"invalid_action": flag, "TimeLimit.truncated": False} for flag in columns["invalid_action"].tolist()]
        ended = np.flatnonzero(dones)
        if len(ended):
            last = {key: array[ended] for key, array in obs.items()}
            for place, index in enumerate(ended.tolist()):
                infos[index] |= {key: columns[key].item(index) for key in ("total_slots", "unreachable")}
                infos[index]["terminal_observation"] = {key: array[place] for key, array in last.items()}
            self.native.restart_ended()
            for key, array in self.worlds.seen.items():
                obs[key][ended] = array[ended]
        return obs, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> Array:
        return self.native.action_masks()

    def close(self) -> None:
        self.native.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        by_world = {
            "cell": lambda index: self.worlds.cells(index)[0],
            "demand": self.worlds.demand,
            "schedule": self.worlds.schedule,
        }
        if attr_name in by_world:
            return [by_world[attr_name](index) for index in self._get_indices(indices)]
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"cannot set {attr_name!r}: the sub-environments share their arguments; use set_options")

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"the sub-environments have no method {method_name!r}, only action_masks")
        masks: Sequence[Array] = list(self.action_masks())
        return [masks[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
