"""What the training loop asks of an algorithm."""

from abc import ABC, abstractmethod

from ..learning.network import LinkScorer
from .optimizer import SplitOptimizer


class Trainer(ABC):
    network: LinkScorer
    optimizer: SplitOptimizer

    @abstractmethod
    def improve(self, steps_done: int, share_left: float) -> tuple[int, dict[str, float]]:
        """Play one batch and learn from it. Gives the steps taken, and figures to log."""

    def extra_state(self) -> dict[str, float]:
        """What a checkpoint needs beside the network and the optimizer."""
        return {}

    def restore(self, extra_state: dict[str, float]) -> None:  # noqa: B027
        pass
