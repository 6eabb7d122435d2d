"""Find how much traffic each policy carries before it misses 1% of it."""

import argparse
import functools
from collections.abc import Sequence
from typing import Any

from mmwave_gym.tasks import TASKS

from ..environments import NamedEnv, find_env
from .flags import add_arguments, add_reading_flags, add_wrapper_flag, policy_help
from .outputs import add_result_flags, finish, take_outputs, write_result

TASK = "flows"


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    parser.add_argument("--policies", nargs="+", metavar="POLICY", help=f"{policy_help()} (the task's baselines)")
    parser.add_argument("--episodes", type=int, metavar="N", help="the cells, each played at about 16 loads (60)")
    parser.add_argument("--seed", type=int, help="picks the cells (0)")
    add_result_flags(parser, "queues over time, the delays, and the missed share against load")
    group = parser.add_argument_group("the environment")
    group.add_argument("--env", help=f"an id that builds on flows; put MODULE: before it ({TASK})")
    add_wrapper_flag(group)
    add_reading_flags(parser)
    add_arguments(group, (env or find_env(TASK)).flags)


def run(policies: Sequence[str] = (), **options: Any) -> None:
    from ..tasks.flows.measuring_capacity import capacity

    files = take_outputs(options)
    found = capacity(policies or TASKS[TASK].policies, progress=True, **options)
    finish(str(found), files, functools.partial(write_result, found))
