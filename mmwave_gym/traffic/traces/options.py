"""`arrival_options`, in the forms that Python and a command line give them."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...basics.validation import brief, choice, flag, known_keys, suggestion, whole
from ...files.tables.dates import DATE_FORMATS
from .titles import BYTES, ROLES, SECONDS, role_of, unit_in

Column = str | int  # a title, or a place from 0

_NAMES = ("columns", "unit", "comments", "only", "date_format", "running_total", "skip_empty")


class TraceOptions(NamedTuple):
    titles: list[str]  # of all the columns, in place of the file's own
    chosen: dict[str, Column]  # by role
    time_unit: str | None
    size_unit: str | None
    comments: str | None
    only: dict[Column, list[str]]  # the values to keep in each of these columns
    date_format: str | None
    running_total: bool | None  # whether the sizes are one
    skip_empty: bool


def checked_options(given: object) -> TraceOptions:
    options = known_keys("arrival option", {} if given is None else given, _NAMES)
    comments = options.get("comments")
    if comments is not None and (not isinstance(comments, str) or not comments):
        raise ValueError(f"the option comments must be the text that starts one, such as %; got {brief(comments)}")
    titles, chosen = _columns(options.get("columns"))
    time_unit, size_unit = _units(options.get("unit"))
    date_format, running_total = options.get("date_format"), options.get("running_total")
    return TraceOptions(
        *(titles, chosen, time_unit, size_unit, comments, _only(options.get("only"))),
        date_format=None if date_format is None else choice("date_format", date_format, DATE_FORMATS),
        running_total=None if running_total is None else flag("running_total", running_total),
        skip_empty=flag("skip_empty", options.get("skip_empty", False)),
    )


def _parts(name: str, value: object) -> list[str]:
    if not isinstance(value, str | list | tuple):
        raise ValueError(f"the option {name} cannot be {brief(value)}")
    return [str(part).strip() for part in (value.split(",") if isinstance(value, str) else value)]


def _pairs(name: str, value: object) -> list[tuple[Any, Any]] | None:
    """From a dict, or from a text such as "time=4,size=2"; None for a plain list."""
    if isinstance(value, Mapping):
        return list(value.items())
    halves = [re.split("=" if "=" in part else ":", part, maxsplit=1) for part in _parts(name, value)]
    return [(pair[0], pair[1]) for pair in halves] if all(len(pair) == 2 for pair in halves) else None


def _column(what: str, column: object) -> Column:
    return column if isinstance(column, str) else whole(f"the place of {what}", column, 0)


def _columns(value: object) -> tuple[list[str], dict[str, Column]]:
    pairs = [] if value is None else _pairs("columns", value)
    if pairs is None:
        return _parts("columns", value), {}
    chosen = {}
    for key, column in pairs:
        role = choice("role of a column", role_of(str(key)) or key, ROLES)
        chosen[role] = _column(f"the column for {role}", column)
    return [], chosen


def _units(value: object) -> tuple[str | None, str | None]:
    """Of the times and of the sizes. Either tells by its name which it is."""
    pairs = [] if value is None else _pairs("unit", value)
    time_unit = None
    size_unit = None
    for name in _parts("unit", value) if pairs is None else [str(unit) for _, unit in pairs]:
        if name in SECONDS or unit_in(name, SECONDS):
            time_unit = unit_in(name, SECONDS)
        elif name in BYTES or unit_in(name, BYTES):
            size_unit = name if name in BYTES else unit_in(name, BYTES)
        else:
            known = [*SECONDS, *BYTES]
            raise ValueError(f"unknown unit {brief(name)}{suggestion(name, known)}; allowed: {', '.join(known)}")
    return time_unit, size_unit


def _only(value: object) -> dict[Column, list[str]]:
    pairs = [] if value is None else _pairs("only", value)
    if pairs is None:
        raise ValueError(f"the option only takes a column and a value, as in Protocol=UDP; got {brief(value)}")
    only: dict[Column, list[str]] = {}
    for column, wanted in pairs:
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        only.setdefault(_column("a column of the option only", column), []).extend(map(str, values))
    return only
