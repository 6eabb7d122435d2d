"""A square table of links, rows sending, with or without names along the top and the side."""

from typing import NamedTuple

import numpy as np

from ...basics.validation import MAX_UES, Floats, brief, suggestion
from ...files.advice import scenario_option
from ...files.tables.numbers import decimal_mark, is_missing, is_number
from ...files.tables.refusals import asking
from ...files.tables.rows import Row, Table
from ...radio import Radio
from ..site import Site
from .links import Links, read_value, site_of_links
from .nodes import require_distinct, sounds_like_ap
from .reading import Reading
from .selection import note_unused
from .units import unit_of_links

MOST_TITLE_ROWS = 10
_SQUARE = "a matrix must be square"
_CROSSED_OUT = ("x", "\\", "/", "*", "--", "self")  # the ways in which people mark the diagonal


class NoMatrixError(ValueError):
    """There is no evidence that the table was meant as one."""


class _Layout(NamedTuple):
    header: Row | None
    body: list[Row]
    names: list[str]  # of the rows; empty texts where there are none
    columns: list[int]  # of the same nodes
    named_both_ways: bool = False


def names_its_rows(header: Row, body: list[Row]) -> int | None:
    """The column whose entries are the header's titles, or at least half of them if they are words."""
    titles = {title.casefold() for title in header.cells}
    for column in range(len(header.cells) if 1 < len(body) <= 2 * MAX_UES else 0):
        side = {row.at(column).casefold() for row in body}
        if len(side) < 2 or "" in side:
            continue
        if all(map(is_number, side)):
            if not any(body[0].cells[:column]) and _numbers_the_nodes(header, body, column):
                return column
        elif side <= titles - {header.at(column).casefold()} or (
            2 * len(side & titles) >= len(side) and not any(map(is_number, header.cells))
        ):
            return column
    return None


def _numbers_the_nodes(top: Row, below: list[Row], column: int) -> bool:
    """The first row of a symmetric matrix repeats its first column too, but its corner is like the diagonal."""
    side = [row.at(column) for row in below]
    corner = top.at(column)
    if is_number(corner) or not set(side) <= set(top.cells) or len(set(side)) < len(side):
        return False
    return _counts_up(side) or any(row.at(column + place) != corner for place, row in enumerate(below, 1))


def _counts_up(cells: list[str]) -> bool:
    return cells in ([str(first + node) for node in range(len(cells))] for first in (0, 1))


def _unmatched(name: str, titles: list[str], names: list[str]) -> str:
    spare = [title for title in titles if title and title not in names]
    return f", and the column {brief(spare[0])} has no row" if len(spare) == 1 else suggestion(name, spare)


def _named_both_ways(header: Row, body: list[Row], side: int) -> _Layout:
    names = [row.at(side) for row in body]
    require_distinct(names, [row.place for row in body])  # a repeated name is the clearer fault
    cornerless = sorted(header.cells) == sorted(names) and side == 0  # as R writes it
    titles = ["", *header.cells] if cornerless else header.cells
    same = str if set(names) <= set(titles) else str.casefold
    keys = [None if column == side else same(title) for column, title in enumerate(titles)]
    for name, row in zip(names, body, strict=True):
        if (count := keys.count(same(name))) != 1 or list(map(same, names)).count(same(name)) > 1:
            raise ValueError(
                f"{row.place}: {brief(name)} names {count} columns in {header.place}"
                f"{_unmatched(name, titles[side + 1 :], names)}"
            )
    columns = [keys.index(same(name)) for name in names]
    for column in set(range(len(titles))) - {side, *columns}:  # a column of numbers may have lost its row
        if column > min(side, *columns) and any(is_number(row.at(column)) for row in body):
            raise ValueError(f"{header.place}: the column {brief(titles[column])} has numbers, but no row; {_SQUARE}")
    for row in body:
        if len(row.cells) > len(titles):
            raise ValueError(f"{row.place} has more cells than the header; {_SQUARE}")
    return _Layout(header, body, names, columns, named_both_ways=True)


