"""Policies as users type them: a target, and then options, as in "milp:max_hops=3:time_limit_s=5"."""

import importlib
import os
import re
import sys
from typing import Any

from mmwave_gym.validation import brief, suggestion

from ..values import parse_value

LEARNED_OPTIONS = ("samples", "seed")
OPTIONS: dict[str, tuple[str, ...]] = {
    "sbts": (),
    "fdmac-h": ("max_hops",),
    "pcds": ("max_hops",),
    "milp": ("max_hops", "time_limit_s"),
    "optimal": ("time_limit_s",),
    "tree-greedy": ("samples", "seed"),
    "pretrained": LEARNED_OPTIONS,
    "random": ("seed",),
}


def parse_policy(text: str) -> tuple[str, dict[str, Any]]:
    if text not in OPTIONS and os.path.isdir(text):
        return text, {}
    target, *settings = re.split(r"[:,](?=\w+=)", text)
    options = {key: parse_value(value) for key, _, value in (setting.partition("=") for setting in settings)}
    if len(options) < len(settings):
        raise ValueError(f"{text!r} gives an option twice")
    name, _, rest = target.partition(":")
    if rest and name in OPTIONS:
        raise ValueError(f"the options of {name} are written key=value, as in tree-greedy:samples=16; got {rest!r}")
    return target, options


def parse_group(text: str) -> list[str]:
    """The members of "label=runs/a,runs/b"; any other text is its own only member."""
    grouped = re.fullmatch(r"[^:=/\\]+=(.+)", text)
    return re.split(r",(?!\w+=)", grouped[1]) if grouped and not os.path.isdir(text) else [text]


def is_import_path(target: str) -> bool:
    return re.fullmatch(r"\w+(\.\w+)*:\w+(\.\w+)*", target) is not None


def require_known(target: str, further_names: tuple[str, ...] = ()) -> None:
    names = (*OPTIONS, *further_names)
    if target not in names and not os.path.isdir(target) and not is_import_path(target):
        raise ValueError(
            f"unknown policy {brief(target)}{suggestion(target, names)}; "
            f"allowed: {', '.join(names)}, a run folder, or module:object"
        )


def import_object(target: str) -> Any:
    """The object that "module:object" names. The module may lie in the working directory."""
    module_name, _, attributes = target.partition(":")
    module_name = module_name.removesuffix(".py")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise ValueError(f"cannot import {module_name!r} for the policy {target}: {error}") from None
    for attribute in attributes.split("."):
        if not hasattr(found, attribute):
            raise ValueError(f"the module {module_name!r} has no {attributes!r}")
        found = getattr(found, attribute)
    return found
