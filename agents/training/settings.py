"""The settings of a training run, which are also the flags of `train.py`."""

from dataclasses import dataclass, field
from typing import Any

from mmwave_gym.validation import choice, flag, number, whole

from ..environments import short_name
from ..learning import DEFAULT_LAYERS, DEFAULT_WIDTH
from ..streams import checked_seed

ALGOS = ("maskable-ppo", "episodic-ppo")


def _setting(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True)
class Training:
    algo: str = _setting("maskable-ppo", "maskable-ppo, or episodic-ppo, which made the pretrained weights")
    env: str = _setting("cell", "cell or traffic")
    timesteps: int = _setting(200_000, "steps to train for")
    seed: int = _setting(0, "fixes the first weights, the cells and the actions")
    mixture: bool = _setting(
        False, "with episodic-ppo: train on mixed cells; the cell's flags then set validation only"
    )
    width: int = _setting(DEFAULT_WIDTH, "of the network")
    layers: int = _setting(DEFAULT_LAYERS, "of the network")
    learning_rate: float = _setting(2e-3, "at the start; it falls linearly to 0")
    entropy: float = _setting(0.01, "the weight of the entropy bonus")
    validations: int = _setting(10, "how many times to compare with PCDS")
    validation_episodes: int = _setting(100, "cells in each comparison; under traffic, a tenth as many runs")
    device: str = _setting("auto", "cpu, cuda or the like; auto takes a GPU where there is one")
    threads: int = _setting(1, "for torch; more pay off only for large networks")

    def __post_init__(self) -> None:
        choice("algo", self.algo, ALGOS)
        object.__setattr__(self, "env", short_name(self.env))
        checked_seed(self.seed)
        for name in ("timesteps", "width", "layers", "validations", "validation_episodes", "threads"):
            whole(name, getattr(self, name), 1)
        number("learning_rate", self.learning_rate, 0, 1)
        number("entropy", self.entropy, 0, 10)
        if flag("mixture", self.mixture) and self.algo != "episodic-ppo":
            raise ValueError("mixture needs algo episodic-ppo: maskable-ppo trains at one size")
        if self.algo == "episodic-ppo" and self.env != "cell":
            raise ValueError("episodic-ppo trains on single frames; for traffic, use maskable-ppo")
