"""The environments as a Stable-Baselines3 `VecEnv`."""

import functools
import inspect
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from mmwave_gym.basics.kinds import Array, Env, Obs
from mmwave_gym.basics.validation import whole
from mmwave_gym.engine.vector_env import SchedulingVectorEnv
from mmwave_gym.tasks import load_hook

from ..environments import DEFAULT_ENV, WrapperLike, find_env, make_env


def make_vec_env(
    num_envs: int, seed: int | None = None, env: str = DEFAULT_ENV, *, wrapper: WrapperLike = None, **arguments: Any
) -> VecEnv:
    """Make a vector environment for Stable-Baselines3, with masks and episode statistics.

    Its environments step in one compiled call, unless they have a `wrapper` or a `render_mode`, or their id has no
    compiled vector form.

    Args:
        num_envs: How many environments it has.
        seed: Environment i starts from seed + i.
        env: A task's name, or an id.
        wrapper: `f(env) -> env`, around each of them.
        **arguments: Those of the environment.

    Returns:
        A `VecEnv`.

    Example:
        >>> make_vec_env(8, env="flows", num_ues=3).reset()["action_mask"].shape
        (8, 16)
    """
    whole("num_envs", num_envs, 1)
    spec = find_env(env).spec
    native = _native_class(spec)
    if native is not None and wrapper is None and arguments.get("render_mode") is None:
        vec_env: VecEnv = NativeVecEnv(native(num_envs, **spec.kwargs | arguments))
    else:
        arguments.pop("threads", None)  # it changes no result
        vec_env = LoopedVecEnv([functools.partial(_one_env, env, wrapper=wrapper, **arguments)] * num_envs)
    if seed is not None:
        vec_env.seed(whole("seed", seed, 0))
    return VecMonitor(vec_env)


def _native_class(spec: EnvSpec) -> type[SchedulingVectorEnv] | None:
    if spec.vector_entry_point is None or spec.additional_wrappers or spec.max_episode_steps:
        return None
    creator = load_hook(spec.vector_entry_point)
    return creator if inspect.isclass(creator) and issubclass(creator, SchedulingVectorEnv) else None


def _one_env(env: str, max_episode_steps: int | None = None, **arguments: Any) -> Env:
    made = make_env(env, **arguments)
    return made if max_episode_steps is None else gymnasium.wrappers.TimeLimit(made, max_episode_steps)


class LoopedVecEnv(DummyVecEnv):
    def has_attr(self, attr_name: str) -> bool:
        return hasattr(type(self.envs[0].unwrapped), attr_name) or super().has_attr(attr_name)

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """Set it where it is read, which may be inside the outermost wrapper."""
        for env in self._get_target_envs(indices):
            env.set_wrapper_attr(attr_name, value)


class NativeVecEnv(VecEnv):
    """The native vector environment, with SB3's same-step autoreset."""

    def __init__(self, native: SchedulingVectorEnv) -> None:
        self.native = native
        super().__init__(native.num_envs, native.single_observation_space, native.single_action_space)

    @property
    def views(self) -> list[Any]:
        return self.native.views

    def reset(self) -> Obs:
        with self.native.turn:
            self.native.restart(dict(enumerate(zip(self._seeds, self._options, strict=True))))
            self.reset_infos = [dict(self.native.env_class.reset_info) for _ in range(self.num_envs)]
            self._reset_seeds()
            self._reset_options()
            return self.native.observe()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        with self.native.turn:
            obs, rewards, terminated, truncated, columns = self.native.step(self._actions)
            infos = [{"TimeLimit.truncated": cut} for cut in (truncated & ~terminated).tolist()]
            for key in (key for key in columns if not key.startswith("_")):
                present = np.flatnonzero(columns[f"_{key}"])
                values = columns[key][present]
                for index, value in zip(present.tolist(), values if values.ndim > 1 else values.tolist(), strict=True):
                    infos[index][key] = value
            if len(ended := np.flatnonzero(dones := terminated | truncated)):
                last = {key: array[ended] for key, array in obs.items()}
                for place, index in enumerate(ended.tolist()):
                    infos[index]["terminal_observation"] = {key: array[place] for key, array in last.items()}
                self.native.restart_ended(obs)
        return obs, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> Array:
        return self.native.action_masks()

    def close(self) -> None:
        self.native.close()

    def has_attr(self, attr_name: str) -> bool:
        return self.native.has_attr(attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        # sb3-contrib asks for this method before the first reset, to learn whether there are masks.
        values = [self.action_masks] * self.num_envs if attr_name == "action_masks" else self.native.get_attr(attr_name)
        return [values[index] for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        self.native.set_attr(attr_name, value)

    def env_method(self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"the sub-environments have no method {method_name!r}, only action_masks")
        masks = list(self.action_masks())
        return [masks[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
