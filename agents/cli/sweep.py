"""Evaluate or train over a grid of settings × policies × seeds. Run it again to resume."""

import argparse
from pathlib import Path
from typing import Any

from mmwave_gym.tasks import ALGOS, TASKS

from ..environments import NamedEnv
from ..values import parse_value
from .flags import (
    KeyValues,
    add_environment_flags,
    add_metric_flag,
    add_training_flags,
    add_worker_flags,
    by_task,
    policy_help,
)

SOME_TASKS_FAILED = 1


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    trained = f"{', '.join(ALGOS)} are trained first, once for each point and seed"
    parser.add_argument("--policies", nargs="+", required=True, metavar="POLICY", help=f"{policy_help()}. {trained}")
    parser.add_argument(
        "--grid",
        nargs="+",
        action=KeyValues,
        const=lambda text: [parse_value(value) for value in text.split(",")],
        metavar="KEY=A,B",
        help="as in num_ues=6,10,20 radio.beamwidth_deg=30,60 area_m=10,20x5 learning_rate=1e-3,2e-3",
    )
    parser.add_argument("--seeds", nargs="+", type=int, metavar="SEED", help="(0)")
    parser.add_argument("--episodes", type=int, metavar="N", help=f"a task {by_task(lambda task: task.episodes)}")
    parser.add_argument("--out", metavar="FOLDER", required=True)
    add_metric_flag(parser, "a further column")
    parser.add_argument("--rank", metavar="NAME", help="the figure that the picture shows (the task's metric)")
    add_worker_flags(parser, "one a core")
    add_training_flags(parser, without=["algo", "env", "seed"])
    add_environment_flags(parser, env)


def _with_nodes_as_typed(name: str, values: list[Any]) -> list[Any]:
    """On a command line a number means a file's id, which only a text does in Python."""
    if not any(name in task.flags and task.flags[name].form == "names" for task in TASKS.values()):
        return values
    return list(map(_as_text, values))


def _as_text(nodes: object) -> object:
    if isinstance(nodes, tuple):
        return tuple(map(str, nodes))
    return None if nodes is None else str(nodes)


def run(out: str, **options: Any) -> int:
    from ..experiments.sweep import PLOT, TABLE, sweep

    if "scenario" in options and "grid" in options:
        options["grid"] = {name: _with_nodes_as_typed(name, values) for name, values in options["grid"].items()}
    rows = sweep(out, progress=True, **options)
    failed = sum(row["error"] is not None for row in rows)
    print(f"{len(rows) - failed} rows finished and {failed} failed: {Path(out, TABLE)}, {Path(out, PLOT)}")
    return SOME_TASKS_FAILED if failed else 0