def _find_layout(table: Table) -> _Layout:
    """A comment counts only as a header, or as a row of values whose name starts with #."""
    rows = [row for row in table.rows if not row.is_comment or (not row.marked and any(map(is_number, row.cells[2:])))]
    for top in table.rows[:MOST_TITLE_ROWS]:
        below = [row for row in rows if row.line > top.line]
        if len(top.cells) >= len(below) and (side := names_its_rows(top, below)) is not None:
            return _named_both_ways(top, below, side)

    first = next((index for index, row in enumerate(rows) if any(map(is_number, row.cells[1:]))), len(rows))
    body = rows[first:]
    if len(body) < 2:
        raise NoMatrixError
    is_pandas_header = _counts_up(body[0].cells) and len(body[0].cells) == len(body) - 1
    if is_pandas_header and not any(_has_value(row.at(place)) for place, row in enumerate(body[1:])):
        return _named_one_way_at_most(body[0], body[1:], table)
    above = [row for row in table.above(body[0]) if sum(map(bool, row.cells)) >= len(body) and _may_name_nodes(row)]
    return _named_one_way_at_most(above[-1] if above else None, body, table)


def _may_name_nodes(row: Row) -> bool:
    return bool(row.line) and (not row.is_comment or any(sounds_like_ap(cell.lstrip("# ")) for cell in row.cells))


def _named_one_way_at_most(header: Row | None, body: list[Row], table: Table) -> _Layout:
    size = len(body)
    rows = body if header is None else [header, *body]
    margin = min(next(column for column, cell in enumerate(row.cells) if cell) for row in rows)
    has_side = 2 * sum(not is_missing(row.at(margin)) and not is_number(row.at(margin)) for row in body) > size
    # Without names, an empty first column is a margin only where the rows are too long without it.
    start = margin + 1 if has_side else min(margin, max(max(len(row.cells) for row in rows) - size, 0))
    fitting = sum(len(row.cells) - start <= size <= table.widths[row.line] - start for row in body)
    is_triangle = size > 2 and [len(row.cells) - start for row in body] == list(range(1, size + 1))
    is_too_wide = any(len(row.cells) - start > size for row in rows)
    if (2 * fitting <= size and not is_triangle) or is_too_wide or (header and has_side):
        raise NoMatrixError
    if header is None:
        names = [row.at(margin) if has_side else "" for row in body]
    else:
        names = [header.at(start + node).lstrip("# " * header.is_comment) for node in range(size)]
    return _Layout(header, body, names, list(range(start, start + size)))


def _has_value(text: str) -> bool:
    return is_number(text) and text.strip("0.,-+eE") != ""


def read_matrix(table: Table, radio: Radio, reading: Reading) -> Site:
    header, body, names, columns, named_both_ways = _find_layout(table)
    reading.kind = "a matrix of links"
    size = len(body)
    if size > MAX_UES + 1:
        raise ValueError(f"the matrix has {size - 1} UEs, and the limit is 1 to {MAX_UES}")
    written = [sum(column < table.widths[row.line] for column in columns) for row in body]
    is_triangle = written in (list(range(size)), list(range(1, size + 1))) and size > 2
    for row, count in zip(body, written, strict=True):
        if count < size and not is_triangle:
            raise ValueError(f"{row.place} has {count} values, but there are {size} rows; {_SQUARE}")
    cells = [(row, row.at(column)) for row in body for column in columns]
    for node in range(size):  # people cross the diagonal out in many ways
        row, text = cells[node * (size + 1)]
        cells[node * (size + 1)] = row, "" if text.casefold() in _CROSSED_OUT else text
    mark = decimal_mark(cells, table.delimiter)
    values = np.array([read_value(text, row, mark) for row, text in cells]).reshape(size, size)

    above = table.above(header or body[0])
    side = [column for column, cell in enumerate(body[0].cells) if cell == names[0] != "" and column not in columns]
    corner = list(filter(None, map(header.at, [*range(min(columns)), *side]))) if header else []
    labels = [*corner, *(" ".join(row.cells) for row in reversed(above))]
    if titles := sum(bool(row.line) for row in above):
        reading.passed_over.append(f"{titles} {body[0].noun}{'s' * (titles > 1)} of title")
    if header and named_both_ways and len(header.cells) > size:
        note_unused(header, {*range(min(columns)), *side, *columns}, reading)
    states_a_unit = reading.options.unit or any(map(unit_of_links, labels))
    if not named_both_ways and not states_a_unit and _may_be_no_matrix(values, has_a_header=header is not None):
        cause = "this square table may be positions, or a list. If it is a matrix of links, give its unit"
        raise ValueError(asking(table, cause, scenario_option("columns", "x", "y")))
    return site_of_links(
        Links(values, names, [row.place for row in body], lambda tx, _: body[tx]), labels, radio, reading
    )


def _may_be_no_matrix(values: Floats, has_a_header: bool) -> bool:
    """No node has a link to itself. Two or three rows may also be positions, unless each link goes both ways."""
    linked = np.nan_to_num(values) != 0
    return bool(linked.diagonal().any() or (len(values) <= 3 and not has_a_header and (linked != linked.T).any()))
