"""How an episode of any task is judged."""

import math
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from mmwave_gym.basics.kinds import Env, Figures, Observed
from mmwave_gym.basics.validation import brief
from mmwave_gym.files.writing import plain
from mmwave_gym.tasks import Task, load_hook

from ..display.figures import RESERVED_NAMES
from ..environments import tasks_of, unwrapped
from ..policies.base import Policy

Metrics = Mapping[str, Callable[..., float]]


class Judge:
    """Watches the episodes of one environment, and gives each one's figures. A task may name a subclass as `judge`.

    This one reads `env.report` at the end, runs the task's checker, and calls a user's metrics as `f(env)`. An
    evaluation makes the judge, and calls the methods that a subclass may override.

    Args:
        task: The task's record.
        env: The environment, without its wrappers.
        metrics: The user's metrics by name.

    Attributes:
        hides_truth: Whether policies see less than is true, so that no solver's answer is an optimum.
        fingerprinted: The environment's arguments whose whole effect shows in `episode_parts`.

    Example:
        >>> class CountsSteps(Judge):
        ...     def begin(self):
        ...         self.steps = 0
        ...     def after_step(self, policy, done):
        ...         self.steps += 1
        ...     def figures(self):
        ...         return super().figures() | {"steps": self.steps}
        >>> gymnasium.register("MyCell-v0", "mmwave_gym:CellEnv", kwargs={"num_ues": 3})
        >>> task = register_task("my-cell", id="MyCell-v0", metric="total_slots", judge=CountsSteps)
        >>> evaluate(["sbts"], episodes=1, env="my-cell", num_ues=2)["policies"]["sbts"]["steps"]
        [2]
    """

    hides_truth = False
    fingerprinted: frozenset[str] = frozenset()

    def __init__(self, task: Task, env: Any, metrics: Metrics) -> None:
        self.task = task
        self.env = env
        self.metrics = metrics

    def begin(self) -> None:
        """Hear that an episode has been reset."""

    def episode_parts(self, obs: Observed) -> object:
        """Give what tells the episode that has just been reset from others: numbers, arrays and cells."""
        return obs

    def after_step(self, policy: Policy, done: bool) -> None:
        """Hear that the policy has taken a step."""

    def figures(self) -> Figures:
        """Give the figures of the episode that has ended, by name."""
        if self.task.checker is not None:
            load_hook(self.task.checker)(self.env)
        return self._reported() | self._measured()

    def timed_units(self) -> int:
        """Give how many of the task's `timed_unit` the episode had."""
        return 1

    def air_seconds(self) -> float | None:
        """Give the time on the air that the episode scheduled, or None if the task has no such time."""
        return None

    def references(self) -> dict[str, Figures]:
        """Give by label the figures of yardsticks that no policy plays, for the episode that has just been reset."""
        return {}

    def facts(self) -> Figures:
        """Give what holds for the episode that has just been reset, whoever plays it, such as the task's bound."""
        assert self.task.bound is not None
        return {"bound": finite("the task's bound", load_hook(self.task.bound)(self.env))}

    def fair_rivals(self, labels: Collection[str]) -> list[str]:
        """Give the policies that a fair table must show beside these."""
        return []

    def twins(self, labels: Collection[str]) -> dict[str, str]:
        """Give those of these policies that can only repeat another's row here, each with that other."""
        return {}

    def _reported(self) -> Figures:
        """The report's numbers. Those that the task names must be there."""
        report = getattr(self.env, "report", None)
        if not isinstance(report, Mapping):
            raise ValueError(f"when an episode of {self.task.name} ends, env.unwrapped.report must be a dict")
        for figure in (self.task.metric, *self.task.columns):
            if figure.name not in report:
                raise ValueError(f"the report of {self.task.name} lacks {figure.name!r}; it has {brief(list(report))}")
            finite(f"the report's {figure.name}", report[figure.name])
        return {
            name: plain(value)
            for name, value in report.items()
            if isinstance(name, str) and name not in RESERVED_NAMES and _is_finite(value)
        }

    def _measured(self) -> dict[str, float]:
        return self._call_metrics(self.env)

    def _call_metrics(self, *arguments: object) -> dict[str, float]:
        return {name: finite(f"the metric {name}", metric(*arguments)) for name, metric in self.metrics.items()}


def judge_for(env: Env, task: Task | None = None, metrics: Metrics | None = None) -> Judge:
    task = task or tasks_of(env)[0]
    judge_class = Judge if task.judge is None else load_hook(task.judge)
    return judge_class(task, unwrapped(env), metrics or {})


def _is_finite(value: object) -> bool:
    return isinstance(value, Real | np.bool_) and math.isfinite(value)


def finite(what: str, value: Any) -> float:
    if not _is_finite(value):
        raise ValueError(f"{what} must give a finite number, got {brief(value)}")
    return float(value)
