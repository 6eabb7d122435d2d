"""The points of a sweep, as arguments of an environment and settings of a trainer."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from mmwave_gym import Radio, Room
from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.basics.validation import brief, known_keys
from mmwave_gym.files.writing import plain

from ..environments import NamedEnv
from .jobs import TRAINING_SETTINGS

_PARTS = {"radio": Radio, "room": Room}


def points_of(env: NamedEnv, grid: Mapping[str, Sequence[object]], fixed: Arguments) -> list[dict[str, Any]]:
    arguments = (*env.flags, "wrapper")
    parts = {name: part for name, part in _PARTS.items() if name in arguments}
    fields = [f"{name}.{field.name}" for name, part in parts.items() for field in dataclasses.fields(part)]
    for settings in (grid, fixed):
        known_keys("setting", settings, (*arguments, *TRAINING_SETTINGS, *fields))
    for name, values in grid.items():
        if name in fixed:
            raise ValueError(f"{name} is both in the grid and fixed; give it once")
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise ValueError(f"the grid needs a list of values for {name}, got {brief(values)}")
    for name, values in [*grid.items(), *((name, [value]) for name, value in fixed.items())]:
        if name != "wrapper" and any(map(_has_no_json_form, values)):
            raise ValueError(
                f"a sweep knows finished tasks by their settings, so {name} must be plain values or a file"
            )
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _has_no_json_form(value: object) -> bool:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict | list | tuple | range):
        return any(map(_has_no_json_form, value.values() if isinstance(value, dict) else value))
    return isinstance(plain(value), str) and not isinstance(value, str) and not hasattr(value, "__fspath__")


def split_settings(settings: Arguments) -> tuple[dict[str, Any], dict[str, Any]]:
    """The environment's arguments, with "radio.beamwidth_deg" put into `radio`; and the trainer's settings."""
    training = {name: value for name, value in settings.items() if name in TRAINING_SETTINGS}
    arguments = {name: value for name, value in settings.items() if name not in training and "." not in name}
    for name, value in settings.items():
        part, _, field = name.partition(".")
        if field:
            arguments[part] = plain(arguments.get(part) or {}) | {field: value}
    return arguments, training
