"""Compare policies on the same cells."""

import argparse
import functools
from collections.abc import Sequence
from typing import Any

from mmwave_gym.tasks import suite_names

from ..environments import DEFAULT_ENV, NamedEnv, find_env
from ..policies.registry import POLICIES
from .flags import add_environment_flags, add_worker_flags, by_task, policy_help
from .outputs import add_result_flags, finish, take_outputs, write_result

WITH_A_SUITE = {"env", "sets", "episodes", "baseline", "against", "wrapper", "metrics", "workers", "ray"}


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    groups = "label=runs/a,runs/b makes one row (the task's baselines)"
    parser.add_argument("--policies", nargs="+", metavar="POLICY", help=f"{policy_help()}. {groups}")
    paired = f"the one that the others are paired against {by_task(lambda task: task.baseline)}"
    parser.add_argument("--baseline", metavar="POLICY", help=paired)
    parser.add_argument("--episodes", type=int, metavar="N", help=by_task(lambda task: task.episodes))
    parser.add_argument("--seed", type=int, help="picks the cells (0)")
    suites = ", ".join(suite_names())
    parser.add_argument("--suite", help=f"{suites}: fixed sets of cells, in place of the environment's flags")
    parser.add_argument("--sets", nargs="+", metavar="NAME", help="only these sets of the suite")
    parser.add_argument("--against", metavar="FILE", help="add the rows of a saved result, without running them again")
    several: dict[str, Any] = {"dest": "metrics", "nargs": "+", "action": "extend", "metavar": "MODULE:FUNCTION"}
    parser.add_argument(
        "--metric", **several, help="a further figure: f(cell, demand, schedule) for frames, and else f(env)"
    )
    parser.add_argument("--network", metavar="MODULE:CLASS", help="the class that the run folders trained, if your own")
    add_worker_flags(parser, "1")
    add_result_flags(parser, "the comparison")
    add_environment_flags(parser, env)


def run(policies: Sequence[str] = (), suite: str | None = None, network: str | None = None, **options: Any) -> None:

    from ..evaluation.comparison import evaluate
    from ..evaluation.suite import evaluate_suite, sets_of

    files = take_outputs(options)
    if suite is None or "env" in options:
        task = find_env(options.get("env", DEFAULT_ENV)).task
    else:
        task = next(iter(sets_of(suite).values())).env.task
    entrants = _with_network(policies or task.policies or [task.baseline], network)
    if suite is None:
        if "sets" in options:
            raise ValueError("--sets needs --suite")
        results = evaluate(entrants, progress=True, **options)
    else:
        if fixed := sorted(options.keys() - WITH_A_SUITE):
            raise ValueError(f"a suite fixes its own cells, so --{fixed[0].replace('_', '-')} cannot apply")
        results = evaluate_suite(entrants, suite, progress=True, **options)

    text = f"{results}\n\n{results.overview()}" if len(results.sets) > 1 else str(results)
    finish(text, files, functools.partial(write_result, results))


def _with_network(policies: Sequence[str], network: str | None) -> Any:
    """Give the class to each run folder that did not train a stock one."""
    from pathlib import Path

    from ..evaluation.entrants import labelled, members_of
    from ..learning.run_files import read_description
    from ..learning.stock import STOCK
    from ..policies.names import parse_policy

    def given(member: str) -> str:
        target, options = parse_policy(member)
        is_run = target not in POLICIES and Path(target).is_dir() and "network" not in options
        return (
            f"{member}:network={network}"
            if is_run and read_description(Path(target))["network"] not in STOCK
            else member
        )

    return policies if network is None else {label: list(map(given, members_of(label))) for label in labelled(policies)}
