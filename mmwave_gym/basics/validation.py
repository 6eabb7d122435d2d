"""The limits on input, and checks whose errors name the value and what is allowed."""

import dataclasses
import difflib
import math
import re
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..basics.kinds import Arguments
from .frozen import frozen

MAX_UES = 500
# Together these keep a weight exact in a float, and a frame's length inside 64 bits.
MAX_DEMAND = 10**9
MIN_RATE = 1e-4
MAX_RATE = 1e6
MAX_METRES = 1e7
MAX_PIECES = 64
MAX_SWITCH_SLOTS = 10**9

# The rules and `check` forgive the same float errors, or one would allow what the other refuses.
SLACK_DB = 1e-8  # an SINR exactly at its γ meets it
ROUNDING = 1e-14  # the share of a weight that is forgiven
MOST_ROUNDING_SLOTS = 0.005  # but never more than this

# For a field that a dataclass gained after a release: stored settings that lack it stay equal to today's.
STORED_ONLY_IF_SET = {"stored_only_if_set": True}

Floats = NDArray[np.float64]
Settings = TypeVar("Settings")

# Controls, halves of pairs, line separators, marks that turn the direction of text, and what XML forbids.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069\ufffe\uffff]")
_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60
brief = _brief.repr


class InputError(ValueError):
    """A wrong value, with the `key` that it was given under, so that a file's reader can point to its line.

    For a key that many nodes have, `node` says how many of its uses come before the wrong one.
    """

    def __init__(self, message: str, key: str = "", node: int | None = None) -> None:
        super().__init__(message)
        self.key = key
        self.node = node


def whole(name: str, value: object, low: int, high: float = math.inf) -> int:
    if type(value) is int and low <= value <= high:  # the abstract types below are slow to test
        return value
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {allowed}, got {brief(value)}", name)
    return int(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    within = isinstance(value, Real) and not value < low and value <= high
    if isinstance(value, bool) or not within:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, got {brief(value)}", name)
    return float(value)


def numbers(name: str, values: object, sizes: range, low: float, high: float) -> tuple[float, ...]:
    listed = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(listed, list | tuple) or len(listed) not in sizes:
        count = f"{sizes[0]}" if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"
        raise InputError(f"{name} must be a list of {count} numbers, got {brief(values)}", name)
    return tuple(number(name, value, low, high) for value in listed)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, got {brief(value)}", name)
    return bool(value)


def printable(text: str) -> str:
    """Text that cannot steer a terminal or break a file: each control character is spelt out."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def suggestion(value: object, allowed: Iterable[str]) -> str:
    by_lower_case = {name.lower(): name for name in allowed}
    close = difflib.get_close_matches(str(value)[:100].lower(), by_lower_case, n=1, cutoff=0.55)
    return f" (did you mean {by_lower_case[close[0]]!r}?)" if close else ""


def choice(name: str, value: object, allowed: Iterable[str], key: str | None = None) -> str:
    options = list(allowed)
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(options) or "none"
        raise InputError(f"unknown {name} {brief(value)}{suggestion(value, options)}; allowed: {listed}", key or name)
    return value


def known_keys(name: str, mapping: object, allowed: Iterable[str]) -> Mapping[str, Any]:
    options = list(allowed)
    if not isinstance(mapping, Mapping):
        raise ValueError(f"expected a dict of {name}s ({', '.join(options)}), got {brief(mapping)}")
    for key in mapping:
        choice(name, key, options, str(key))
    return mapping


class RemembersWhatWasGiven:
    """For a dataclass of settings, of whose fields some environment has other defaults."""

    _given: tuple[str, ...] = ()

    def __new__(cls, *positional: object, **named: object) -> Self:
        made = super().__new__(cls)
        in_order = list(getattr(cls, "__dataclass_fields__", ()))
        vars(made)["_given"] = (*in_order[: len(positional)], *named)
        return made


def as_changes(settings: object) -> Any:
    """Such a dataclass as a dict of the fields that it was made with. Anything else stays as it is."""
    if not isinstance(settings, RemembersWhatWasGiven):
        return settings
    return {name: getattr(settings, name) for name in settings._given}


def overridden(base: Settings, changes: Settings | Arguments | None) -> Settings:
    """A dataclass with the keys of a dict changed, or replaced whole by another of its class."""
    if changes is None:
        return base
    if isinstance(changes, type(base)):
        return changes
    record: Any = base
    fields = [field.name for field in dataclasses.fields(record)]
    changed: Settings = dataclasses.replace(
        record, **known_keys(f"{type(base).__name__.lower()} field", changes, fields)
    )
    return changed


def demand_range(demand: object) -> tuple[int, int]:
    """The least and the most packets, from one number or from (low, high)."""
    if not isinstance(demand, tuple | list):
        return (whole("demand", demand, 1, MAX_DEMAND),) * 2
    if len(demand) != 2:
        raise ValueError(f"demand must be a whole number or (low, high), got {brief(demand)}")
    low = whole("the low end of demand", demand[0], 1, MAX_DEMAND)
    return low, whole("the high end of demand", demand[1], low, MAX_DEMAND)


def float_array(name: str, values: Any) -> Floats:
    """A copy that the caller cannot change afterwards."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a regular array of real numbers, got {brief(values)}", name) from None
    return frozen(array)


def require_all(name: str, array: Floats, acceptable: NDArray[np.bool_], allowed: str) -> None:
    if not acceptable.all():
        index = tuple(np.argwhere(~acceptable)[0].tolist())
        raise InputError(f"{name}{list(index)} is {array[index]}; it must be {allowed}", name)


def format_version(what: str, document: Mapping[str, object], newest: int) -> int:
    version = whole(f"the format of {what}", document.get("format", 1), 1)
    if version > newest:
        raise ValueError(f"{what} has format {version}, but this mmwave-gym reads up to {newest}; upgrade it")
    return version
