"""The records of the built-in policies. Each names its maker as text, so that listing them loads no compiled code."""

import functools
from typing import Any

from .registry import register_policy

FRAME_TASKS = ("cell", "traffic", "delivery")


def _scheduler(name: str, exact: bool = False) -> None:
    """A function `f(cell, demand)` of `mmwave_agents.schedulers`, whose name has _ for each -."""
    register_policy(name, functools.partial(_make_planner, name), FRAME_TASKS, exact=exact)


def _make_planner(name: str, env: Any, /, **options: object) -> object:
    from .baselines import baseline_planner

    return baseline_planner(name, env, options)


def _for_queues(name: str) -> None:
    """Flows and XR each have their own maker, of one name."""
    maker = f"{name.replace('-', '_')}_policy"
    register_policy(name, f"mmwave_agents.policies.flow_policies:{maker}", ["flows"])
    register_policy(name, f"mmwave_agents.policies.xr_policies:{maker}", ["xr"])


_scheduler("sbts")
_scheduler("fdmac-h")
_scheduler("pcds")
_scheduler("milp")
_scheduler("optimal", exact=True)
_scheduler("tree-greedy")
_scheduler("max-weight")
_scheduler("rarest-first")
_scheduler("local-search")
_for_queues("sbts")
_for_queues("fdmac-h")
_for_queues("pcds")
_for_queues("max-weight")
_for_queues("direct")
_for_queues("earliest-deadline")
_for_queues("proportional-fair")
_for_queues("backpressure")
_for_queues("tuned-greedy")
_for_queues("lookahead")
register_policy("pretrained", "mmwave_agents.learning.trained:shipped_policy", [*FRAME_TASKS, "flows", "xr"])
register_policy("random", "mmwave_agents.policies.base:RandomPolicy")
