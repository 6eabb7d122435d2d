"""Compares a network with the baseline as it trains, on cells from the validation stream."""

import math

import numpy as np
from torch import nn

from mmwave_gym.basics.kinds import Arguments, Env
from mmwave_gym.tasks import load_hook

from ..display.figures import RETURN
from ..environments import find_env
from ..evaluation.episodes import play_episodes
from ..evaluation.fair_returns import make_judged_env
from ..evaluation.idle_episodes import without_idle_episodes
from ..evaluation.judge import judge_for
from ..policy_making import make_policy
from ..seeds import SeedStream
from .settings import Training, task_shortcuts


class Validation:
    """The same cells for every run, so that the curves of different seeds can be compared."""

    baseline_value: float  # once `play_baseline` has been called

    def __init__(self, settings: Training, arguments: Arguments) -> None:
        self._env_name = settings.env
        self._arguments = arguments
        self.env = make_judged_env(settings.env, **arguments)
        self._task = find_env(settings.env).task
        self._ranked_by = self._task.metric if arguments.get("wrapper") is None else RETURN
        self._learning = task_shortcuts(settings, arguments.get("wrapper"))
        self.metric = self._ranked_by.label
        self.baseline = self._task.baseline
        count = math.ceil(settings.validation_episodes / self._learning.episode_worth)
        self._seeds = [SeedStream.VALIDATION.seed(0, index) for index in range(count)]

    def play_baseline(self) -> None:
        lenient = {"strict": False} if "strict" in self._arguments else {}  # a baseline knows no wrapper's mask
        self.baseline_value = self._play(
            self.baseline, make_judged_env(self._env_name, **{**self._arguments, **lenient})
        )

    def describe(self, value: float) -> str:
        level = self.baseline_value
        change = f" ({(value - level) / abs(level):+.1%})" if level else ""
        return f"{value:.3f} {self.metric}; {self.baseline.replace('pcds', 'PCDS')} {level:.3f}{change}"

    def measure(self, network: nn.Module) -> float:
        if self._learning.validate is None:
            return self._play(network, self.env)
        return float(load_hook(self._learning.validate)(network, self.env, self._seeds))

    def _play(self, actor: object, env: Env) -> float:
        figures = play_episodes(env, make_policy(actor, env), self._seeds, judge=judge_for(env, self._task))
        return float(np.mean(without_idle_episodes(figures, self._task.traffic)[self._ranked_by.name]))
