"""Policies as users type them: a target, and then options, as in "milp:max_hops=3:time_limit_s=5"."""

import os
import re
from typing import Any

from mmwave_gym.basics.validation import brief, suggestion

from ..imports import is_import_path
from ..values import parse_value
from .registry import POLICIES


def parse_policy(text: str) -> tuple[str, dict[str, Any]]:
    if text not in POLICIES and os.path.isdir(text):
        return text, {}
    target, *settings = re.split(r"[:,](?=\w+=)", text)
    options = {key: parse_value(value) for key, _, value in (setting.partition("=") for setting in settings)}
    if len(options) < len(settings):
        raise ValueError(f"{text!r} gives an option twice")
    name, _, rest = target.partition(":")
    if rest and name in POLICIES:
        raise ValueError(f"the options of {name} are written key=value, as in tree-greedy:samples=16; got {rest!r}")
    return target, options


def parse_group(text: str) -> list[str]:
    """The members of "label=runs/a,runs/b"; any other text is its own only member."""
    grouped = re.fullmatch(r"[^:=/\\]+=(.+)", text)
    return re.split(r",(?!\w+=)", grouped[1]) if grouped and not os.path.isdir(text) else [text]


def require_known(target: str, further_names: tuple[str, ...] = ()) -> None:
    names = (*POLICIES, *further_names)
    if target == "multicast" and target not in names and not os.path.isdir(target):
        raise ValueError(
            "multicast is no policy: tables of the cell and of delivery show it by themselves; leave it out"
        )
    if target not in names and not os.path.isdir(target) and not is_import_path(target):
        raise ValueError(
            f"unknown policy {brief(target)}{suggestion(target, names)}; "
            f"allowed: {', '.join(names)}, a run folder, or module:object"
        )
