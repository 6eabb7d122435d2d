"""`sweep`: a grid of settings × policies × seeds, into one CSV and a plot."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mmwave_gym import __version__
from mmwave_gym.basics.kinds import Arguments, Figures
from mmwave_gym.basics.validation import brief, choice, format_version, known_keys
from mmwave_gym.files import inputs
from mmwave_gym.files.text import naming, read_json_object
from mmwave_gym.files.writing import PathLike, json_text, plain, require_writable, write_whole
from mmwave_gym.tasks import ALGOS, Column, Task

from ..display.charts import Curve, plot_curves
from ..display.evaluation_format import Row
from ..display.figures import RETURN, figures_of
from ..display.table_styles import csv_table
from ..display.terminal import progress_bar
from ..environments import DEFAULT_ENV, NamedEnv, find_env, make_env, picks_nodes_by_id, recorded_traces
from ..evaluation.comparison import episode_count
from ..evaluation.entrants import labelled, named_metrics
from ..evaluation.idle_episodes import without_idle_episodes
from ..evaluation.intervals import margin
from ..locks import locked
from ..parallel.cluster import RayPool
from ..parallel.local import LocalPool
from ..parallel.pool import Pool
from ..parallel.worker import leave_if_a_worker_is_importing
from ..policies.names import parse_policy, require_known
from ..policies.registry import POLICIES
from ..seeds import checked_seed
from .grid import points_of, split_settings
from .jobs import TRAINING_SETTINGS, Job, is_file, run_job

SWEEP_FORMAT = 1
TABLE = "results.csv"
PLOT = "results.png"
MOST_PANELS = 24
ROW_KEYS = ("seed", "episodes", "task", "error")  # so no metric can have one of these names


def sweep(
    out: PathLike,
    policies: Sequence[str],
    grid: Mapping[str, Sequence[Any]] | None = None,
    seeds: Sequence[int] = (0,),
    *,
    episodes: int | None = None,
    env: str = DEFAULT_ENV,
    workers: int | None = None,
    ray: str | None = None,
    wrapper: Any = None,
    metrics: object = None,
    rank: str | None = None,
    progress: bool = False,
    **fixed: Any,
) -> list[Figures]:
    """Evaluate or train over a grid of settings × policies × seeds, as `mmwave-gym sweep` does.

    The tasks run in other processes, so a script must keep its work under `if __name__ == "__main__":`.

    Args:
        out: The sweep's folder. The tasks that are finished there are not run again.
        policies: Texts, as on the command line. The name of an algorithm is trained first.
        grid: The values to try, by setting, as in {"num_ues": [6, 10], "radio.beamwidth_deg": [30, 60]}.
        seeds: Each picks the cells, and any training's start.
        episodes: For each task. The default is that of `evaluate`.
        env: As in `evaluate`. One of your own needs "module:" before it, unless the main script registers it.
        workers: Local processes. The default is one a core.
        ray: The address of a Ray cluster to run on instead.
        wrapper: As in `evaluate`. The workers must be able to import it.
        metrics: As in `evaluate`, each with a column of its own. The workers must be able to import them.
        rank: The figure that the picture shows, and that `margin` is of. The default is the task's metric.
        progress: Show a bar.
        **fixed: The environment's arguments and the settings of training that do not vary.

    Returns:
        The rows of its CSV. That of a failed task has its `error`.

    Example:
        >>> rows = sweep("sweep", ["sbts"], {"demand": [6, 12]}, episodes=1, workers=1, scenario="paper")
        >>> [row["total_slots"] for row in rows]
        [25.0, 50.0]
    """
    leave_if_a_worker_is_importing()
    folder = Path(out)
    named = find_env(env)
    grid = grid or {}
    episodes = episode_count(named.task, episodes)
    seeds = list(dict.fromkeys(map(checked_seed, seeds)))
    names = _checked_policies(policies)
    if not seeds:
        raise ValueError("give at least one seed")
    if (folder / TABLE).exists() and not (folder / "tasks").is_dir():
        raise ValueError(f"{folder / TABLE} is not a sweep's; use another --out")
    require_writable(folder / TABLE)
    if wrapper is not None:
        fixed["wrapper"] = _importable("wrapper", wrapper)
    functions = named_metrics(metrics, taken=[*figures_of(named).names, *grid, *ROW_KEYS])
    own_metrics = {name: _importable("metric", function) for name, function in functions.items()}
    ranked_by = _ranking_figure(named, rank, own_metrics, is_wrapped="wrapper" in fixed or "wrapper" in grid)
    _refuse_code_of_a_notebook(names, named, fixed.get("wrapper"))
    pool = LocalPool(workers) if ray is None else RayPool(ray)

    rows: list[Figures] = []
    jobs: dict[str, Job] = {}
    digests: dict[Path, str] = {}
    for point in points_of(named, grid, fixed):
        arguments, training = split_settings(named.spelt_out(fixed | point))
        with inputs.watching([folder / TABLE, folder / PLOT]):
            stamps = _read_its_files(named.address, arguments)
        for name, trains in names.items():
            for seed in seeds:
                settings = training if trains else {}
                job = Job(named.address, arguments, name, settings, seed, episodes, os.getcwd(), own_metrics)
                key = job.key(digests, stamps)
                rows.append(point | {"policy": name, "seed": seed, "episodes": episodes, "task": key})
                jobs[key] = job
    with locked(folder), pool:
        errors = _run_missing(folder, jobs, digests, pool, progress)
        for row in rows:
            if row["task"] not in errors:
                figures = _read_metrics(folder, row["task"], ranked_by.name)
                row |= _means_of(figures, named.task, ranked_by, own_metrics)
            row["error"] = errors.get(row["task"])
        cells = [{name: _as_cell(value) for name, value in row.items()} for row in rows]
        write_whole(folder / TABLE, csv_table(cells, SWEEP_FORMAT))
        _plot(folder / PLOT, [row for row in cells if row["error"] is None], list(grid), ranked_by)
    return rows


def _ranking_figure(env: NamedEnv, rank: str | None, own_metrics: Iterable[str], is_wrapped: bool) -> Column:
    if rank is None:
        return RETURN if is_wrapped else env.task.metric
    declared = [env.task.metric, *env.task.columns, *[RETURN] * is_wrapped]
    known = {spelt: figure for figure in declared for spelt in (figure.name, figure.label)}
    known |= {name: Column(name) for name in own_metrics}
    return known[choice("rank", rank, known)]


def _means_of(figures: Row, task: Task, ranked_by: Column, own_metrics: Iterable[str]) -> Figures:
    counted = without_idle_episodes(figures, task.traffic)
    means: Figures = {name: float(np.mean(values)) for name, values in counted.items()}
    means |= {f"{name}_margin": margin(counted[name], skewness=task.skewness) for name in own_metrics}
    return means | {"margin": margin(counted[ranked_by.name], skewness=task.skewness)}


def _refuse_code_of_a_notebook(policies: Iterable[str], env: NamedEnv, wrapper: str | None) -> None:
    """A worker imports the main script, and a notebook has none."""
    if hasattr(sys.modules["__main__"], "__file__"):
        return
    code: dict[str | None, list[Any]] = {env.id: [env.spec.entry_point], wrapper: [wrapper]}
    for policy in policies:
        target, options = parse_policy(policy)
        code[policy] = [target, *options.values(), *(record.make for record in POLICIES.get(target, ()))]
    for name, parts in code.items():
        if "__main__" in map(_module_of, parts):
            raise ValueError(
                f"{name} was defined in a notebook or at a prompt, which a sweep's workers cannot import; "
                "put it in a .py file, and name it as module:object"
            )


def _module_of(code: object) -> str:
    return code.partition(":")[0] if isinstance(code, str) else getattr(code, "__module__", "")


def _importable(role: str, code: object) -> str:
    """As "module:object", which a worker can import and a task can be known by."""
    if isinstance(code, str):
        return code
    module = sys.modules.get(getattr(code, "__module__", ""))
    name = getattr(code, "__qualname__", "<")
    if module is None or "<" in name or not getattr(module, "__file__", None):
        raise ValueError(f"a sweep's {role} must be a class or a function at the top of a file; got {brief(code)}")
    return f"{module.__name__}:{name}"


def _read_its_files(env: str, arguments: Arguments) -> list[str]:
    """Here too, for their lines and their doubts. Gives the stamps that a task's key needs beside its arguments'.

    A fault is left for the tasks to report.
    """
    if arguments.get("scenario") is None and not _names_a_file(plain(dict(arguments))):
        return []
    try:
        with inputs.watching() as watch:
            made = make_env(env, **arguments)
    except inputs.InputWouldBeLostError:
        raise
    except ValueError:
        return []
    positions = [digest for path, digest in watch.digests.items() if path.parent.name == "Input"]  # of a traced room
    traces = recorded_traces(made).get("traces", {}).values()
    return [*traces, *positions, *["by id"] * picks_nodes_by_id(made, arguments)]


def _names_a_file(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_names_a_file, value.values() if isinstance(value, dict) else value))
    return is_file(value)


def _checked_policies(policies: Sequence[str]) -> dict[str, bool]:
    """Each policy, and whether it is trained."""
    trains = {}
    for name, policy in labelled(policies).items():
        if not isinstance(policy, str | os.PathLike):
            raise ValueError(
                f"a sweep takes policies as text: put yours in a .py file, as module:function; got {brief(policy)}"
            )
        target, options = parse_policy(name)
        trains[name] = target in ALGOS
        if trains[name]:
            known_keys(f"{target} option", options, (*TRAINING_SETTINGS, "network"))
        else:
            require_known(target, tuple(ALGOS))
    return trains


def _as_cell(value: object) -> object:
    return value if value is None or isinstance(value, int | float) else str(value)


def _result_path(folder: Path, key: str) -> Path:
    return folder / "tasks" / f"{key}.json"


def _read_metrics(folder: Path, key: str, metric: str) -> dict[str, list[float]]:
    with naming(_result_path(folder, key)):
        document = read_json_object(_result_path(folder, key))
        format_version("this task", document, SWEEP_FORMAT)
        metrics = document.get("metrics")
        if not isinstance(metrics, dict) or metric not in metrics:
            raise ValueError("it holds no metrics; delete it to run the task again")
    return metrics


def _run_missing(
    folder: Path, jobs: dict[str, Job], digests: dict[Path, str], pool: Pool, show: bool
) -> dict[str, str]:
    """Run the tasks that have no result yet, and give the errors of those that fail."""
    keys = [key for key in jobs if not _result_path(folder, key).exists()]
    missing = [jobs[key] for key in keys]
    errors = {}
    (folder / "tasks").mkdir(parents=True, exist_ok=True)
    with progress_bar("tasks", len(jobs), show, len(jobs) - len(keys)) as bar:
        bar.say(f"{len(jobs)} tasks, {len(jobs) - len(keys)} of them already finished")
        for place, (product, error) in pool.as_they_come(run_job, missing):
            key = keys[place]
            job = missing[place]
            bar.advance()
            read = product.digests.items() if error is None else ()
            if changed := [path for path, digest in read if digests.get(path, digest) != digest]:
                error = f"{changed[0]} changed while the sweep ran; run the sweep again"
            if error is not None:
                errors[key] = error
                bar.say(f"failed: {job.policy}, seed {job.seed}, {job.arguments | job.training}: {error}")
                continue
            for name, content in product.run_files.items():
                write_whole(folder / "runs" / key / name, content)
            described = {name: value for name, value in job._asdict().items() if name != "folder"}
            named = find_env(job.env)
            described |= {"env": named.label, "task": named.identity}
            write_whole(
                _result_path(folder, key),
                json_text({"format": SWEEP_FORMAT, "version": __version__, **described, "metrics": product.metrics}),
            )
    return errors


def _plot(path: Path, rows: list[Figures], settings: list[str], metric: Column) -> None:
    """The first setting runs along x, and each combination of the others has a panel."""
    along, *others = settings or ["policy"]
    numeric = all(type(row[along]) in (int, float) for row in rows)
    panels: dict[str, dict[str, dict[Any, list[Figures]]]] = {}
    for row in sorted(rows, key=lambda row: row[along] if numeric else 0):
        curves = panels.setdefault(", ".join(f"{name} = {row[name]}" for name in others), {})
        curves.setdefault(row["policy"], {}).setdefault(row[along] if numeric else str(row[along]), []).append(row)

    def curve(policy: str, points: dict[Any, list[Figures]]) -> Curve:
        values = [[row[metric.name] for row in seeds] for seeds in points.values()]
        bands = [
            margin(each) if len(each) > 1 else seeds[0]["margin"]
            for each, seeds in zip(values, points.values(), strict=True)
        ]
        return Curve(policy, list(points), [float(np.mean(each)) for each in values], bands)

    drawn = {title: [curve(*item) for item in curves.items()] for title, curves in list(panels.items())[:MOST_PANELS]}
    plot_curves(path, drawn or {"every task failed": []}, along, metric.label)
