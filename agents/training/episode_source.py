"""Draws the episodes of each group, as many as its budget allows, and says which of their turns to keep."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.tasks import PairingRecipe, load_hook

from ..environments import find_env, make_env
from ..learning.budget import Budget
from ..learning.choosers import Chooser, FromLogits
from ..learning.memory import MemoryChooser
from ..seeds import SeedStream, draw_part_start, training_seeds
from ..with_inputs import WithInputs
from .arenas import ALL_TURNS, Arena, BatchArena, LoopedArena
from .settings import Training, task_shortcuts

STEPS_A_GROUP = 1400  # of `episodic-ppo`
MOST_BYTES_A_GROUP = 2**28  # of observations, for a network that reads them whole
LEAST_PAIRINGS = 8  # of an episode that is cut short to keep within that
MOST_PROBED_PAIRINGS = 100_000


class Length(NamedTuple):
    steps: int
    pairings: int


class EpisodeSource:
    _most_turns = len(ALL_TURNS)  # that an update learns from, of each episode

    def __init__(self, settings: Training, arguments: Arguments, chooser: type[Chooser[Any]], groups: int) -> None:
        """`arguments` are those of `make_env`, any wrapper included."""
        self._settings = settings
        self._make_env = functools.partial(make_env, settings.env, **arguments)
        self._envs = [self._make_env()]
        self._by_pairings = chooser.fills_a_pairing
        if self._by_pairings and not hasattr(self._envs[0].unwrapped, "view"):
            raise ValueError(f"pairing-ppo needs an environment that has pairings, and {settings.env} has none")

        # A compiled batch would pass any other wrapper by, but the arena can add these inputs itself.
        self._adds_inputs = arguments.get("wrapper") is WithInputs
        learning = task_shortcuts(settings, None if self._adds_inputs else arguments.get("wrapper"))
        drawer = learning.draw_mixture if settings.mixture else learning.draw_batch
        if settings.mixture and drawer is None:
            raise ValueError("mixture draws a built-in task's own cells, and so takes no wrapper and no other id")
        self._recipe = find_env(settings.env).task.learning.pairings if self._by_pairings else PairingRecipe()
        self._draw_batch = None if drawer is None else load_hook(drawer)
        # Only a compiled episode may begin midway. A wrapper must see its episodes end, and a memory see them begin.
        self._may_begin_midway = drawer is not None and chooser is not MemoryChooser

        steps = settings.timesteps / groups
        self._budget = (
            self._budget_of_pairings(steps, chooser) if self._by_pairings else Budget(min(steps, STEPS_A_GROUP))
        )

    def _budget_of_pairings(self, steps: float, chooser: type[Chooser[Any]]) -> Budget:
        recipe = self._recipe
        observation_bytes = 4 * spaces.flatdim(self._envs[0].observation_space)
        reads_them_whole = issubclass(chooser, FromLogits)
        pairings = MOST_BYTES_A_GROUP / observation_bytes if reads_them_whole else math.inf
        if recipe.cut_after is None:
            return Budget(steps, recipe.node_passes, pairings, recipe.twins)
        fitting = max(pairings / recipe.twins, LEAST_PAIRINGS)
        wanted = recipe.cut_after if self._may_begin_midway else self._random_episode.pairings
        self._most_turns = int(min(fitting, wanted if self._may_begin_midway else MOST_PROBED_PAIRINGS))
        each = min(wanted, self._most_turns)
        return Budget(
            steps, recipe.node_passes, pairings, recipe.twins, each, self._may_begin_midway, not reads_them_whole
        )

    @functools.cached_property
    def _random_episode(self) -> Length:
        rng = np.random.default_rng(0)
        arena = LoopedArena([self._make_env()], [SeedStream.TRAINING.seed(0)], ALL_TURNS)
        row = arena.waiting()
        steps = pairings = 0
        while pairings < MOST_PROBED_PAIRINGS:
            stepped = arena.step(row, rng.choice(np.flatnonzero(arena.masks(row)), 1))
            steps += 1
            pairings += int(stepped.closed[0])
            if stepped.terminated[0] or stepped.truncated[0]:
                break
        return Length(steps, pairings)

    def draw(self, rng: np.random.Generator) -> Arena:
        env: Any = self._envs[0].unwrapped
        if self._draw_batch is not None:
            batch = self._draw_batch(env, self._budget, rng)
            kept_turns = range(self._most_turns) if self._may_begin_midway else self._draw_kept_turns(rng)
            return BatchArena(batch, kept_turns, self._adds_inputs, self._recipe)

        if self._by_pairings:
            count = self._budget(env.num_ues, env.settings.get("pieces", 1))
        else:
            count = max(round(self._budget.steps / self._random_episode.steps), 1)
        self._envs += [self._make_env() for _ in range(count - len(self._envs))]
        twins = self._recipe.twins
        seeds = [seed for seed in training_seeds(count // twins, rng, self._settings.seed) for _ in range(twins)]
        return LoopedArena(self._envs, seeds, self._draw_kept_turns(rng))

    def _draw_kept_turns(self, rng: np.random.Generator) -> range:
        """Where memory holds only a part of an episode, that part lies anywhere in it."""
        first = 0
        if self._recipe.cut_after is not None and self._random_episode.pairings > self._most_turns:
            first = draw_part_start(self._random_episode.pairings, self._most_turns, rng)
        return range(first, first + self._most_turns)
