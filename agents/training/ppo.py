"""PPO, for any network. `improve` is one update. The learners play its episodes, and it steps the optimizer."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from mmwave_gym.basics.kinds import Arguments

from ..seeds import SeedStream
from .crew import Crew
from .learner import Learner, Slope
from .losses import Losses
from .method import method_of
from .optimizer import SplitOptimizer
from .settings import Training
from .trainer import Trainer

WARM_UP_STEPS = 20_000
NOTHING_TO_LEARN = (
    "the AP reaches no UE that wants anything in these cells, so there is nothing to learn; raise tx_power_dbm"
)


class PPO(Trainer):
    def __init__(self, network: nn.Module, settings: Training, arguments: Arguments, workers: int = 1) -> None:
        super().__init__(network, settings)
        self.method = method_of(settings, network)
        self.optimizer = SplitOptimizer(network.parameters(), settings.learning_rate)
        groups = self.method.groups
        count = min(workers, groups)
        shares = [range(first, groups, count) for first in range(count)]
        self._crew = Crew([Learner(network, settings, arguments, numbers) for numbers in shares])

    def close(self) -> None:
        self._crew.close()

    def improve(self, steps_done: int, share_left: float) -> tuple[int, dict[str, float]]:
        # Each update has random numbers of its own, so a resumed run is the same run.
        groups = self._crew.each(Learner.play, SeedStream.TRAINING.seed(self.settings.seed, steps_done))
        if not groups:
            raise ValueError(NOTHING_TO_LEARN)

        steps = sum(group.steps for group in groups)
        warmth = min((steps_done + steps) / min(WARM_UP_STEPS, self.settings.timesteps / 10), 1)
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * warmth * share_left
        return steps, self._learn(sum(group.turns for group in groups), self.settings.entropy * share_left)

    def _learn(self, turns: int, entropy_weight: float) -> dict[str, float]:
        """One epoch, in which each minibatch has a part of every group. Gives the mean losses."""
        count = max(round(turns / self.method.minibatch), 1)
        self._crew.each(Learner.shuffle, count)
        totals = np.zeros(len(Losses._fields))
        for minibatch in range(count):
            slopes = self._crew.each(Learner.slopes, minibatch, entropy_weight)
            if not slopes:  # there were fewer bundles of turns than minibatches
                break
            self._add_up(slopes)
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
            self.optimizer.step()
            totals += np.sum([slope.losses for slope in slopes], axis=0)
        return dict(zip(("policy_loss", "value_loss", "entropy"), (totals / turns).tolist(), strict=True))

    def _add_up(self, slopes: Sequence[Slope]) -> None:
        """In the order of the groups, so that the rounding does not depend on the number of workers."""
        for place, parameter in enumerate(self.network.parameters()):
            found = [slope.gradients[place] for slope in slopes]
            parts = [torch.as_tensor(part, device=parameter.device) for part in found if part is not None]
            parameter.grad = sum(parts[1:], parts[0]) if parts else None
