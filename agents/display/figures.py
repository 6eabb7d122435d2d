"""What a result says of its own figures, so that it opens without its task."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.basics.validation import choice
from mmwave_gym.tasks import TASKS, Column

from ..environments import NamedEnv
from .evaluation_format import Evaluation, Row

AIR_TIME_NAMES = {"air_seconds", "air_ms"}
# What every summary may have, beside the task's figures and a user's metrics.
RESERVED_NAMES = {
    *("policy", "metric", "mean", "margin", "baseline", "difference", "difference_margin", "wins", "ties", "losses"),
    *("gap", "gap_to", "ms_per_schedule", "seconds", "runs", "set", "format", "reference", "return"),
    *("invalid_actions", "cut_short", "shown_as", *AIR_TIME_NAMES),
}
TABLE_PARTS = ("difference", "wins", "gap", "ms", "air_ms", "replaced")  # the columns that are no figure of an episode
RETURN = Column("return")
HIGHER_IS_BETTER = {"return", "satisfied", "jain_index", "delivered", "throughput"}
CUT_SHORT_NOTE = "An episode that the wrapper cut short left work undone, which took no time."


class TaskFigures(NamedTuple):
    """A task, as far as tables and charts need it. A result stores this under "task"."""

    name: str
    id: str
    metric: Column
    columns: Sequence[Column]
    totals: Mapping[str, str]  # each with its note
    episode_noun: str
    timed_unit: str
    traffic: str | None
    skewness: float
    revision: int

    @property
    def names(self) -> list[str]:
        return [self.metric.name, *(column.name for column in self.columns), *self.totals]


def figures_of(named: NamedEnv) -> TaskFigures:
    task = named.task
    of_the_task = {name: getattr(task, name) for name in TaskFigures._fields}
    figures = TaskFigures(**of_the_task)._replace(id=named.id)
    for name in RESERVED_NAMES.intersection(figures.names):
        raise ValueError(f"the task {task.name} cannot call a figure {name!r}, since every table has one of that name")
    return figures


def policy_rows(results: Evaluation) -> dict[str, Row]:
    return {**results["policies"], **results["added_policies"]}


def stored_figures(results: Evaluation) -> TaskFigures:
    """A result from before tasks could be registered says nothing of its figures, and is of a built-in task."""
    if "task" not in results:
        task = TASKS[choice("env", results["settings"]["env"], TASKS)]
        any_row = next(iter(policy_rows(results).values()))
        return _as_first_released(figures_of(NamedEnv(task, task.id)), any_row)
    stored = TaskFigures(**_added_in_0_4(results["task"]["name"]) | results["task"])
    return stored._replace(
        metric=Column(**results["task"]["metric"]),
        columns=[Column(**column) for column in results["task"]["columns"]],
    )


def _as_first_released(figures: TaskFigures, row: Figures) -> TaskFigures:
    """Where a row lacks today's metric, the first column is the one that ranked then."""
    if figures.metric.name not in row and figures.columns:
        figures = figures._replace(metric=figures.columns[0], columns=figures.columns[1:])
    return figures._replace(revision=0)


def _added_in_0_4(name: str) -> dict[str, Any]:
    """For a result that lacks these, its task's if that is registered."""
    task = TASKS.get(name)
    return {"traffic": task and task.traffic, "skewness": task.skewness if task else 0.0, "revision": 0}


def shows_air_time(results: Evaluation) -> bool:
    """A stored result may have a user's metric under one of these names."""
    return AIR_TIME_NAMES.isdisjoint(results["settings"].get("metrics", ()))


def usual_ranking(results: Evaluation) -> Column:
    """A wrapper may have changed the objective, so the return takes the metric's place."""
    has_a_fair_return = "wrapper" in results["settings"] and not results.get("rescaled_rewards")
    return RETURN if has_a_fair_return else stored_figures(results).metric


def ranking_figure(results: Evaluation) -> Column:
    chosen = results.get("shown", {}).get("rank")
    return usual_ranking(results) if chosen is None else column_called(results, chosen)


def higher_is_better(results: Evaluation) -> bool:
    """Of the figure that ranks. A task's own metric is always a cost, whatever its name."""
    figure = ranking_figure(results)
    by_its_name = figure.name in HIGHER_IS_BETTER and figure != stored_figures(results).metric
    return results.get("shown", {}).get("higher_is_better", by_its_name)


def column_called(results: Evaluation, name: str) -> Column:
    task = stored_figures(results)
    return next((each for each in (RETURN, task.metric, *task.columns) if each.name == name), Column(name))


def chosen_means(results: Evaluation) -> list[Column]:
    """Those of the user's columns that are means over the episodes, less the one that ranks."""
    names = {name for row in policy_rows(results).values() for name in row}
    names -= {ranking_figure(results).name, "cut_short", *stored_figures(results).totals}
    return [column_called(results, name) for name in results.get("shown", {}).get("columns", ()) if name in names]
