"""A table of positions: columns x, y, and optionally z and name."""

import difflib
import re
import unicodedata

import numpy as np

from ..site import Site
from ..validation import MAX_METRES, number
from .nodes import ap_first, filled
from .rows import Row, Table, is_number, read_number, require_one_decimal_mark
from .text import naming

_AXIS = re.compile(r"([xyz])(?:[\s_/-]+(\w+)|[\s_]*[(\[]\s*(\w+)\s*[)\]])?")
_METRES = (None, "m", "metre", "metres", "meter", "meters")
_OTHER_UNITS = ("mm", "cm", "dm", "km", "in", "inch", "inches", "ft", "feet", "yd", "px")
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_MEANT = {"height": "z", "altitude": "z", "elevation": "z", "zz": "z", "node": "name", "label": "name"}


def _title(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().lstrip("# ")


def _column_name(text: str) -> str | None:
    title = _title(text)
    axis = _AXIS.fullmatch(title)
    if axis and (axis[2] or axis[3]) in (*_METRES, *_OTHER_UNITS):
        return axis[1]
    return "name" if title == "name" else None


def find_header(table: Table) -> Row | None:
    """The row that names the axes, if this is a table of positions."""
    for row in table.rows:
        if {"x", "y"} <= set(map(_column_name, row.cells)):
            return row
    return None


def refuse_lone_axis(table: Table) -> None:
    """For a table that is no matrix either: one of x and y alone suggests a misspelling."""
    for row in table.rows:
        if len(missing := {"x", "y"} - set(map(_column_name, row.cells))) == 1:
            (axis,) = missing
            near = [text for text in row.cells if axis in _title(text)]
            raise ValueError(
                f"line {row.line}: the column {axis} is missing" + (f" (is it {near[0]!r}?)" if near else "")
            )


def _columns(header: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, text in enumerate(header.cells):
        if (name := _column_name(text)) is None:
            continue
        if name in columns:
            raise ValueError(f"{header.cells[columns[name]]!r} and {text!r} are both the column {name}")
        if (axis := _AXIS.fullmatch(_title(text))) and (axis[2] or axis[3]) not in _METRES:
            raise ValueError(f"the column {text!r} is not in metres; convert it, and name it {name}")
        columns[name] = index
    # Other columns are passed over, unless one looks like a missing column under another name.
    for text in header.cells:
        words = re.findall(r"[^\W_]+", _title(text))
        for name in sorted({"z", "name"} - columns.keys()):
            if any(_MEANT.get(word) == name or difflib.get_close_matches(word, [name], cutoff=0.75) for word in words):
                raise ValueError(f"unknown column {text!r} (did you mean {name!r}?); rename or remove it")
    return columns


def read_positions(table: Table, header: Row) -> Site:
    with naming(f"line {header.line}"):
        columns = _columns(header)
    axes = {axis: columns[axis] for axis in "xyz" if axis in columns}
    for row in table.rows:
        if row.line < header.line and all(is_number(row.at(column)) for column in axes.values()):
            raise ValueError(f"line {row.line}: a node stands above the header, which is on line {header.line}")
    rows = [row for row in table.rows if row.line > header.line and row.cells != header.cells]
    if "z" in axes and not any(row.at(axes["z"]) for row in rows):
        del axes["z"]
    for row in rows:
        if len(row.cells) > len(header.cells) and (extra := len(row.cells) - table.widths[header.line]) > 0:
            raise ValueError(f"line {row.line}: {extra} more than the header's cells; quote any that hold a separator")
    if "name" not in columns:
        _require_ap_unnamed(rows)

    require_one_decimal_mark([(row.line, row.at(column)) for row in rows for column in axes.values()], table.delimiter)
    positions = np.zeros((len(rows), len(axes)))
    for index, row in enumerate(rows):
        for place, (axis, column) in enumerate(axes.items()):
            value = read_number(row.at(column), row.line, axis)
            positions[index, place] = number(f"line {row.line}: {axis}", value, -MAX_METRES, MAX_METRES)
    names = [row.at(columns["name"]) if "name" in columns else "" for row in rows]
    if names and names[-1].casefold() in _SUMMARIES:
        raise ValueError(f"line {rows[-1].line}: {names[-1]!r} looks like a summary, not a node; remove or rename it")
    order = ap_first(names, [f"line {row.line}" for row in rows])
    return Site(positions=positions[order], names=filled(names, order))


def _require_ap_unnamed(rows: list[Row]) -> None:
    for row in rows[1:]:
        if "ap" in map(str.casefold, row.cells):
            raise ValueError(f"line {row.line} seems to be the AP, but no column is called 'name'")
