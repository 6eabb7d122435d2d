"""The settings in which `episodic-ppo` and `pairing-ppo` differ."""

from typing import Any, NamedTuple

from torch import nn

from ..environments import find_env
from ..learning.choosers import Chooser, StepChooser
from ..learning.stock import chooser_for
from .settings import Training


class Method(NamedTuple):
    chooser: type[Chooser[Any]]
    groups: int  # in an update; the episodes of each have one size
    minibatch: int  # turns
    gae_lambda: float
    value_weight: float
    value_tolerance: float  # beyond which an error of the value counts linearly
    twins: int = 1
    steepest_slope: float | None = None
    normalise_rewards: bool = False


def method_of(settings: Training, network: nn.Module) -> Method:
    if settings.algo == "episodic-ppo":
        return Method(StepChooser, groups=3, minibatch=512, gae_lambda=0.8, value_weight=10.0, value_tolerance=0.1)
    recipe = find_env(settings.env).task.learning.pairings
    chooser = chooser_for(type(network))
    return Method(
        chooser,
        groups=recipe.mixed_groups if settings.mixture else 2,
        minibatch=(settings.mixture and recipe.mixed_minibatch) or recipe.minibatch,
        gae_lambda=recipe.gae_lambda,
        value_weight=recipe.value_weight,
        value_tolerance=1.0,
        twins=recipe.twins,
        steepest_slope=recipe.steepest_slope,
        normalise_rewards=recipe.normalise_rewards and chooser.values_any_scale,
    )
