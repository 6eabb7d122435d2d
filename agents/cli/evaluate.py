"""Compare policies on the same cells."""

import argparse
from collections.abc import Sequence
from typing import Any

from mmwave_gym.catalog import kind_of

from .flags import EPISODES_HELP, POLICY_HELP, add_environment_flags
from .outputs import finish, take_outputs

TABLES = ("csv", "markdown", "latex")
WITH_A_SUITE = {"sets", "episodes", "baseline", "against", "wrapper", "metrics"}


def add_flags(parser: argparse.ArgumentParser) -> None:
    groups = "label=runs/a,runs/b makes one row (the environment's baselines)"
    parser.add_argument("--policies", nargs="+", metavar="POLICY", help=f"{POLICY_HELP}. {groups}")
    paired = "the one that the others are paired against (pcds; for delivery, rarest-first)"
    parser.add_argument("--baseline", metavar="POLICY", help=paired)
    parser.add_argument("--episodes", type=int, metavar="N", help=EPISODES_HELP)
    parser.add_argument("--seed", type=int, help="picks the cells (0)")
    parser.add_argument("--suite", help="standard or open: fixed sets of cells, in place of the environment's flags")
    parser.add_argument("--sets", nargs="+", metavar="NAME", help="only these sets of the suite")
    parser.add_argument("--against", metavar="FILE", help="add the rows of a saved result, without running them again")
    several: dict[str, Any] = {"dest": "metrics", "nargs": "+", "action": "extend", "metavar": "MODULE:FUNCTION"}
    parser.add_argument("--metric", **several, help="f(cell, demand, schedule) -> float, shown beside the others")
    parser.add_argument("--network", metavar="MODULE:CLASS", help="the class that the run folders trained, if your own")
    files = parser.add_argument_group("files to write")
    files.add_argument("--json", metavar="FILE", help="everything, episode by episode")
    files.add_argument("--plot", metavar="FILE", help="the comparison, as PNG, SVG or PDF")
    for style in TABLES:
        files.add_argument(f"--{style}", metavar="FILE", help="the table")
    add_environment_flags(parser)


def run(policies: Sequence[str] = (), suite: str | None = None, network: str | None = None, **options: Any) -> None:
    from mmwave_gym.files.writing import write_whole

    from ..evaluation.comparison import evaluate
    from ..evaluation.suite import evaluate_suite, sets_of

    files = take_outputs(options)
    env = options.get("env", "cell") if suite is None else next(iter(sets_of(suite).values())).env
    entrants = _with_network(policies or kind_of(env).policies, network)
    if suite is None:
        if "sets" in options:
            raise ValueError("--sets needs --suite")
        results = evaluate(entrants, progress=True, **options)
    else:
        if fixed := sorted(options.keys() - WITH_A_SUITE):
            raise ValueError(f"a suite fixes its own cells, so --{fixed[0].replace('_', '-')} cannot apply")
        results = evaluate_suite(entrants, suite, progress=True, **options)

    def write(kind: str, path: str) -> None:
        if kind in TABLES:
            write_whole(path, results.table(kind))
        else:
            (results.save if kind == "json" else results.plot)(path)

    finish(f"{results}\n\n{results.overview()}" if len(results.sets) > 1 else str(results), files, write)


def _with_network(policies: Sequence[str], network: str | None) -> Any:
    """Give the class to each run folder that did not train a stock one."""
    from pathlib import Path

    from ..evaluation.comparison import labelled, members_of
    from ..learning import DEFAULT_SIZES
    from ..learning.weights import read_description
    from ..policies.names import OPTIONS, parse_policy

    def given(member: str) -> str:
        target, options = parse_policy(member)
        is_run = target not in OPTIONS and Path(target).is_dir() and "network" not in options
        return (
            f"{member}:network={network}"
            if is_run and read_description(Path(target))["network"] not in DEFAULT_SIZES
            else member
        )

    return policies if network is None else {label: list(map(given, members_of(label))) for label in labelled(policies)}
