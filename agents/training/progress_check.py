"""Compares a network with the baseline as it trains, on cells from the validation stream."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from torch import nn

from mmwave_gym import simulate_traffic

from .. import schedulers
from ..environments import Env, core_of, make_env
from ..evaluation.episodes import play_episodes
from ..learning.network import TorchPlayer
from ..learning.rollouts import Task, best_rollout, greedy_slots
from ..policies.registry import make_policy
from ..streams import Stream
from .settings import Training

CELLS_PER_RUN = 10  # where an episode has many frames


class Validation:
    """The same cells for every run, so that the curves of different seeds can be compared."""

    def __init__(self, settings: Training, arguments: Mapping[str, Any]) -> None:
        self.env = make_env(settings.env, **arguments)
        core = core_of(self.env)
        self._arguments = arguments
        self._kind = core.kind
        self._wrapped = self.env is not core
        self.metric = "return" if self._wrapped else core.kind.metric_label
        self.baseline = core.kind.baseline
        count = -(-settings.validation_episodes // (CELLS_PER_RUN if core.kind.many_frames else 1))
        self._seeds = [Stream.VALIDATION.seed(0, index) for index in range(count)]

    @functools.cached_property
    def baseline_value(self) -> float:
        if self._kind.many_frames and not self._wrapped:
            return self._simulate(functools.partial(schedulers.pcds, max_hops=core_of(self.env).source.max_hops))
        lenient = make_env(self._kind.name, **{**self._arguments, "strict": False})  # it knows no wrapper's mask
        return self._play(self.baseline, lenient)

    def measure(self, network: nn.Module) -> float:
        """Without a wrapper, there are faster ways than stepping one environment."""
        if self._wrapped:
            return self._play(network, self.env)
        if self._kind.many_frames:
            return self._simulate(functools.partial(best_rollout, TorchPlayer(network)))
        tasks, demands = zip(*self._tasks, strict=True)
        return float(np.mean(greedy_slots(TorchPlayer(network), tasks) / demands))

    @functools.cached_property
    def _tasks(self) -> list[tuple[Task, int]]:
        view = core_of(self.env).view
        tasks = []
        for seed in self._seeds:
            self.env.reset(seed=seed)
            tasks.append((Task(view.allowed_cell, view.task, view.true_cell if view.hides else None), view.demand))
        return tasks

    def _play(self, actor: Any, env: Env) -> float:
        figures = play_episodes(env, make_policy(actor, env), self._seeds)
        return float(np.mean(figures["return" if self._wrapped else self._kind.metric]))

    def _simulate(self, scheduler: Any) -> float:
        arguments = {name: value for name, value in self._arguments.items() if name != "wrapper"}
        return float(
            np.mean([simulate_traffic(scheduler, seed, **arguments)[self._kind.metric] for seed in self._seeds])
        )
