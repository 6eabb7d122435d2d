"""What a result says of its own figures, so that it opens without its task."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mmwave_gym.basics.kinds import Figures
from mmwave_gym.basics.validation import choice
from mmwave_gym.tasks import TASKS, Column

from ..environments import NamedEnv
from .evaluation_format import Evaluation

AIR_TIME_NAMES = {"air_seconds", "air_ms"}
# What every summary may have, beside the task's figures and a user's metrics.
RESERVED_NAMES = {
    *("policy", "metric", "mean", "margin", "baseline", "difference", "difference_margin", "wins", "ties", "losses"),
    *("gap", "gap_to", "ms_per_schedule", "seconds", "runs", "set", "format", "reference", "return"),
    *("invalid_actions", "cut_short", "shown_as", *AIR_TIME_NAMES),
}
RETURN = Column("return")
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


def stored_figures(results: Evaluation) -> TaskFigures:
    """A result from before tasks could be registered says nothing of its figures, and is of a built-in task."""
    if "task" not in results:
        task = TASKS[choice("env", results["settings"]["env"], TASKS)]
        any_row = next(iter((results["policies"] | results["added_policies"]).values()))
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


def ranking_figure(results: Evaluation) -> Column:
    """A wrapper may have changed the objective, so the return takes the metric's place."""
    has_a_fair_return = "wrapper" in results["settings"] and not results.get("rescaled_rewards")
    return RETURN if has_a_fair_return else stored_figures(results).metric
