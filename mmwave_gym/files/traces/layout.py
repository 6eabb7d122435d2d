"""Finds a trace's columns and units, from the first rows of its table."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...validation import brief, suggestion
from ..advice import arrival_option
from ..tables.columns import column_called, typeable, words_of
from ..tables.dates import is_date
from ..tables.numbers import is_number, likeliest_value
from ..tables.rows import Row, Table
from .options import Column, TraceOptions
from .titles import (
    BYTES,
    CLOCKS,
    SECONDS,
    SIZE,
    TIME,
    columns_by_role,
    is_plain,
    names_an_unknown_unit,
    unit_in,
)

SAMPLE_ROWS = 100


class Layout(NamedTuple):
    header: Row  # its line is 0 if the file has none
    first_line: int  # that may hold data
    clock: str  # one of CLOCKS
    times: tuple[int, ...]  # the column; or two, with a date and a time of day
    sizes: int
    time_unit: str | None  # None if nothing names one
    size_unit: str | None
    has_dates: bool
    only: dict[int, list[str]]


def find_layout(table: Table, options: TraceOptions) -> Layout:
    header = _find_header(table, options)
    roles = _roles(header, options)
    clock = next(clock for clock in CLOCKS if clock in roles)
    times, sizes = _one_of_each(header, roles, clock)
    body = [row for row in table.rows if row.line > header.line and not row.is_comment]
    if not header.line:  # what stands above the first time and size is a title
        body = body[next((place for place, row in enumerate(body) if _is_data(row, times[0], sizes)), 0) :]
    has_dates = any(is_date(" ".join(map(row.at, times))) for row in body[:3])
    only = {_require_column(header, "only", column): values for column, values in options.only.items()}

    time_title = "" if has_dates else header.at(times[0])
    time_unit, size_unit = _units(header, time_title, header.at(sizes), options)
    if has_dates and (clock != TIME or time_unit):
        raise ValueError(f"{body[0].place} has a date, which can be no gap and has no unit")
    first_line = body[0].line if body else header.line + 1
    return Layout(header, first_line, clock, times, sizes, time_unit, size_unit, has_dates, only)


def _is_data(row: Row, time: int, size: int) -> bool:
    return is_number(row.at(size)) and (is_number(row.at(time)) or is_date(row.at(time)))


def _roles(header: Row, options: TraceOptions) -> dict[str, list[int]]:
    """Empty unless this header has a clock and a size, and all that the user chose."""
    places = {role: column_called(header, column) for role, column in options.chosen.items()}
    chosen = {role: [place] for role, place in places.items() if place is not None}
    settled = set(CLOCKS) if chosen.keys() & CLOCKS else set()
    roles = {
        role: free
        for role, columns in columns_by_role(header).items()
        if role not in settled and (free := [column for column in columns if column not in places.values()])
    }
    roles |= chosen
    is_whole = len(chosen) == len(places) and SIZE in roles and roles.keys() & CLOCKS
    return roles if is_whole else {}


def _find_header(table: Table, options: TraceOptions) -> Row:
    data = [row for row in table.rows if not row.is_comment]
    if options.titles:
        header = Row(0, options.titles, "the option columns")
        if not _roles(header, options):
            raise ValueError(f"the option columns must name a time and a size; {_advice_on_columns(data, None)}")
        return header
    worded = _possible_headers(table)
    fitting = [header for header in worded if _roles(header, options)]
    for header in fitting:
        below = next((row for row in data if row.line > header.line), None)
        if below is not None and is_number(below.at(_roles(header, options)[SIZE][0])):
            return header
    untitled = Row(0, [""] * max(table.widths.values()), "the table")
    if _roles(untitled, options):
        return untitled
    if fitting := [header for header in fitting if not header.is_comment]:
        return fitting[0]
    raise ValueError(_why_it_is_no_trace(data, worded, untitled, options))


def _possible_headers(table: Table) -> list[Row]:
    """The rows of words, and then the comments from the last. A comment's prose is wider than the data."""
    rows = [_as_titles(row, table) for row in sorted([*table.rows, *table.comments])]
    worded = [row for row in rows if len(row.cells) > 1 and not any(map(is_number, row.cells))]
    width = max((table.widths[row.line] for row in table.rows if not row.is_comment), default=0)
    comments = [row for row in reversed(worded) if row.is_comment and len(row.cells) <= width]
    return [row for row in worded if not row.is_comment] + comments


def _as_titles(row: Row, table: Table) -> Row:
    """As in "# Format: time (s) size (bytes)", whose label is no title, and whose units belong to their titles."""
    cells = row.cells
    if table.delimiter == " ":
        line = re.sub(r"^[^:]*: ", "", " ".join(cells)) if row.is_comment else " ".join(cells)
        cells = re.split(r" (?![(\[])", line)
    elif row.is_comment:
        cells = [re.sub(r"^[#\s]*(?:[^:]*: )?", "", cells[0]), *cells[1:]]
    return row._replace(cells=cells, marked=row.is_comment)


