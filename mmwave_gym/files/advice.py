"""Spells an option so that it works as typed. It ends its message, so nothing else is copied with it."""

import shlex
from collections.abc import Mapping
from typing import Any

from . import inputs


def scenario_option(name: str, value: Any) -> str:
    """An option of `Cell.load`, as in `--columns x=a y=b`."""
    words = [] if value is True else _pairs(value) if isinstance(value, Mapping) else [_joined(value)]
    is_like_a_flag = len(words) == 1 and words[0].startswith("-")
    flag = shlex.join([f"--{name}={words[0]}"] if is_like_a_flag else [f"--{name}", *words])
    return _for_this_user(f"{name}={value!r}", flag)


def arrival_option(name: str, value: Any) -> str:
    """An option of a trace, as in `--arrival-options only=Protocol=UDP`."""
    text = _joined(_pairs(value) if isinstance(value, Mapping) else value)
    return _for_this_user(f"arrival_options={ {name: value}!r}", shlex.join(["--arrival-options", f"{name}={text}"]))


def _pairs(values: Mapping[Any, Any]) -> list[str]:
    return [f"{key}={value}" for key, value in values.items()]


def _joined(value: Any) -> str:
    return ",".join(value) if isinstance(value, list) else str(value)


def _for_this_user(in_python: str, flag: str) -> str:
    return flag if inputs.is_on_the_command_line() else f"{in_python}, or on the command line {flag}"
