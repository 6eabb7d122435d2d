"""Ways to train and validate on flows and XR that are faster than stepping an environment."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from torch import nn

from mmwave_gym.basics.kinds import Arguments, Array
from mmwave_gym.engine.batch import generator_for
from mmwave_gym.envs.flows_env import FlowsEnv
from mmwave_gym.flows.flow_batch import FlowBatch
from mmwave_gym.flows.flow_source import FlowSource
from mmwave_gym.flows.flow_view import FlowView
from mmwave_gym.flows.queues_env import QueuesEnv

from ...evaluation.episodes import by_figure
from ...evaluation.idle_episodes import without_idle_episodes
from ...learning.budget import Budget
from ...learning.rollouts import MOST_LINKS_A_BATCH
from ...learning.stock import policy_for
from ...learning.torch_player import TorchPlayer
from ...policies.rehearsal import scores_in_order
from ...schedulers.flows.desk import TUNED_GREEDY, Desk, desk_for, plan_on
from ...schedulers.flows.greedy import plan_for, play_pairings_of
from ...schedulers.flows.tuning import shipped_tunings
from ...seeds import draw_part_start, training_seeds

DEBT_IN_MISSES = 1.8  # for each waiting pair; on validation cells, 1 left overloaded queues too long
_tunings = functools.cache(shipped_tunings)  # or each head start would read their file


class World(NamedTuple):
    """Flows, or XR."""

    env_class: type[QueuesEnv]
    play_the_rule: Callable[[Any, int, int], None]  # in this row of a batch, for so many pairings
    hardest_of: int = 1  # rooms; where misses are rare, most teach little

    def source_for(self, arguments: Arguments) -> FlowSource:
        return cast(FlowSource, self.env_class.make_source(arguments))

    def _blank_batch(self, source: FlowSource, count: int) -> FlowBatch:
        return cast(FlowBatch, self.env_class.batch_class(source, count))

    def batch_of(self, source: FlowSource, seeds: Sequence[int]) -> FlowBatch:
        batch = self._blank_batch(source, len(seeds))
        for index, seed in enumerate(seeds):
            _begin(batch, index, seed)
        return batch

    def twin_episodes(
        self,
        source: FlowSource,
        count_for: Budget,
        rng: np.random.Generator,
        draw_head_start: Callable[[], int],
    ) -> FlowBatch:
        """`tuned-greedy` plays the first pairings of each, if `draw_head_start` gives more than 0.

        An episode that began empty and was cut short would seldom meet long queues, old measurements or a refresh. Each
        is the one of `hardest_of` in which those first pairings cost most.
        """
        twins = count_for.twins
        batch = self._blank_batch(source, count_for(source.num_ues, 1))
        for first in range(0, batch.count, twins):
            head_start = draw_head_start() if count_for.may_begin_midway else 0
            tries = []
            for seed in training_seeds(self.hardest_of, rng):
                _begin(batch, first, seed)
                self.play_the_rule(batch, first, head_start)
                tries.append(
                    (batch.envs.state.flows["charges"][first].sum(), batch.objects_of(first), batch.saved(first))
                )
            _, objects, tables = max(tries, key=lambda tried: tried[0])
            for twin in range(first, first + twins):
                batch.restore(twin, objects, tables)
        return batch

    def draw_parts(self, env: QueuesEnv, count_for: Budget, rng: np.random.Generator) -> FlowBatch:
        """Training cuts each episode short, so the part that it plays lies anywhere in it."""
        pairings = env.source.timing.pairings
        part = count_for.pairings_each or pairings
        return self.twin_episodes(env.source, count_for, rng, lambda: draw_part_start(pairings, part, rng))

    def validate(self, network: nn.Module, env: QueuesEnv, seeds: Sequence[int]) -> float:
        size = max(MOST_LINKS_A_BATCH // self.env_class.batch_class.links_a_cell(env.source), 1)
        reports = []
        for first in range(0, len(seeds), size):
            batch = self.batch_of(env.source, seeds[first : first + size])
            policy_for(network)(TorchPlayer(network)).play_out(batch, None, np.random.default_rng(0))
            reports += [FlowView(batch, index).figures() for index in range(batch.count)]
        return float(np.mean(without_idle_episodes(by_figure(reports), "arrived")["cost"]))


def _begin(batch: FlowBatch, index: int, seed: int) -> None:
    """The episode that a reset with this seed begins."""
    batch.seed(index, generator_for(seed))
    batch.restart(index)


def _play_the_rule(batch: FlowBatch, index: int, pairings: int) -> None:
    desk = desk_for(batch.source, TUNED_GREEDY, _tunings())
    if batch.rates_in_python:
        _step_through(batch, index, desk, pairings)
    else:
        play_pairings_of(batch.envs, index, desk, pairings)


def _step_through(batch: FlowBatch, index: int, desk: Desk, pairings: int) -> None:
    """Where Python must work out the rates of each pairing."""
    for _ in range(pairings):
        plan_for(batch.envs, index, desk)
        batch.step_by_scores(index, scores_in_order(plan_on(desk), batch.action_count).astype(float))
        batch.finish_steps(index, index + 1)


def flow_debts(batch: FlowBatch) -> Array:
    """A charge for every packet that waits.

    Without interest on it, a network in an overloaded cell keeps its queues full, since that puts the misses off.
    """
    state = batch.envs.state
    waiting = (state.flows["arrived"] - state.flows["delivered"] - state.flows["missed"]) * state.flows["weight"]
    debts = DEBT_IN_MISSES * state.run["miss_cost"] * waiting.sum(axis=1) / state.run["mean_pairs"]
    return np.where(state.run["counts_frames"], 0.0, debts)


def miss_charge(batch: FlowBatch) -> float:
    return float(batch.source.miss_cost / batch.counters["mean_pairs"].mean())


FLOWS = World(FlowsEnv, _play_the_rule)
