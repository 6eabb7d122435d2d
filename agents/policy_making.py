"""`make_policy`: from a name, a folder, a function or a model to a policy."""

import functools
import inspect
import os
import sys
from pathlib import Path
from typing import Any

import gymnasium

from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.basics.validation import brief, flag, known_keys
from mmwave_gym.tasks import Task, load_hook

from .environments import innermost_layers, tasks_of
from .imports import import_object
from .policies.base import Policy
from .policies.models import ModelPolicy, action_space_of
from .policies.names import parse_policy, require_known
from .policies.planner import Planner
from .policies.registry import POLICIES, PolicyRecord, record_for
from .policies.view_policy import views_if_any


def make_policy(name: object, env: object = None, **options: object) -> Policy:
    """A policy for `env`, with Stable-Baselines3's `predict`.

    Args:
        name: A registered name, a run folder or "module:object", each with any options, as in "tree-greedy:samples=16".
            Or a function `f(cell, demand) -> Schedule`, a `torch.nn.Module`, or anything with `predict`.
        env: The environment that it will play, wrapped or not. A planner reads the cell from it.
        **options: Those of the policy. `sees_truth=True` shows a planner the true cell, as a reference.
            In flows and XR it needs `measures_all=True`, which a comparison sets for that row.
            `once_a_pairing=True` lets a module's logits serve a whole pairing, as a run of `pairing-ppo` does.

    Returns:
        An object whose `predict(obs)` gives `(action, state)`. It serves episode after episode.

    Example:
        >>> env = gymnasium.make("MmWaveCell-v0", scenario="paper")
        >>> obs, info = env.reset(seed=0)
        >>> int(make_policy("sbts", env).predict(obs)[0])  # the link from the AP to UE 1
        1
    """
    policy = _made(name, env, _once_the_truth_is_shown(env, options))
    if isinstance(action_space_of(env), gymnasium.spaces.Box):
        policy.play_by_scores(views_if_any(env))
    return policy


def arguments_for(policy: object, task: Task) -> Arguments:
    """Those that the environment needs beside a comparison's own, if this policy is to see the truth."""
    options = parse_policy(policy)[1] if isinstance(policy, str) else {}
    return task.with_the_truth if flag("sees_truth", options.get("sees_truth", False)) else {}


def _once_the_truth_is_shown(env: object, options: dict[str, Any]) -> dict[str, Any]:
    """The options without `sees_truth`, where that is the environment's doing and not the policy's."""
    tasks = tasks_of(env) if "sees_truth" in options else []
    needed = next((task.with_the_truth for task in tasks if task.with_the_truth), None)
    if needed is None:
        return options
    inner = innermost_layers(env)[0]
    in_force = {
        name: inner.get_attr(name)[0] if hasattr(inner, "num_envs") else getattr(inner, name) for name in needed
    }
    if flag("sees_truth", options["sees_truth"]) and in_force != needed:
        wanted = ", ".join(f"{name}={value}" for name, value in needed.items())
        raise ValueError(f"here it is the environment that shows the truth; make it with {wanted}")
    return {name: value for name, value in options.items() if name != "sees_truth"}


def _made(name: Any, env: Any, options: dict[str, Any]) -> Policy:
    if isinstance(name, str | os.PathLike):
        target, written = parse_policy(name) if isinstance(name, str) else (os.fspath(name), {})
        return _from_text(target, env, _once_the_truth_is_shown(env, written | options))
    module = getattr(sys.modules.get("torch.nn"), "Module", ())  # without torch loaded, there is no network
    if isinstance(name, module) and not hasattr(name, "predict"):
        from .learning.trained import policy_of_module

        return policy_of_module(name, type(name).__name__, env, options)
    if inspect.isclass(name) and hasattr(name, "predict"):
        wants_env = "env" in inspect.signature(name).parameters
        arguments = options | {"env": env} if wants_env else options
        return _made(_bound(name, arguments, 0, "to make a policy")(), env, {})
    if inspect.isclass(name) and issubclass(name, module):
        raise ValueError(
            f"{name.__name__} is a class with no weights; give a run folder with network=, or a trained module"
        )
    if hasattr(name, "predict"):
        known_keys("model option", options, ())
        return name if isinstance(name, Policy) else ModelPolicy(name, env)
    if callable(name):
        sees_truth = flag("sees_truth", options.pop("sees_truth", False))
        scheduler = _bound(name, options, 2, "as f(cell, demand)")
        return Planner(scheduler, env, getattr(name, "__name__", None), sees_truth=sees_truth)
    raise ValueError(f"a policy must be a name, a run folder, a scheduler function or a model; got {brief(name)}")


def _bound(function: Any, options: dict[str, Any], positional: int, form: str) -> Any:
    try:
        inspect.signature(function).bind(*[None] * positional, **options)
    except TypeError as error:
        raise ValueError(f"cannot call {getattr(function, '__name__', brief(function))} {form}: {error}") from None
    return functools.partial(function, **options)


def _from_text(target: str, env: object, options: dict[str, Any]) -> Policy:
    if target in POLICIES:
        return _from_record(record_for(target, tasks_of(env)), env, options)
    if os.path.isdir(target):
        from .learning.trained import policy_of_run

        return policy_of_run(Path(target), target, env, options)
    require_known(target)
    return make_policy(import_object(target), env, **options)


def _from_record(record: PolicyRecord, env: Any, options: dict[str, Any]) -> Policy:
    make = load_hook(record.make)
    parameters = list(inspect.signature(make).parameters.values())
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        known_keys(f"{record.name} option", options, [parameter.name for parameter in parameters[1:]])
    made = _bound(make, options, 1, "as make(env, **options)")(env)
    if not hasattr(made, "predict"):
        raise ValueError(f"the maker of {record.name} must give something with predict, got {brief(made)}")
    return _made(made, env, {})
