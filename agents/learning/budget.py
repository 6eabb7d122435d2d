"""How many episodes a trainer wants in one group. A task's `draw_batch` gets this as its `count_for`."""

import math
from dataclasses import dataclass

LEAST_NODES = 15  # a network's pass over a smaller cell takes no less memory


@dataclass(frozen=True)
class Budget:
    """The most that a group may have of each of the first three."""

    steps: float
    node_passes: float = math.inf
    pairings: float = math.inf
    twins: int = 1
    pairings_each: int | None = None  # of a long episode that is cut short; None for a frame
    may_begin_midway: bool = True  # whether such an episode may come with its first pairings played
    may_mix_tasks: bool = False  # whether the network can play those of another task, with other observations

    def __call__(self, num_ues: int, pieces: int) -> int:
        """The episodes of this size that it allows."""
        if self.pairings_each is None:
            pairings = 2.5 * pieces + num_ues.bit_length()
            steps = float(num_ues * pieces)
        else:
            pairings = self.pairings_each
            steps = pairings * num_ues / 2
        node_passes = max(num_ues, LEAST_NODES) * pairings
        count = min(self.node_passes / node_passes, self.pairings / pairings, self.steps / steps)
        return max(round(count / self.twins), 1) * self.twins
