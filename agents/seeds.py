"""Seeds for training, validation, evaluation and the standard suite, in ranges that cannot meet."""

import enum

import numpy as np

from mmwave_gym.basics.validation import whole

MAX_SEED = 2**32 - 1
_INDEX_BITS = 64
_SEED_BITS = 32


def checked_seed(seed: int) -> int:
    return whole("seed", seed, 0, MAX_SEED)


class SeedStream(enum.IntEnum):
    # From 1, so that no stream holds the small seeds that people type.
    TRAINING = 1
    VALIDATION = 2
    EVALUATION = 3
    SUITE = 4

    def seed(self, seed: int, index: int = 0) -> int:
        """The argument of `reset` for episode or sub-environment `index`. Consecutive indices give consecutive ones."""
        run = self << _SEED_BITS | checked_seed(seed)
        return run << _INDEX_BITS | whole("index", index, 0, 2**_INDEX_BITS - 1)


def training_seeds(count: int, rng: np.random.Generator, run_seed: int = 0) -> list[int]:
    """Seeds of episodes. They lie above those that seed a run's updates."""
    return [SeedStream.TRAINING.seed(run_seed, int(index)) for index in rng.integers(2**62, 2**63, count)]


def draw_part_start(length: int, part: int, rng: np.random.Generator) -> int:
    """Where to begin a part of an episode, so that its first and its last step are as often in it as any other."""
    return int(np.clip(rng.integers(1 - part, length), 0, max(length - part, 0)))
