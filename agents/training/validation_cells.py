"""Compares a network with the baseline as it trains, on cells from the validation stream."""

import math
from typing import NamedTuple

import numpy as np
from torch import nn

from mmwave_gym.basics.kinds import Arguments, Env
from mmwave_gym.tasks import load_hook

from ..display.figures import RETURN, figures_of
from ..environments import find_env
from ..evaluation.entrants import named_metrics
from ..evaluation.episodes import play_episodes
from ..evaluation.fair_returns import make_judged_env
from ..evaluation.idle_episodes import without_idle_episodes
from ..evaluation.judge import judge_for
from ..policy_making import make_policy
from ..seeds import SeedStream
from .settings import Training, task_shortcuts


class Measured(NamedTuple):
    """Means over the validation cells."""

    value: float  # of the figure that ranks
    metrics: dict[str, float]  # the user's own


class Validation:
    """The same cells for every run, so that the curves of different seeds can be compared."""

    of_the_baseline: Measured  # once `play_baseline` has been called

    def __init__(self, settings: Training, arguments: Arguments, metrics: object = None) -> None:
        named = find_env(settings.env)
        self._env_name = settings.env
        self._arguments = arguments
        self._metrics = named_metrics(metrics, taken=[*figures_of(named).names, "learned", named.task.baseline])
        self.env = make_judged_env(settings.env, **arguments)
        self._task = named.task
        self._ranked_by = self._task.metric if arguments.get("wrapper") is None else RETURN
        self._learning = task_shortcuts(settings, arguments.get("wrapper"))
        self.metric = self._ranked_by.label
        self.baseline = self._task.baseline
        count = math.ceil(settings.validation_episodes / self._learning.episode_worth)
        self._seeds = [SeedStream.VALIDATION.seed(0, index) for index in range(count)]

    def play_baseline(self) -> None:
        lenient = {"strict": False} if "strict" in self._arguments else {}  # a baseline knows no wrapper's mask
        env = make_judged_env(self._env_name, **{**self._arguments, **lenient})
        self.of_the_baseline = self._play(self.baseline, env)

    def describe(self, measured: Measured) -> str:
        level, levels = self.of_the_baseline
        baseline = self.baseline.replace("pcds", "PCDS")
        change = f" ({(measured.value - level) / abs(level):+.1%})" if level else ""
        own = [f"{name} {value:.4g} against {levels[name]:.4g}" for name, value in measured.metrics.items()]
        return "; ".join([f"{measured.value:.3f} {self.metric}", f"{baseline} {level:.3f}{change}", *own])

    def measure(self, network: nn.Module) -> Measured:
        """A task's shortcut steps no environment that a metric could read."""
        if self._learning.validate is None or self._metrics:
            return self._play(network, self.env)
        return Measured(float(load_hook(self._learning.validate)(network, self.env, self._seeds)), {})

    def _play(self, actor: object, env: Env) -> Measured:
        judge = judge_for(env, self._task, self._metrics)
        figures = without_idle_episodes(
            play_episodes(env, make_policy(actor, env), self._seeds, judge), self._task.traffic
        )
        metrics = {name: float(np.mean(figures[name])) for name in self._metrics}
        return Measured(float(np.mean(figures[self._ranked_by.name])), metrics)
