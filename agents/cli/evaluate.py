"""Compare policies on the same cells."""

import argparse
import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mmwave_gym.tasks import Task, suite_names

from ..display.chosen_figures import spellings_of
from ..display.figures import TABLE_PARTS, figures_of
from ..environments import DEFAULT_ENV, NamedEnv, find_env
from .flags import (
    add_columns_of_the_file,
    add_environment_flags,
    add_metric_flag,
    add_worker_flags,
    by_task,
    policy_help,
)
from .outputs import add_result_flags, finish, take_outputs, write_result

if TYPE_CHECKING:
    from ..evaluation.repetition import Repetition
    from ..evaluation.results import Results

WITH_A_SUITE = {"env", "sets", "episodes", "baseline", "against", "wrapper", "metrics", "workers", "ray"}
SET_BY_A_STORED_RESULT = {"suite", "seed", "baseline", "against"}
DISAGREES = 1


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
    parser.add_argument("--repeat", metavar="FILE", help="play a saved result again, and say whether it agrees")
    add_metric_flag(parser, "a further figure")
    parser.add_argument(
        "--rank", metavar="NAME", help="the figure that ranks; add :max if higher is better (the task's)"
    )
    columns = (
        f"the table's: figures, or {', '.join(TABLE_PARTS)}. Also which column of a scenario is which, as in x=east"
    )
    parser.add_argument("--columns", nargs="+", action="append", metavar="NAME", help=columns)
    parser.add_argument("--network", metavar="MODULE:CLASS", help="the class that the run folders trained, if your own")
    add_worker_flags(parser, "1")
    add_result_flags(parser, "the comparison")
    add_environment_flags(parser, env)


def run(as_typed: str, repeat: str | None = None, rank: str | None = None, **options: Any) -> int:
    files = take_outputs(options)
    columns = _take_columns_of_the_table(options)
    if repeat is None:
        results = _compared(columns, rank, **options).showing(columns, rank)
        text = f"{results}\n\n{results.overview()}" if len(results.sets) > 1 else str(results)
        status = 0
    else:
        repetition = _repeated(repeat, columns, rank, options)
        results = repetition.results.showing(columns, rank)
        text = str(repetition)
        status = 0 if repetition.agrees else DISAGREES
    results["command"] = as_typed
    finish(text, files, functools.partial(write_result, results))
    return status


def _take_columns_of_the_table(options: dict[str, Any]) -> list[str] | None:
    """Each --columns is the table's, unless it describes the scenario's file."""
    of_the_table = None
    for typed in options.pop("columns", ()):
        names = [name for text in typed for name in text.split(",")]
        if any("=" in text for text in typed) or ("scenario" in options and not _are_figures(names, options)):
            add_columns_of_the_file(options, typed)
        else:
            of_the_table = [*(of_the_table or ()), *names]
    return of_the_table


def _are_figures(names: Sequence[str], options: Mapping[str, Any]) -> bool:
    from ..evaluation.entrants import named_metrics

    figures = figures_of(find_env(options.get("env", DEFAULT_ENV)))
    return set(names) <= {"return", *TABLE_PARTS, *spellings_of(figures), *named_metrics(options.get("metrics"), ())}


def _repeated(path: str, columns: list[str] | None, rank: str | None, options: dict[str, Any]) -> "Repetition":
    from ..evaluation.repeating import repeat
    from ..evaluation.results import Results

    _refuse(options.keys() & SET_BY_A_STORED_RESULT, "--repeat plays what the result has")
    if columns is not None or rank is not None:  # a misspelt name shows now, and not after all the episodes
        Results.load(path).showing(columns, rank)
    return repeat(path, progress=True, **options)


def _compared(
    columns: list[str] | None,
    rank: str | None,
    /,
    policies: Sequence[str] = (),
    network: str | None = None,
    **options: Any,
) -> "Results":
    from ..evaluation.comparison import evaluate
    from ..evaluation.entrants import labelled, members_of, with_network
    from ..evaluation.suite import evaluate_suite

    if "suite" in options:
        _refuse(options.keys() - {"suite", *WITH_A_SUITE}, "a suite fixes its own cells")
    elif "sets" in options:
        raise ValueError("--sets needs --suite")
    play: Callable[..., Results] = evaluate_suite if "suite" in options else evaluate
    task = _task_of(options)
    entrants: Any = policies or task.policies or [task.baseline]
    if network is not None:
        entrants = {label: [with_network(each, network) for each in members_of(label)] for label in labelled(entrants)}
    if columns or rank:  # only an episode shows what figures there are, and a misspelt name must not cost the run
        trial = {
            name: value for name, value in options.items() if name not in ("baseline", "against", "workers", "ray")
        }
        play([task.baseline], **trial | {"episodes": 1}).showing(columns, rank)
    return play(entrants, progress=True, **options)


def _task_of(options: Mapping[str, Any]) -> Task:
    from ..evaluation.suite import sets_of

    if "suite" in options and "env" not in options:
        return next(iter(sets_of(options["suite"]).values())).env.task
    return find_env(options.get("env", DEFAULT_ENV)).task


def _refuse(names: Collection[str], reason: str) -> None:
    if names:
        raise ValueError(f"{reason}, so --{min(names).replace('_', '-')} cannot apply")
