"""`make_policy`: from a name, a folder, a function or a model to a policy."""

import functools
import inspect
import os
import sys
from pathlib import Path
from typing import Any

from mmwave_gym.envs.source import Source
from mmwave_gym.paths import checked_max_hops
from mmwave_gym.validation import brief, known_keys

from .. import schedulers
from ..extras import require_extra
from ..schedulers.limits import checked_samples, checked_time_limit, require_small
from ..streams import checked_seed
from .base import ModelPolicy, Policy, RandomPolicy
from .names import LEARNED_OPTIONS, OPTIONS, import_object, parse_policy, require_known
from .planner import Planner, seats_of

_CHECKS: dict[str, Any] = {
    "max_hops": checked_max_hops,
    "samples": checked_samples,
    "seed": checked_seed,
    "time_limit_s": checked_time_limit,
}


def make_policy(name: Any, env: Any = None, **options: Any) -> Policy:
    """A policy for `env`. docs/policies.md lists the names and their options.

    `name` may also be a run folder, "module:object", a function `f(cell, demand) -> Schedule`,
    a `LinkScorer`, or anything with SB3's `predict`. A text may carry options: "tree-greedy:samples=16".
    """
    if isinstance(name, str | os.PathLike):
        target, written = parse_policy(name) if isinstance(name, str) else (os.fspath(name), {})
        return _from_text(target, env, written | options)
    if _is_network(name):
        from .learned import learned_policy

        return learned_policy(name, env, type(name).__name__, False, **_checked("network", options, LEARNED_OPTIONS))
    if inspect.isclass(name) and hasattr(name, "predict"):
        wants_env = "env" in inspect.signature(name).parameters
        return make_policy(_bound(name, options | ({"env": env} if wants_env else {}), 0)())
    if hasattr(name, "predict"):
        _checked("model", options, ())
        return name if isinstance(name, Policy) else ModelPolicy(name)
    if callable(name):
        return Planner(_bound(name, options, 2), env, getattr(name, "__name__", None))
    raise ValueError(f"a policy must be a name, a run folder, a scheduler function or a model; got {brief(name)}")


def _is_network(candidate: Any) -> bool:
    module = sys.modules.get("mmwave_agents.learning.network")  # without it there is no network, and maybe no torch
    return module is not None and isinstance(candidate, module.LinkScorer)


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
        return _baseline(target, env, _checked(target, options, OPTIONS[target]))
    require_known(target)
    return make_policy(import_object(target), env, **options)


def _from_weights(target: str, env: Any, options: dict[str, Any]) -> Policy:
    require_extra("train", f"the policy {target}")
    from ..learning.storage import PRETRAINED, load_network
    from .learned import learned_policy

    variant = [options.pop("network")] if "network" in options else []
    checked = _checked(target, options, LEARNED_OPTIONS)
    network = load_network(PRETRAINED if target == "pretrained" else Path(target), *variant)
    return learned_policy(network, env, target, True, **checked)


def _baseline(name: str, env: Any, options: dict[str, Any]) -> Policy:
    source: Source = seats_of(env)[0].worlds.source
    require_small(name, source.num_ues)
    own_paths = "max_hops" in OPTIONS[name]
    if own_paths:
        options = {"max_hops": source.max_hops} | options
    if source.routing == "pcds" and name == "sbts":
        raise ValueError('sbts sends everything from the AP, which routing="pcds" forbids')
    if source.routing == "pcds" and own_paths and options["max_hops"] != source.max_hops:
        raise ValueError(
            f"{name} with max_hops={options['max_hops']} would leave the hops that "
            f'routing="pcds" allows with max_hops={source.max_hops}'
        )
    scheduler = getattr(schedulers, name.replace("-", "_"))
    return Planner(functools.partial(scheduler, **options), env, name, whole_cell=own_paths)
