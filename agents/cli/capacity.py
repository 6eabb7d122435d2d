"""Find how much traffic each policy carries, or how many UEs it serves."""

import argparse
import functools
from collections.abc import Mapping, Sequence
from typing import Any

from mmwave_gym.basics.validation import printable

from ..environments import NamedEnv, find_env
from .flags import add_arguments, add_metric_flag, add_reading_flags, add_worker_flags, add_wrapper_flag, policy_help
from .outputs import add_result_flags, finish, take_outputs, unused_name, write_result

TASK = "flows"


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    parser.add_argument("--policies", nargs="+", metavar="POLICY", help=f"{policy_help()} (the task's baselines)")
    parser.add_argument(
        "--episodes", type=int, metavar="N", help="the cells, each played at about 12 loads (60; xr: 20)"
    )
    parser.add_argument("--of", choices=("mbps", "ues"), help="what the load is (mbps; xr: ues)")
    parser.add_argument("--seed", type=int, help="picks the cells (0)")
    add_metric_flag(parser, "a further figure, at the given load")
    add_worker_flags(parser, "1")
    add_result_flags(parser, "how it went at the given load, and what is lost as that grows")
    group = parser.add_argument_group("the environment")
    group.add_argument("--env", help=f"flows, xr, or an id that builds on one; put MODULE: before it ({TASK})")
    add_wrapper_flag(group)
    add_reading_flags(parser)
    add_arguments(group, (env or find_env(TASK)).flags)


def run(as_typed: str, policies: Sequence[str] = (), **options: Any) -> None:
    from ..tasks.flows.measuring_capacity import CapacityInterrupt, capacity

    files = take_outputs(options)
    try:
        found = capacity(policies or find_env(options.get("env", TASK)).task.policies, progress=True, **options)
    except CapacityInterrupt as interrupt:
        _keep_what_was_found(interrupt.capacities, files)
        raise
    found["command"] = as_typed
    finish(str(found), files, functools.partial(write_result, found))


def _keep_what_was_found(found: Any, files: Mapping[str, str]) -> None:
    """An earlier file may hold a whole result, which a part of one must not replace."""
    if not found["policies"]:
        files = {kind: path for kind, path in files.items() if kind == "json"}
    beside = {kind: unused_name(path) for kind, path in files.items()}
    written = [f"What was found so far is in {', '.join(beside.values())}."] if beside else []
    finish("\n".join([str(found), *map(printable, written)]), beside, functools.partial(write_result, found))
