"""A built-in scheduler as a policy."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.basics.validation import flag, known_keys
from mmwave_gym.schedules.paths import checked_max_hops

from .. import schedulers
from ..schedulers.limits import Limits, checked_iterations, checked_samples, checked_time_limit
from ..seeds import checked_seed
from .base import Policy
from .planner import Planner, frame_view_of

_CHECKS: dict[str, Callable[[Any], Any]] = {
    "iterations": checked_iterations,
    "max_hops": checked_max_hops,
    "samples": checked_samples,
    "seed": checked_seed,
    "sees_truth": functools.partial(flag, "sees_truth"),
    "time_limit_s": checked_time_limit,
}
_GIVEN_BY_THE_PLANNER = ("cell", "demand", "start", "measured", "most_pairings")


def checked_options(policy: str, options: Arguments, allowed: Iterable[str]) -> dict[str, Any]:
    """A wrong option shows when the policy is made, and not when its turn comes."""
    known_keys(f"{policy} option", options, allowed)
    return {key: _CHECKS[key](value) if key in _CHECKS else value for key, value in options.items()}


def baseline_planner(name: str, env: object, given: Arguments) -> Policy:
    scheduler = getattr(schedulers, name.replace("-", "_"))
    own_options = [option for option in inspect.signature(scheduler).parameters if option not in _GIVEN_BY_THE_PLANNER]
    options = checked_options(name, given, (*own_options, "sees_truth"))
    sees_truth = options.pop("sees_truth", False)
    source = frame_view_of(env).source
    limits = getattr(inspect.getmodule(scheduler), "LIMITS", Limits(name))
    limits.require(source.num_ues, source.content)

    picks_own_paths = "max_hops" in own_options
    if picks_own_paths:
        options.setdefault("max_hops", source.max_hops)
    if source.routing == "pcds":
        _require_allowed_hops(name, options, source.max_hops)
    bound = functools.partial(scheduler, **options)
    return Planner(bound, env, name, whole_cell=picks_own_paths, built_in=True, sees_truth=sees_truth)


def _require_allowed_hops(name: str, options: Arguments, max_hops: int | None) -> None:
    if name == "sbts":
        raise ValueError('sbts sends everything from the AP, which routing="pcds" forbids')
    if options.get("max_hops", max_hops) != max_hops:
        raise ValueError(
            f"{name} with max_hops={options['max_hops']} would leave the hops that "
            f'routing="pcds" allows with max_hops={max_hops}'
        )
