"""Finds a trace's columns and units, from the first rows of its table."""

import re
from typing import NamedTuple

from ...basics.validation import brief, suggestion
from ...files.advice import arrival_option
from ...files.tables.columns import column_called, words_of
from ...files.tables.dates import is_date
from ...files.tables.numbers import is_number
from ...files.tables.refusals import UnknownTableError, asking, header_and_data
from ...files.tables.rows import Row, Table
from .options import Column, TraceOptions
from .titles import BYTES, CLOCKS, SECONDS, SIZE, TIME, columns_by_role, is_plain, names_an_unknown_unit, unit_in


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
    times, sizes = _one_of_each(table, header, roles, clock)
    body = [row for row in table.rows if row.line > header.line and not row.is_comment]
    if not header.line:  # what stands above the first time and size is a title
        body = body[next((place for place, row in enumerate(body) if _is_data(row, times[0], sizes)), 0) :]
    has_dates = not options.time_unit and any(is_date(" ".join(map(row.at, times))) for row in body[:3])
    only = {_require_column(header, "only", column): values for column, values in options.only.items()}

    time_title = "" if has_dates else header.at(times[0])
    time_unit, size_unit = _units(header, time_title, header.at(sizes), options)
    if has_dates and clock != TIME:
        raise ValueError(f"{body[0].place} has a date, which can be no gap")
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
    if options.titles:
        headers = [Row(0, options.titles, "the option columns")]
    else:
        headers = [*_possible_headers(table), Row(0, [""] * max(table.widths.values()), "the table")]
    fitting = [header for header in headers if _roles(header, options)]
    data = [row for row in table.rows if not row.is_comment]
    for header in fitting:
        below = next((row for row in data if row.line > header.line), None)
        if not header.line or (below is not None and is_number(below.at(_roles(header, options)[SIZE][0]))):
            return header
    if uncommented := [header for header in fitting if not header.is_comment]:
        return uncommented[0]

    titles, rows = header_and_data(table)
    if all(len(row.cells) == 1 for row in rows):
        raise UnknownTableError("it has one number a line, and so no sizes; Mahimahi's files record a link's capacity")
    for column in options.chosen.values():
        _require_column(titles or headers[-1], "columns", column)
    cause = "its titles do not name both a time and a size" if titles else "it has no titles"
    raise UnknownTableError(asking(table, cause, arrival_option("columns", TIME, SIZE)))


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


def _one_of_each(table: Table, header: Row, roles: dict[str, list[int]], clock: str) -> tuple[tuple[int, ...], int]:
    rivals = {
        role: [each for each in roles[role] if is_plain(header.at(each))] or roles[role] for role in (clock, SIZE)
    }
    by_title = {" ".join(words_of(header.at(column))): column for column in rivals[clock]}
    is_date_and_time = by_title.keys() == {"date", "time"}
    for role, columns in rivals.items():
        if len(columns) > 1 and not (role == clock and is_date_and_time):
            titles = " or ".join(brief(header.at(column)) for column in columns[:4])
            raise ValueError(asking(table, f"the {role} may be {titles}", arrival_option("columns", clock, SIZE)))
    return (by_title["date"], by_title["time"]) if is_date_and_time else (rivals[clock][0],), rivals[SIZE][0]


def _units(header: Row, time_title: str, size_title: str, options: TraceOptions) -> tuple[str | None, str | None]:
    time_unit = options.time_unit or unit_in(time_title, SECONDS)
    size_unit = options.size_unit or unit_in(size_title, BYTES)
    for title, unit, known in ((time_title, time_unit, SECONDS), (size_title, size_unit, BYTES)):
        if unit is None and names_an_unknown_unit(title, known):
            fault = f"{header.place}: the unit of {brief(title)} is not clear"
            raise ValueError(f"{fault}; with one of {', '.join(known)}, give {arrival_option('unit')}")
    return time_unit, size_unit


def _require_column(header: Row, option: str, column: Column) -> int:
    place = column_called(header, column)
    if place is None:
        titles = ", ".join(filter(None, header.cells[:20]))
        there_are = f"the titles are {titles}" if titles else f"give a place from 0 to {len(header.cells) - 1}"
        near = suggestion(column, header.cells)
        raise ValueError(f"the option {option} names {brief(column)}, which is no column{near}; {there_are}")
    return place
