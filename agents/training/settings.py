"""The settings of a training run, which are also the flags of `train.py`."""

from dataclasses import dataclass, field
from typing import Any

from mmwave_gym.basics.validation import brief, choice, flag, number, whole
from mmwave_gym.tasks import ALGOS, Learning

from ..environments import DEFAULT_ENV, WrapperLike, find_env
from ..seeds import checked_seed


def _setting(default: object, meaning: str, kind: type | None = None) -> Any:
    return field(default=default, metadata={"help": meaning, "type": kind or type(default)})


@dataclass(frozen=True)
class Training:
    """None leaves a setting to the task or to the network."""

    algo: str = _setting(None, f"{', '.join(ALGOS)} (pairing-ppo for delivery, flows and XR, else maskable-ppo)", str)
    env: str = _setting(DEFAULT_ENV, "a task's name or an id")
    timesteps: int = _setting(
        None, "steps to train for, each a link or a closing (200000; for flows and XR, 1000000)", int
    )
    seed: int = _setting(0, "fixes the first weights, the cells and the actions")
    mixture: bool = _setting(False, "train on mixed cells; the cell's flags then set validation only")
    width: int | None = _setting(None, "of the network (32)", int)
    layers: int | None = _setting(None, "of the network (1; for delivery, 2)", int)
    init: str | None = _setting(None, "pretrained or a run folder, to start from its weights and its size", str)
    learning_rate: float = _setting(None, "at the start; it falls linearly to 0 (0.002; for XR, 0.0006)", float)
    entropy: float = _setting(0.01, "the weight of the entropy bonus")
    gamma: float = _setting(None, "the discount of a step, or under pairing-ppo of a pairing (the task's)", float)
    validations: int = _setting(10, "how many times to compare with the baseline")
    validation_episodes: int = _setting(100, "cells in each comparison; a tenth as many for traffic, flows and XR")
    device: str = _setting("auto", "cpu, cuda or the like; auto takes a GPU where there is one")
    threads: int = _setting(1, "for torch; more pay off only for large networks")

    def __post_init__(self) -> None:
        named = find_env(self.env)
        learning = named.task.learning
        algo = choice("algo", self.algo or learning.algos[0], ALGOS)
        usual_gamma = learning.pairings.gamma if algo == "pairing-ppo" else learning.gamma
        vars(self).update(
            env=named.label,
            algo=algo,
            timesteps=learning.timesteps if self.timesteps is None else self.timesteps,
            learning_rate=learning.learning_rate if self.learning_rate is None else self.learning_rate,
            gamma=number("gamma", usual_gamma if self.gamma is None else self.gamma, 0, 1),
        )
        checked_seed(self.seed)
        for name in ("timesteps", "width", "layers", "validations", "validation_episodes", "threads"):
            if name not in ("width", "layers") or getattr(self, name) is not None:
                whole(name, getattr(self, name), 1)
        number("learning_rate", self.learning_rate, 0, 1)
        number("entropy", self.entropy, 0, 10)
        if not isinstance(self.init, str | None):
            raise ValueError(f"init must be pretrained or a run folder, got {brief(self.init)}")
        if self.algo not in learning.algos:
            others = " or ".join(learning.algos)
            raise ValueError(f"{self.algo} trains on {ALGOS[self.algo]}; for {named.label}, use {others}")
        if flag("mixture", self.mixture) and self.algo == "maskable-ppo":
            raise ValueError("mixture needs algo episodic-ppo or pairing-ppo: maskable-ppo trains at one size")


def task_shortcuts(settings: Training, wrapper: WrapperLike) -> Learning:
    """The task's `Learning`, less the shortcuts that would pass a wrapper or a subclass by."""
    named = find_env(settings.env)
    if wrapper is None and named.is_the_tasks_own:
        return named.task.learning
    return named.task.learning._replace(validate=None, draw_batch=None, draw_mixture=None)
