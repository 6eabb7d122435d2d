"""Compares a network with PCDS as it trains, on cells from the validation stream."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmwave_gym import simulate_traffic

from ..environments import make_env
from ..learning.network import LinkScorer
from ..learning.rollouts import best_rollout, greedy_slots
from ..schedulers import pcds
from ..streams import Stream
from .settings import Training

CELLS_PER_TRAFFIC_RUN = 10


class Validation:
    """The same cells for every run, so that the curves of different seeds can be compared."""

    def __init__(self, settings: Training, arguments: Mapping[str, Any]) -> None:
        self._arguments, self._traffic = arguments, settings.env == "traffic"
        self.metric = "mean delay, slots" if self._traffic else "slots a packet"
        count = -(-settings.validation_episodes // (CELLS_PER_TRAFFIC_RUN if self._traffic else 1))
        self._seeds = [Stream.VALIDATION.seed(0, index) for index in range(count)]
        env = make_env(settings.env, **arguments)
        max_hops = env.worlds.source.max_hops
        if self._traffic:
            self.pcds = self._mean_delay(lambda cell, demand: pcds(cell, demand, max_hops))
            return
        self._frames, pcds_slots = [], []
        for seed in self._seeds:
            env.reset(seed=seed)
            self._frames.append((env.worlds.cells(0)[1], env.demand))
            pcds_slots.append(pcds(env.cell, env.demand, max_hops).total_slots)
        self._demands = np.array([demand for _, demand in self._frames])
        self.pcds = float(np.mean(pcds_slots / self._demands))

    def _mean_delay(self, scheduler: Any) -> float:
        runs = (simulate_traffic(scheduler, seed, **self._arguments) for seed in self._seeds)
        return float(np.mean([run["mean_delay"] for run in runs]))

    def measure(self, network: LinkScorer) -> float:
        if self._traffic:
            return self._mean_delay(lambda cell, demand: best_rollout(network, cell, demand))
        return float(np.mean(greedy_slots(network, self._frames) / self._demands))
