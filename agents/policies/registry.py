"""`make_policy`: from a name, a folder, a function or a model to a policy."""

import functools
import inspect
import os
import sys
from pathlib import Path
from typing import Any

from mmwave_gym.catalog import CELL, DELIVERY, EnvKind
from mmwave_gym.envs.cell_source import CellSource
from mmwave_gym.extras import require_extra
from mmwave_gym.paths import checked_max_hops
from mmwave_gym.validation import brief, flag, known_keys

from .. import schedulers
from ..imports import import_object
from ..schedulers.limits import checked_iterations, checked_samples, checked_time_limit, require_fit
from ..streams import checked_seed
from .base import ModelPolicy, Policy, RandomPolicy
from .names import LEARNED_OPTIONS, OPTIONS, parse_policy, require_known
from .planner import Planner, views_of

_CHECKS: dict[str, Any] = {
    "iterations": checked_iterations,
    "max_hops": checked_max_hops,
    "samples": checked_samples,
    "seed": checked_seed,
    "sees_truth": functools.partial(flag, "sees_truth"),
    "time_limit_s": checked_time_limit,
}


def make_policy(name: Any, env: Any = None, **options: Any) -> Policy:
    """A policy for `env`, with Stable-Baselines3's `predict`.

    Args:
        name: A built-in name, a run folder or "module:object", each with any options, as in "tree-greedy:samples=16".
            Or a function `f(cell, demand) -> Schedule`, a `torch.nn.Module`, or anything with `predict`.
        env: The environment that it will play, wrapped or not. A planner reads the cell from it.
        **options: Those of the policy. `sees_truth=True` shows a planner the true cell, as a reference.
    """
    if isinstance(name, str | os.PathLike):
        target, written = parse_policy(name) if isinstance(name, str) else (os.fspath(name), {})
        return _from_text(target, env, written | options)
    module = getattr(sys.modules.get("torch.nn"), "Module", ())  # without torch loaded, there is no network
    if isinstance(name, module) and not hasattr(name, "predict"):
        return _from_module(name, env, type(name).__name__, options)
    if inspect.isclass(name) and hasattr(name, "predict"):
        wants_env = "env" in inspect.signature(name).parameters
        return make_policy(_bound(name, options | ({"env": env} if wants_env else {}), 0)())
    if inspect.isclass(name) and issubclass(name, module):
        raise ValueError(
            f"{name.__name__} is a class with no weights; give a run folder with network=, or a trained module"
        )
    if hasattr(name, "predict"):
        _checked("model", options, ())
        return name if isinstance(name, Policy) else ModelPolicy(name)
    if callable(name):
        sees_truth = flag("sees_truth", options.pop("sees_truth", False))
        return Planner(_bound(name, options, 2), env, getattr(name, "__name__", None), sees_truth=sees_truth)
    raise ValueError(f"a policy must be a name, a run folder, a scheduler function or a model; got {brief(name)}")


def _checked(policy: str, options: dict[str, Any], allowed: tuple[str, ...]) -> dict[str, Any]:
    known_keys(f"{policy} option", options, allowed)
    return {key: _CHECKS[key](value) for key, value in options.items()}


def _bound(function: Any, options: dict[str, Any], positional: int) -> Any:
    try:
        inspect.signature(function).bind(*[None] * positional, **options)
    except TypeError as error:
        form = "as f(cell, demand)" if positional else "to make a policy"
        raise ValueError(f"cannot call {getattr(function, '__name__', brief(function))} {form}: {error}") from None
    return functools.partial(function, **options)


def _from_text(target: str, env: Any, options: dict[str, Any]) -> Policy:
    if target == "pretrained" or (target not in OPTIONS and os.path.isdir(target)):
        return _from_weights(target, env, options)
    if target == "random":
        return RandomPolicy(**_checked(target, options, OPTIONS[target]))
    if target in OPTIONS:
        return _baseline(target, env, _checked(target, options, (*OPTIONS[target], "sees_truth")))
    require_known(target)
    return make_policy(import_object(target), env, **options)


def _kind_of(env: Any) -> EnvKind:
    """An environment in another process shows its kind by its observation."""
    try:
        return views_of(env)[0].source.kind
    except ValueError:
        return DELIVERY if "held" in getattr(getattr(env, "observation_space", None), "spaces", ()) else CELL


def _require_suited(network: Any, name: str, env: Any) -> None:
    from ..learning.shapes import DeliveryScorerShape, LinkScorerShape

    if isinstance(network, DeliveryScorerShape) and env is not None and _kind_of(env).network != "DeliveryScorer":
        raise ValueError(f"{name} was made for delivery, and cannot play {_kind_of(env).id}; use --env delivery")
    if isinstance(network, LinkScorerShape) and _kind_of(env).network != "LinkScorer":
        sources = [view.source for view in getattr(env.unwrapped, "views", ())]
        if any(source.content.pieces > 1 for source in sources):
            raise ValueError(
                f"{name} was made for whole frames, and cannot play pieces; pretrained and rarest-first can"
            )


def _from_module(module: Any, env: Any, name: str, options: dict[str, Any]) -> Policy:
    from ..learning.network import TorchPlayer
    from .learned import learned_policy

    _require_suited(module, name, env)
    return learned_policy(
        TorchPlayer(module), functools.partial(_itself, module), env, name, **_checked(name, options, LEARNED_OPTIONS)
    )


def _itself(module: Any) -> Any:
    return module


def _on_torch(folder: Path, network: Any = None) -> Any:
    require_extra("train", "a torch network")
    from ..learning.storage import load_network

    return load_network(folder, network)


def _from_weights(target: str, env: Any, options: dict[str, Any]) -> Policy:
    from ..learning.weights import load_numpy_network, shipped_for
    from .learned import learned_policy

    folder = shipped_for(_kind_of(env).name) if target == "pretrained" else Path(target)
    if "network" in options:
        return _from_module(_on_torch(folder, options.pop("network")), env, target, options)
    checked = _checked(target, options, LEARNED_OPTIONS)
    player = load_numpy_network(folder)
    _require_suited(player, target, env)
    return learned_policy(player, functools.partial(_on_torch, folder), env, target, **checked)


def _baseline(name: str, env: Any, options: dict[str, Any]) -> Policy:
    source: CellSource = views_of(env)[0].source
    require_fit(name, source.num_ues, source.content)
    own_paths = "max_hops" in OPTIONS[name]
    sees_truth = options.pop("sees_truth", False)
    if own_paths:
        options = {"max_hops": source.max_hops} | options
    if source.routing == "pcds" and name == "sbts":
        raise ValueError('sbts sends everything from the AP, which routing="pcds" forbids')
    if source.routing == "pcds" and own_paths and options["max_hops"] != source.max_hops:
        raise ValueError(
            f"{name} with max_hops={options['max_hops']} would leave the hops that "
            f'routing="pcds" allows with max_hops={source.max_hops}'
        )
    scheduler = functools.partial(getattr(schedulers, name.replace("-", "_")), **options)
    return Planner(scheduler, env, name, whole_cell=own_paths, built_in=True, sees_truth=sees_truth)
