"""Seeds for training, validation, evaluation and the standard suite, in ranges that cannot meet."""

import enum

from mmwave_gym.validation import whole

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