def _one_of_each(header: Row, roles: dict[str, list[int]], clock: str) -> tuple[tuple[int, ...], int]:
    rivals = {
        role: [each for each in roles[role] if is_plain(header.at(each))] or roles[role] for role in (clock, SIZE)
    }
    by_title = {" ".join(words_of(header.at(column))): column for column in rivals[clock]}
    is_date_and_time = by_title.keys() == {"date", "time"}
    for role, columns in rivals.items():
        if len(columns) > 1 and not (role == clock and is_date_and_time):
            titles = " or ".join(brief(header.at(column)) for column in columns[:4])
            advice = arrival_option("columns", {each: typeable(header, found[0]) for each, found in rivals.items()})
            raise ValueError(f"{header.place}: the {role} may be {titles}; for the first, give {advice}")
    return (by_title["date"], by_title["time"]) if is_date_and_time else (rivals[clock][0],), rivals[SIZE][0]


def _units(header: Row, time_title: str, size_title: str, options: TraceOptions) -> tuple[str | None, str | None]:
    time_unit = options.time_unit or unit_in(time_title, SECONDS)
    size_unit = options.size_unit or unit_in(size_title, BYTES)
    for title, unit, known in ((time_title, time_unit, SECONDS), (size_title, size_unit, BYTES)):
        if unit is None and names_an_unknown_unit(title, known):
            likely_size_unit = "kB" if "kb" in words_of(size_title) else "bytes"
            advice = arrival_option("unit", [time_unit or "s"] * bool(time_title) + [size_unit or likely_size_unit])
            fault = f"{header.place}: the unit of {brief(title)} is not clear"
            raise ValueError(f"{fault}; name one of {', '.join(known)}, as in {advice}")
    return time_unit, size_unit


def _require_column(header: Row, option: str, column: Column) -> int:
    place = column_called(header, column)
    if place is None:
        titles = ", ".join(filter(None, header.cells[:20]))
        there_are = f"the titles are {titles}" if titles else f"give a place from 0 to {len(header.cells) - 1}"
        near = suggestion(column, header.cells)
        raise ValueError(f"the option {option} names {brief(column)}, which is no column{near}; {there_are}")
    return place


def _why_it_is_no_trace(data: list[Row], worded: list[Row], untitled: Row, options: TraceOptions) -> str:
    numeric = [row for row in data if any(map(is_number, row.cells))]
    if not numeric:
        return "there are no numbers in it; a trace needs a column of times and one of sizes"
    if all(len(row.cells) == 1 for row in numeric):
        return (
            "it has one number a line, and so no sizes. Such a file, as Mahimahi's, records a link's capacity and "
            "not its traffic; a trace needs a column of times and one of sizes"
        )
    width = len(numeric[-1].cells)
    header = next((row for row in worded if len(row.cells) >= width and not row.is_comment), None)
    for column in options.chosen.values():
        _require_column(header or untitled, "columns", column)
    if header is None:
        return f"it has no titles, so its times and sizes are not known; {_advice_on_columns(numeric, None)}"
    fault = f"{header.place}: the columns {brief(', '.join(header.cells))} do not name both a time and a size"
    return f"{fault}; {_advice_on_columns([row for row in numeric if row.line > header.line], header)}"


def _advice_on_columns(rows: list[Row], header: Row | None) -> str:
    """The times are likely those that rise, and not by whole numbers; the sizes are the largest of the others."""
    rows = rows[-SAMPLE_ROWS:]
    columns = range(min((len(row.cells) for row in rows), default=0))
    values = {
        column: np.array([likeliest_value(row.at(column)) for row in rows])
        for column in columns
        if all(is_number(row.at(column)) for row in rows)
    }
    dated = [column for column in columns if all(is_date(row.at(column)) for row in rows)]
    rising = [column for column, each in values.items() if _rises(each)]
    times = dated or sorted(rising, key=lambda column: (values[column] % 1 == 0).all())
    sizes = sorted(
        values.keys() - times[:1], key=lambda column: ((values[column] % 1).any(), -np.median(values[column]))
    )
    if not times or not sizes or values[sizes[0]].min() < 0:
        return "a trace needs a column of times that rise, and one of sizes"
    chosen = {
        role: place if header is None else typeable(header, place)
        for role, place in ((TIME, times[0]), (SIZE, sizes[0]))
    }
    how = "name them" if header else "give their places, from 0"
    return f"{how}, as in {arrival_option('columns', chosen)}"


def _rises(values: np.ndarray) -> bool:
    return values[-1] > values[0] and all(earlier <= later for earlier, later in pairwise(values))
