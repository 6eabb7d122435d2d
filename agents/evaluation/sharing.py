"""Shares episodes out among workers, so that each goes just as it would in one process."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from mmwave_gym.basics.kinds import Env

from ..environments import layers_of
from ..parallel.pool import Pool
from ..policies.base import Policy

MOST_PARTS = 64  # of one game; a task for each of thousands of short episodes would spend its time in transit

Result = TypeVar("Result")


class Game(NamedTuple, Generic[Result]):
    """One policy in its environment."""

    play: Callable[[int], Result]  # the episode of a seed
    env: Env
    policy: Policy

    def parts_of(self, seeds: Sequence[int]) -> list[Sequence[int]]:
        """Where an episode may depend on those before it, one worker plays them all."""
        if self.policy.remembers_episodes or not _is_all_ours(self.env):
            return [seeds]
        length = math.ceil(len(seeds) / MOST_PARTS)
        return [seeds[first : first + length] for first in range(0, len(seeds), length)]


def _is_all_ours(env: Env) -> bool:
    """A reset clears our own environments and wrappers. Any other may remember."""
    return all(type(layer).__module__.startswith(("mmwave_gym.", "mmwave_agents.")) for layer, _ in layers_of(env))


def results_of(games: Sequence[Game[Result]], seeds: Sequence[int], pool: Pool | None) -> Iterator[Result]:
    """For the first game, that of each seed; then for the second, and so on."""
    if pool is None:
        return (game.play(seed) for game in games for seed in seeds)
    tasks = [(number, part) for number, game in enumerate(games) for part in game.parts_of(seeds)]
    return itertools.chain.from_iterable(pool.in_order(functools.partial(_play_part, games), tasks))


def _play_part(games: Sequence[Game[Result]], task: tuple[int, Sequence[int]]) -> list[Result]:
    number, seeds = task
    return [games[number].play(seed) for seed in seeds]
